"""What may make a study's figures mislead."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from calibration.analysis.blocks import BlockResult
from calibration.analysis.results import Study
from calibration.analysis.statistics.differences import is_significant
from calibration.analysis.tally import without_advice
from calibration.evaluation.confounds import time_order_warnings
from calibration.evaluation.sentences import RIVAL_NAMES, close_rivals, rival_warning
from calibration.manifest import BASELINE
from calibration.manifest.block import RunKey, run_of
from models.model import VERDICT_NAMES, Verdict
from models.reading import WARNINGS
from models.wording import counted, first_few

_FEW_PEOPLE = 5
_OFTEN = 0.2
_LEAST_CORRECTED = 0.01  # of the windows
_MOST_NAMED = 24  # runs
_SURE_TO_BLINK = 120.0  # seconds


def _wrong_owners(study: Study) -> list[str]:
    pairs = {
        (person, owner): None
        for job in (each.job for each in study.scored)
        if job.model and not job.files and (owner := study.models[job.model].owner)
        for person, _ in job.runs
        if owner.casefold().removeprefix("sub-") != person.casefold().removeprefix("sub-")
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


def corrected_windows(study: Study) -> tuple[int, int]:
    """How many windows the eye correction changed, and how many there are."""
    rows = [row for row in study.rows if row.get("eye_corrected_windows") is not None]
    changed, total = (
        sum(int(r[n] or 0) for r in rows) for n in ("eye_corrected_windows", "windows")
    )
    return changed, total


def is_eye_corrected(study: Study) -> bool:
    """Whether the correction changed enough windows for its measures to say something new."""
    changed, total = corrected_windows(study)
    return changed > _LEAST_CORRECTED * total


def describe_correction(study: Study) -> str:
    """How much the eye correction changed; empty if the headset allows none."""
    changed, total = corrected_windows(study)
    said = f"The eye correction changed {changed:,} of {total:,} windows"
    if is_eye_corrected(study):
        return f"{said} ({changed / total:.0%}), so compare the eye-corrected measures."
    why = (
        "It acts only on blinks and large saccades, so its measures cannot rule the eyes out here."
    )
    return f"{said}. {why}" if total else ""


def _eyes_differ(study: Study) -> list[str]:
    """A warning if two task conditions differ in what the eyes did, by differences.csv."""
    pairs = [
        f"{each.condition!r} against {each.reference!r} ({axis})"
        for axis in ("vertical", "horizontal")
        for each in study.differences(f"eye_activity_{axis}")
        if each.reference != BASELINE and is_significant(each)
    ]
    warning = (
        f"Eye activity differs between conditions: {first_few(pairs)}. A difference in the index "
        f"or in frontal theta may then come from the eyes. {describe_correction(study)}"
    )
    return [warning.strip()] if pairs else []


def _trained_on(study: Study) -> list[str]:
    runs: dict[RunKey, dict[str, None]] = defaultdict(dict)
    for each in study.scored:
        for block in (r.block for r in each.blocks if r.counts and r.block.level != BASELINE):
            if any(
                min(end, block.end) - max(start, block.start) > 1 for start, end in each.trained
            ):
                runs[run_of(block)][block.level] = None
    named = [f"{person}, run {run} ({', '.join(own)})" for (person, run), own in runs.items()]
    more = f"; and {len(named) - _MOST_NAMED} more runs" * (len(named) > _MOST_NAMED)
    warning = (
        f"These blocks are scored by a model that was trained on them: "
        f"{'; '.join(named[:_MOST_NAMED])}{more}. It tells them apart far better than new ones, so "
        "their index proves nothing. Leave them out, or use --held-out, and list no run twice."
    )
    return [warning] if named else []


def _close_rivals(study: Study) -> list[str]:
    """One warning on the models that a rival does about as well as."""
    tests = {m.id: m.held_out for m in study.used_models if close_rivals(m.held_out)}
    jobs = (each.job for each in study.scored)
    whose = first_few(
        person
        for job in jobs
        if job.model and study.models[job.model].id in tests
        for person, _ in job.runs
    )
    if len(sentences := set(map(rival_warning, tests.values()))) < 2:
        return [f"In the calibration of {whose}: {sentence}" for sentence in sentences]
    counts = Counter(RIVAL_NAMES[name] for test in tests.values() for name in close_rivals(test))
    return [
        f"For {len(tests)} of {len(study.used_models)} models ({whose}), a rival tells the levels "
        f"apart about as well or better: {', '.join(f'{k} for {n}' for k, n in counts.items())}. "
        "The index may follow that and not workload. Each model's verdict says what to do."
    ]


def _cut_blocks(results: Sequence[BlockResult]) -> list[str]:
    """A warning for each block that was cut short, and yet counts."""
    return [
        f"{r.block.person}, run {r.block.run}: the block {r.block.level!r} at {r.block.start:.0f} "
        f"s is cut short, since {r.cut}. Its {r.seconds:.0f} s of EEG count until "
        + ("you remove its row." if r.block.row else "it is recorded again or excluded.")
        for r in results
        if r.cut and r.counts
    ]


def _mixed_aid(study: Study) -> list[str]:
    """Groups may differ in their aid, but within one a condition is tested as one thing."""
    kinds: dict[tuple[str, object], dict[str, None]] = defaultdict(dict)
    for row in study.rows:
        if row.get("aid") and row["condition"] != BASELINE:
            kinds[str(row["condition"]), row.get("group")][str(row["aid"])] = None
    mixed = (f"{name!r} ({', '.join(own)})" for (name, _), own in kinds.items() if len(own) > 1)
    warning = (
        "Runs with different kinds of aid are tested as one condition: {}. Exclude those that "
        "departed from the plan, or put the people into groups."
    )
    return [warning.format(names)] if (names := first_few(mixed)) else []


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
    cautions += _trained_on(study) + _cut_blocks(study.blocks) + _mixed_aid(study)
    verdicts = Counter(model.held_out.verdict for model in study.used_models)
    doubts: tuple[Verdict, ...] = ("chance", "unknown")
    if doubted := [f"“{VERDICT_NAMES[v]}” for {verdicts[v]}" for v in doubts if verdicts[v]]:
        cautions.append(
            f"The verdict is {' and '.join(doubted)} of {counted(verdicts.total(), 'model')}, so "
            "read the index with care. The standard measures use no model."
        )
    cautions += _close_rivals(study) + _lacking(study) + _eyes_differ(study)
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
