"""A participant's panel: their model and plan, and each run's timeline and warnings."""

from collections import Counter
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from statistics import fmean
from typing import Any

from calibration.experiment.aid import RecordedAid, recorded_aid
from calibration.experiment.design.assignment import possible_partners
from calibration.experiment.design.folder import Run
from calibration.experiment.design.study_file import Design, Exclusion
from calibration.manifest import BASELINE
from calibration.manifest.from_markers import MarkerRules
from calibration.readers import LATER_RUNS, open_parts
from calibration.recording.provenance import MODEL_NAME, read_log
from calibration.recording.recording import markers_through
from calibration.session.store import FAILED_VERDICTS
from models.errors import WorkloadError
from models.model import VERDICT_NAMES
from models.model_file import load_model
from monitor.apps.study.progress import Day, Progress, RecordedBlock, blocks_in, stamp_of
from monitor.apps.study.run_plan import own_model

_TIMELINE_POINTS = 300
_LEAST_VALID_SHARE = 0.8
_MOST_BLOCKS = 100
_VALID = ("ok", "baseline", "no_model")
_WARNED_SHARE = 0.1


def person_view(progress: Progress, person: str) -> dict[str, Any]:
    """Raises WorkloadError for an unknown ID."""
    design, participant = progress.design, progress.participant(person)
    others = [each for each in design.participants if each.id != person]
    partners = possible_partners(design, others) if design.partnered_in(participant.group) else []
    return {
        **progress.row(person),
        "exclusion": _shown(design.exclusion_of(person)),
        "partner": participant.partner,
        "partners": [each.id for each in partners],
        "model_facts": _model_view(progress, person),
        "days": [_day_view(progress, person, day) for day in progress.days(person)],
    }


def _shown(exclusion: Exclusion | None) -> dict[str, Any] | None:
    return exclusion.model_dump() | {"scope": exclusion.scope} if exclusion else None


def _model_view(progress: Progress, person: str) -> dict[str, Any] | None:
    if not progress.model_of(person):
        return None
    try:
        held_out = own_model(progress, person).held_out
    except WorkloadError as error:
        return {"verdict": "Cannot be used", "summary": str(error), "failed": True}
    return {
        "verdict": VERDICT_NAMES[held_out.verdict],
        "summary": held_out.summary,
        "failed": held_out.verdict in FAILED_VERDICTS,
    }


def _day_view(progress: Progress, person: str, day: Day) -> dict[str, Any]:
    design, participant = progress.design, progress.participant(person)
    runs = [_run_view(design, run) for run in day.runs]
    counted = (b["condition"] for run in runs for b in run["blocks"] if not b["exclusion"])
    recorded = [name for name, _ in groupby(counted)]
    planned = [name.casefold() for name in day.order]
    differs = planned and [name.casefold() for name in recorded] != planned[: len(recorded)]
    return {
        "number": day.number,
        "finished": day.finished,
        "checked": day.number in participant.checked_days,
        "order": [{"name": name, "aid": design.aid_of(participant, name)} for name in day.order],
        "remaining": day.remaining,
        "other_order": recorded if differs else None,
        "runs": runs,
    }


def _run_view(design: Design, run: Run) -> dict[str, Any]:
    view = _read_run(run.folder, run.person, design.rules, stamp_of(run.folder))
    blocks, warnings = [], view["warnings"].copy()
    for block in view["blocks"]:
        exclusion = design.exclusion_of(run.person, run.name, (block["start"], block["end"]))
        blocks.append({**block, "exclusion": _shown(exclusion)})
        name = block["condition"]
        if block["is_cut"] and not exclusion:
            warnings.append(f"{name} was cut short. Exclude that block if you repeat it.")
        if block["valid"] is not None and block["valid"] < _LEAST_VALID_SHARE and not exclusion:
            warnings.append(f"Only {block['valid']:.0%} of {name} had a usable signal.")
    return {
        **view,
        "name": run.name,
        "started": run.origin.started,
        "simulated": run.origin.simulated,
        "exclusion": _shown(design.exclusion_of(run.person, run.name)),
        "blocks": blocks,
        "warnings": warnings,
    }


