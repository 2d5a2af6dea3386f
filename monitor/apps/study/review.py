"""A participant's panel: their model and plan, and each run's timeline and warnings."""

from collections import Counter
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from statistics import fmean
from typing import Any

from calibration.analysis.logged import logged_cells
from calibration.blocks.account import RunAccount, account_of
from calibration.blocks.rules import MarkerRules
from calibration.experiment.design.assignment import other_order, possible_partners
from calibration.experiment.design.folder import Run
from calibration.experiment.design.study_file import NO_PROTOCOL, Exclusion
from calibration.readers import LATER_RUNS, open_parts
from calibration.recording.provenance import MODEL_NAME, read_log
from calibration.session.store import FAILED_VERDICTS
from models.errors import WorkloadError
from models.model import VERDICT_NAMES
from models.model_file import load_model
from monitor.apps.study.progress import Day, DayBlock, Progress, stamp_of
from monitor.apps.study.run_plan import own_model

_TIMELINE_POINTS = 300
_LEAST_VALID_SHARE = 0.8
_MOST_BLOCKS = 100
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
        "days": [_day_view(day) for day in progress.days(person)],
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


def _day_view(day: Day) -> dict[str, Any]:
    given = {each.condition.casefold(): each.aid_kind for each in day.blocks if each.is_usable}
    planned = {name: day.design.aid_of(day.participant, name) for name in day.order}
    return {
        "number": day.number,
        "finished": day.finished,
        "checked": day.number in day.participant.checked_days,
        "order": [{"name": n, "aid": given.get(n.casefold(), planned[n])} for n in day.order],
        "remaining": day.remaining,
        "missing": day.missing,
        "other_order": other_order(day.order, [(b.condition, b.counts) for b in day.blocks]),
        "runs": [_run_view(day, run) for run in day.runs],
    }


def _run_view(day: Day, run: Run) -> dict[str, Any]:
    view = _read_run(run.folder, run.person, day.design.rules, stamp_of(run.folder))
    own = (each for each in day.blocks if each.run is run)
    shown = list(zip(own, view["blocks"], strict=False))
    warnings = [_block_warning(day, each, figures["valid"]) for each, figures in shown]
    return {
        **view,
        "name": run.name,
        "started": run.origin.started,
        "simulated": run.origin.simulated,
        "exclusion": _shown(day.design.exclusion_of(run.person, run.name)),
        "blocks": [_block_view(each) | figures for each, figures in shown],
        "warnings": [*view["warnings"], *filter(None, warnings)],
    }


def _block_view(each: DayBlock) -> dict[str, Any]:
    block, given = each.block, each.aid.given
    return {
        "condition": block.condition,
        "start": block.start,
        "end": block.end,
        "seconds": block.clock_seconds,
        "cut": block.cut,
        "counts": each.counts,
        "exclusion": _shown(each.exclusion),
        "aid": each.aid_kind,
        "aided": given and given.share,
        "isa": block.means.get("isa"),
        "tlx": block.means.get("tlx_raw"),
    }


def _block_warning(day: Day, each: DayBlock, valid: float | None) -> str | None:
    name = each.condition
    if not each.counts:
        return None
    if cut := each.block.cut:
        return f"{name} was cut short: {cut}. It counts until it is repeated or excluded."
    if valid is not None and valid < _LEAST_VALID_SHARE:
        return f"Only {valid:.0%} of {name} had a usable signal."
    if name in day.order and each.aid_kind:
        planned = day.design.aid_of(day.participant, name)
        if planned != each.aid_kind and day.design.protocol != NO_PROTOCOL:
            return f"{name} was recorded with the aid {each.aid_kind}. The set-up says {planned}."
    return None


@lru_cache(maxsize=32)
def _read_run(folder: Path, person: str, rules: MarkerRules, stamp: object) -> dict[str, Any]:
    """From the readings that the live run logged, so that nothing has to be scored."""
    try:
        parts = open_parts(folder)
        account = account_of(parts, rules, folder)
        cells = logged_cells(folder, account)
    except WorkloadError as error:
        return {"seconds": 0, "blocks": [], "timeline": [], "notes": [], "warnings": [str(error)]}
    readings = [each for each in read_log(folder, "reading") if each["status"] != "no_signal"]
    blocks = account.tasks
    warnings = [note for part in parts for note in part.notes if not note.startswith(LATER_RUNS)]
    warnings += [
        each.get("reason") or "" for each in read_log(folder, "event") if each["type"] == "fault"
    ]
    warnings += [marker.label for marker, _ in account.notes if marker.kind == "fault"]
    warnings += _signal_warnings(readings) + _owner_warnings(folder, person) + account.remarks
    if not blocks:
        warnings.append("The run has no block.")
    if len(blocks) > _MOST_BLOCKS:
        warnings.append(f"It has {len(blocks)} blocks. Ignore its trials' markers in the set-up.")
    return {
        "seconds": account.seconds,
        "blocks": [
            {"valid": cells[block]["valid_share"], "index": cells[block]["index_mean"]}
            for block in blocks[:_MOST_BLOCKS]
        ],
        "timeline": _timeline(account, readings),
        "notes": [{"at": m.onset, "text": m.label} for m, _ in account.notes if m.kind == "note"],
        "warnings": list(dict.fromkeys(filter(None, warnings))),
    }


def _timeline(account: RunAccount, readings: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Equal steps, each with its mean index, and whether it was mostly poor or mostly aided."""
    step, given = max(1.0, account.seconds / _TIMELINE_POINTS), account.aid.given
    points = []
    for number, group in groupby(readings, lambda reading: reading["elapsed"] // step):
        own = list(group)
        points.append(
            {
                "start": number * step,
                "end": (number + 1) * step,
                "index": _mean([each["index"] for each in own]),
                "poor": fmean(each["status"] == "poor_signal" for each in own) > 0.5,
                "aided": bool(
                    given and given.at(account.clock.at((number + 0.5) * step)) == "assist"
                ),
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
