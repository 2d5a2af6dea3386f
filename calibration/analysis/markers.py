"""Warnings about markers that may not be what the report takes them for."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from calibration.blocks.block import RunBlock
from calibration.recording.markers import TLX_SCALES
from models.errors import WorkloadError
from models.measures import WINDOW_SECONDS
from models.wording import first_few

_MOST_SHORT_BLOCKS = 20
_MOST_SHORT_CONDITIONS = 12
_MOST_CONDITIONS = 50


def doubt_of_conditions(blocks: Sequence[RunBlock], labels: Counter[str]) -> str | None:
    """A warning if the blocks look like trials. Raises WorkloadError if they are a task's log."""
    short = [block for block in blocks if block.clock_seconds < WINDOW_SECONDS]
    mostly_short = len(short) > max(_MOST_SHORT_BLOCKS, len(blocks) / 2)
    n_conditions = len({block.condition for block in blocks})
    if not mostly_short and n_conditions <= _MOST_CONDITIONS:
        return None
    patterns: Counter[str] = Counter()
    for label, count in labels.items():
        patterns[re.sub(r"-?\d[\d.]*", "*", label)[:40]] += count
    commonest = ", ".join(f"{text!r} ({count})" for text, count in patterns.most_common(3))
    is_log = 2 * sum(count for label, count in labels.items() if ";" in label) > labels.total()
    example = "*;*" if is_log else patterns.most_common(1)[0][0]
    details = (
        f"they give {n_conditions} conditions in {len(blocks)} blocks, {len(short)} of them "
        f"shorter than a window. The commonest are {commonest}. Pass such markers over with "
        f'--ignore "{example}", and choose the conditions with --level MARKER=CONDITION.'
    )
    if mostly_short and len({block.condition for block in short}) > _MOST_SHORT_CONDITIONS:
        raise WorkloadError(f"Its markers cannot all be conditions: {details}")
    return f"Its markers may not all be conditions: {details}"


def doubt_of_ratings(blocks: Sequence[RunBlock]) -> str | None:
    """A warning if every NASA-TLX went to a short block that follows a long one with none."""
    rated = [block for block in blocks if block.values.keys() & set(TLX_SCALES)]
    unrated = {block.condition for block in blocks} - {block.condition for block in rated}
    tasks = [
        before.marker.label
        for before, block in pairwise(blocks)
        if block in rated and before.condition in unrated and block.seconds < before.seconds / 2
    ]
    if not rated or len(tasks) < len(rated) or any(block.is_planned for block in rated):
        return None
    screens = first_few(repr(block.condition) for block in rated)
    flags = " ".join(f'--level "{label}={label}"' for label in list(dict.fromkeys(tasks))[:8])
    return (
        f"NASA-TLX went to {screens}, which ended last. If that is only a screen after the task, "
        f"name the conditions: {flags}."
    )