@lru_cache(maxsize=32)
def _read_run(folder: Path, person: str, rules: MarkerRules, stamp: object) -> dict[str, Any]:
    """From the readings that the live run logged, so that nothing has to be scored."""
    try:
        parts, aid = open_parts(folder), recorded_aid(folder)
    except WorkloadError as error:
        return {"seconds": 0, "blocks": [], "timeline": [], "notes": [], "warnings": [str(error)]}
    seconds, markers = sum(part.duration for part in parts), markers_through(parts)
    readings = [each for each in read_log(folder, "reading") if each["status"] != "no_signal"]
    blocks = [block for block in blocks_in(parts, rules) if block.condition != BASELINE]
    warnings = [note for part in parts for note in part.notes if not note.startswith(LATER_RUNS)]
    warnings += [
        each.get("reason") or "" for each in read_log(folder, "event") if each["type"] == "fault"
    ]
    warnings += [marker.label for marker in markers if marker.kind == "fault"]
    warnings += _signal_warnings(readings) + _owner_warnings(folder, person)
    warnings += aid.notes if aid else []
    if not blocks:
        warnings.append("The run has no block.")
    if len(blocks) > _MOST_BLOCKS:
        warnings.append(f"It has {len(blocks)} blocks. Ignore its trials' markers in the set-up.")
    ratings = [
        (m.onset, m.label, m.value) for m in markers if m.kind == "rating" and m.value is not None
    ]
    rated_until = [*(block.end for block in blocks[1:]), float("inf")]
    return {
        "seconds": seconds,
        "blocks": [
            _block_view(block, until, readings, ratings)
            for block, until in zip(blocks[:_MOST_BLOCKS], rated_until, strict=False)
        ],
        "timeline": _timeline(aid, readings, seconds),
        "notes": [{"at": m.onset, "text": m.label} for m in markers if m.kind == "note"],
        "warnings": list(dict.fromkeys(filter(None, warnings))),
    }


def _block_view(
    block: RecordedBlock,
    rated_until: float,
    readings: list[dict[str, Any]],
    ratings: list[tuple[float, str, float]],
) -> dict[str, Any]:
    own = [each for each in readings if block.start < each["elapsed"] <= block.end]
    isa = [value for at, name, value in ratings if name == "isa" and block.start <= at <= block.end]
    tlx = [value for at, name, value in ratings if name != "isa" and block.end <= at < rated_until]
    return {
        **block._asdict(),
        "valid": _mean([each["status"] in _VALID for each in own]),
        "index": _mean([each["index"] for each in own]),
        "isa": _mean(isa),
        "tlx": _mean(tlx),
    }


def _timeline(
    aid: RecordedAid | None, readings: list[dict[str, Any]], seconds: float
) -> list[dict[str, Any]]:
    """Equal steps, each with its mean index, and whether it was mostly poor or mostly aided."""
    step = max(1.0, seconds / _TIMELINE_POINTS)
    points = []
    for number, group in groupby(readings, lambda reading: reading["elapsed"] // step):
        own = list(group)
        points.append(
            {
                "start": number * step,
                "end": (number + 1) * step,
                "index": _mean([each["index"] for each in own]),
                "poor": fmean(each["status"] == "poor_signal" for each in own) > 0.5,
                "aided": aid is not None and aid.given.at((number + 0.5) * step) == "assist",
            }
        )
    return points


def _signal_warnings(readings: list[dict[str, Any]]) -> list[str]:
    bad = Counter(name for each in readings for name in each.get("bad_channels", ()))
    doubts = Counter(name for each in readings for name in each.get("warnings", ()))
    often = _WARNED_SHARE * len(readings)
    shares = [f"{name} ({n / len(readings):.0%})" for name, n in bad.most_common() if n > often]
    return [f"Electrodes that were often bad: {', '.join(shares)}."] * bool(shares) + [
        f"{n / len(readings):.0%} of the readings had the warning “{name.replace('_', ' ')}”."
        for name, n in doubts.most_common()
        if n > often
    ]


def _owner_warnings(folder: Path, person: str) -> list[str]:
    try:
        owner = load_model(folder / MODEL_NAME).owner
    except WorkloadError:  # a run may have no model
        return []
    return [] if owner in (None, person) else [f"This run used the model of {owner}."]


def _mean(values: list[Any]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
