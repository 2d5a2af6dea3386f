"""From the texts of `--aid` and `--aid-for` to a plan, with each partner's run read and checked."""

import os
from collections.abc import Sequence
from pathlib import Path

from calibration.experiment.aid.recorded import recorded_aid
from calibration.recording.folders import check_folder
from calibration.recording.provenance import DESCRIPTION_NAME, LOG_NAMES
from models.aid import Aid, AidPlan, Partner, split_aid, split_rule
from models.errors import WorkloadError
from models.wording import first_few


def load_plan(
    aid: str, aid_for: Sequence[str] = (), seed: int = 0, *, has_model: bool = True
) -> AidPlan:
    """`aid_for` holds texts CONDITION=KIND. Of two for one condition, the first wins."""
    rules = [split_rule(rule) for rule in aid_for]
    texts = dict.fromkeys([aid, *(text for _, text in rules)])
    aids = {text: load_aid(text, has_model=has_model) for text in texts}
    by_condition: dict[str, Aid] = {}
    for condition, text in rules:
        by_condition.setdefault(condition, aids[text])
    return AidPlan(aids[aid], by_condition, seed)


def load_aid(text: str, *, has_model: bool = True) -> Aid:
    """The aid that a text such as `off`, `yoked:DIR` or `random:DIR#CONDITION` stands for."""
    kind, folder = split_aid(text)
    if kind == "inverted" and not has_model:
        raise WorkloadError("The aid inverted acts on a model's index. Give --model.")
    if not folder:
        return Aid(kind)
    folder, condition = os.path.expanduser(folder), None  # noqa: PTH111
    before, _, after = folder.rpartition("#")
    if _is_folder(before) and not _is_folder(folder):
        folder, condition = before, after
    partner = _read_partner(folder)
    if condition is not None and not partner.blocks_of(condition):
        names = first_few(repr(name) for name, _, _ in partner.blocks) or "none"
        raise WorkloadError(
            f"The partner {folder} has no block of the condition {condition!r}. It has {names}."
        )
    return Aid(kind, partner, condition)


def _is_folder(name: str) -> bool:
    return os.path.isdir(name)  # noqa: PTH112 (Path's raises for a name that is too long)


def _read_partner(name: str) -> Partner:
    folder, events = Path(name), LOG_NAMES["event"]
    mend = "Give the folder that --record wrote for the partner's run"
    if not _is_folder(name):
        raise WorkloadError(f"The partner {name} is missing: there is no such folder. {mend}.")
    try:
        if not (folder / events).is_file():
            raise WorkloadError(f"The partner {name} has no {events}. {mend}.")
        faults = check_folder(folder)
        if fault := faults.get(events) or faults.get(DESCRIPTION_NAME):
            raise WorkloadError(f"The partner {name} is not whole. {fault} Copy it again.")
        recorded = recorded_aid(folder)
    except OSError as error:
        raise WorkloadError(f"Cannot read the partner {name}: {error.strerror}.") from None
    if recorded is None:
        raise WorkloadError(
            f"The partner {name} does not say when its states changed: it has no "
            f"{DESCRIPTION_NAME}. Give a run that was recorded with release 0.2.0 or later."
        )
    if not recorded.given.changes or not recorded.given.seconds:
        raise WorkloadError(
            f"The partner {name} never had a state other than unknown, so there is nothing to "
            "repeat. Give a run that had a model and a level."
        )
    return Partner(name, recorded.given, recorded.blocks)
