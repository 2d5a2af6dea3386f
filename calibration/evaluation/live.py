"""Streams held-out runs as a live run would meet them: one baseline first, and the policy on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from calibration.evaluation.stress import Disturbance, disturbances
from calibration.fitting.corpus import Corpus
from calibration.fitting.splits import Fold, in_time_order
from calibration.manifest import BASELINE, Block
from calibration.manifest.block import run_of
from models.arrays import Bools, Floats
from models.automation import Automation, Policy
from models.decoding.baseline import SLACK, BaselineWindows
from models.interpreter import Interpreter
from models.model import Model
from models.reading import Reading
from models.windows import Windows

_DONOR_BLOCKS = 12


@dataclass(frozen=True, eq=False)
class LiveBlock:
    """The readings of one held-out block or rest."""

    block: Block
    seconds: Floats  # since the block began
    index: Floats  # NaN where there was no level
    assist: Bools
    began_in_assist: bool
    unfamiliar: Bools
    disturbed: dict[str, Floats]  # the index under each disturbance


def stream_fold(corpus: Corpus, fold: Fold, model: Model, stress: bool) -> list[LiveBlock]:
    added = _disturbances(corpus, fold, model) if stress else {}
    streamed = []
    for _, group in groupby(in_time_order(fold.test), run_of):
        blocks = list(group)
        blocks += corpus.rests_after(blocks)
        rest = _opening_baseline(corpus, blocks[0], model)
        plain = _stream(corpus, blocks, model, rest)
        others = {kind: _stream(corpus, blocks, model, rest, one) for kind, one in added.items()}
        for block, own in plain.items():
            disturbed = {kind: other[block].index for kind, other in others.items()}
            streamed.append(replace(own, disturbed=disturbed))
    return streamed


def _opening_baseline(corpus: Corpus, block: Block, model: Model) -> Windows | None:
    if not model.needs_baseline:
        return None
    gathered = BaselineWindows()
    spans = corpus.opening_of(run_of(block))
    for _, _, window in corpus.windows(spans, model.recipe, model.ch_names, model.stages()[0]):
        if window.usable:
            gathered.add(window.data)
    return gathered.windows() if gathered.count else None


def _stream(
    corpus: Corpus,
    blocks: Sequence[Block],
    model: Model,
    rest: Windows | None,
    disturbance: Disturbance | None = None,
) -> dict[Block, LiveBlock]:
    cleaner, decoder = model.stages()
    interpreter = Interpreter(model, decoder)
    interpreter.use_baseline(rest)
    opening = corpus.opening_of(run_of(blocks[0]))
    change = disturbance.apply if disturbance else None
    rows: dict[Block, list[tuple[Reading, bool, bool]]] = {block: [] for block in blocks}
    for stretch in corpus.stretches(blocks, model.recipe, model.ch_names, cleaner, change):
        start = max((span.end for span in opening if span.file == stretch.file), default=0.0)
        interpreter.gap()
        readings = interpreter.read(pair for pair in stretch.windows if pair[1] > start + SLACK)
        own = [block for block in blocks if block.file == stretch.file]
        for row in _decided(readings):
            for block in own:
                if block.start < row[0].elapsed <= block.end + SLACK:
                    rows[block].append(row)
    return {block: _live_block(block, own) for block, own in rows.items() if own}


def _decided(readings: Sequence[Reading]) -> Iterator[tuple[Reading, bool, bool]]:
    """Each reading, and whether the state was `assist` before it and after it."""
    automation = Automation(Policy())
    for reading in readings:
        before = automation.decision.state == "assist"
        yield reading, before, automation.update(reading).state == "assist"


def _live_block(block: Block, rows: Sequence[tuple[Reading, bool, bool]]) -> LiveBlock:
    readings, before, assist = zip(*rows, strict=True)
    return LiveBlock(
        block,
        np.array([reading.elapsed - block.start for reading in readings]),
        np.array([reading.index for reading in readings], float),
        np.array(assist),
        before[0],
        np.array(["unfamiliar" in reading.warnings for reading in readings]),
        {},
    )


def _disturbances(corpus: Corpus, fold: Fold, model: Model) -> dict[str, Disturbance]:
    """The muscle is another person's if there is one, since the model knows the person's own."""
    tested = {block.person for block in fold.test}
    others = [block for block in corpus.labelled if block.person not in tested]
    donors = [block for block in others or fold.training if block.level != BASELINE]
    donors = [block for block in donors if block.person == donors[0].person][:_DONOR_BLOCKS]
    spans = [*donors, *corpus.baselines_for(donors)]
    signal = list(corpus.conditioned(spans, model.recipe, model.ch_names).samples)
    return disturbances(model.ch_names, model.recipe.sfreq, np.hstack(signal))
