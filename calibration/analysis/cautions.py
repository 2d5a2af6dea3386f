"""What may make a study's figures mislead."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import median

from calibration.analysis.blocks import BlockResult
from calibration.analysis.results import Study
from calibration.analysis.scored import WHOLE_RECORDING
from calibration.analysis.statistics.differences import differences, person_means
from calibration.analysis.tally import without_advice
from calibration.evaluation.confounds import time_order_warnings
from calibration.manifest import BASELINE
from models.model import VERDICT_NAMES, Verdict
from models.reading import WARNINGS
from models.wording import counted, first_few

_FEW_PEOPLE = 5
_OFTEN = 0.2
_EYES_DIFFER_P = 0.05
_SURE_TO_BLINK = 120.0  # seconds
# A block is far longer than its like at this many times their median, and so many seconds more.
_LONG_RATIO, _LONG_SECONDS = 1.5, 5.0


def flag_long_blocks(results: Sequence[BlockResult]) -> list[str]:
    """Flag each block that a lost `end` may have stretched, and return a warning for each.

    Its like are its condition's other blocks or, if it is the only one, those of all conditions.
    """
    tasks = [r for r in results if r.counts and r.block.level not in (BASELINE, WHOLE_RECORDING)]
    by_condition = defaultdict(list)
    for result in tasks:
        by_condition[result.block.level].append(result)
    warnings = []
    for own in by_condition.values():
        like = sorted(result.seconds for result in (own if len(own) > 1 else tasks))
        usual = median(like[:-1] or like)  # without the longest, which may be the stretched one
        for result in own:
            if result.seconds > max(_LONG_RATIO * usual, usual + _LONG_SECONDS):
                block = result.block
                result.flag = f"far longer than its like ({usual:.0f} s)"
                warnings.append(
                    f"{block.person}, run {block.run}: the block {block.level!r} at "
                    f"{block.start:.0f} s lasts {result.seconds:.0f} s, {result.flag}. If its end "
                    "marker was lost, exclude the block, or give its times in a manifest."
                )
    return warnings


def _wrong_owners(study: Study) -> list[str]:
    pairs = {
        (person, owner): None
        for job in (each.job for each in study.scored)
        if job.model and not job.files and (owner := study.models[job.model].owner)
        for person, _ in job.runs
        if owner.casefold() != person.casefold()
    }
    who = first_few(f"{person} with that of {owner}" for person, owner in pairs)
    return [f"Some runs were scored with another person's model: {who}."] if pairs else []


def empty_conditions(study: Study) -> list[str]:
    """Notes on conditions that hold no window, or that some people lack."""
    notes = []
    if short := [row for row in study.rows if not row["windows"]]:
        names = first_few((repr(row["condition"]) for row in short), 8)
        notes.append(
            f"{len(short)} rows of conditions.csv are empty, since no window lies wholly inside "
            f"their blocks: {names}. If these mark trials or answers, name them with --ignore."
        )
    have = {(row["person"], row["condition"]) for row in study.rows if row["windows"]}
    people = study.people
    for condition in study.conditions:
        if lacking := [person for person in people if (person, condition) not in have]:
            notes.append(
                f"{condition!r} is missing for {first_few(lacking)}, so its differences are "
                "over the other people."
            )
    return notes


def _lacking(study: Study) -> list[str]:
    """People whose figures are absent or zero for a reason other than their workload."""
    modelled = {person for each in study.scored if each.job.model for person, _ in each.job.runs}
    cautions = []
    if modelled and (bare := [person for person in study.people if person not in modelled]):
        cautions.append(f"There is no model for {', '.join(bare)}, so the index is of the others.")
    watched: dict[str, float] = defaultdict(float)  # seconds, or minus infinity after a blink
    for row in study.rows:
        if isinstance(seconds := row["seconds"], float) and row["blink_rate"] is not None:
            watched[str(row["person"])] += -math.inf if row["blink_rate"] else seconds
    if still := [person for person, seconds in watched.items() if seconds > _SURE_TO_BLINK]:
        who = "anyone" if len(still) == len(study.people) > 1 else ", ".join(still)
        cautions.append(
            f"No blink was found for {who}. If blinks were removed from the files, or the "
            "reference hides them, the blink rate means nothing."
        )
    return cautions


def _eyes_differ(study: Study) -> list[str]:
    """A warning if two task conditions differ significantly in what the eyes did."""
    tasks = [condition for condition in study.conditions if condition != BASELINE]
    pairs = [
        f"{each.condition!r} against {each.reference!r} ({axis})"
        for axis in ("vertical", "horizontal")
        for each in differences(axis, person_means(study.rows, f"eye_activity_{axis}"), tasks)
        if each.p_holm is not None and each.p_holm < _EYES_DIFFER_P
    ]
    warning = (
        f"Eye activity differs between conditions: {first_few(pairs)}. A difference in the index "
        "or in frontal theta may then come from the eyes. Compare the eye-corrected measures."
    )
    return [warning] if pairs else []


def study_cautions(study: Study) -> list[str]:
    """Warnings about the study as a whole."""
    cautions = _wrong_owners(study)
    origins = [each.job.origin for each in study.scored]
    if count := sum(origin.simulated for origin in origins):
        cautions.append(
            f"Simulated EEG, not a person's, is in {count} of {len(origins)} recordings."
        )
    if count := sum(origin.replayed for origin in origins):
        cautions.append(f"{count} of {len(origins)} recordings are replays of earlier recordings.")
    verdicts = Counter(model.held_out.verdict for model in study.used_models)
    doubts: tuple[Verdict, ...] = ("chance", "unknown")
    if doubted := [f"“{VERDICT_NAMES[v]}” for {verdicts[v]}" for v in doubts if verdicts[v]]:
        cautions.append(
            f"The verdict is {' and '.join(doubted)} of {counted(verdicts.total(), 'model')}, so "
            "read the index with care. The standard measures use no model."
        )
    cautions += _lacking(study) + _eyes_differ(study)
    for kind, sentence in WARNINGS.items():
        if often := [p for p, a in study.accounts.items() if a.warned[kind] > _OFTEN * a.windows]:
            whose = f"over {_OFTEN:.0%} of windows of {', '.join(often)}"
            cautions.append(f"{without_advice(sentence)}: {whose}.")
    blocks = [r.block for r in study.blocks if r.counts and r.block.level != BASELINE]
    if not study.conditions:
        cautions.append(
            "No window lies wholly inside a condition. Choose the markers that start conditions "
            "with --level, and pass over those of trials with --ignore."
        )
    elif len({block.level for block in blocks}) > 1:
        cautions += [
            text.replace("Level is", "Condition is") for text in time_order_warnings(blocks)
        ]
    n_people = len(study.people)
    if n_people == 1:
        cautions.append("With one person there are no intervals, which are always over people.")
    elif 1 < n_people < _FEW_PEOPLE:
        cautions.append(
            f"With {n_people} people the intervals are wide, and rest on the assumption that "
            "differences are normally distributed."
        )
    return cautions
