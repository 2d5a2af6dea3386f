"""What the review's page is sent: a whole run once, and then each chosen moment."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from operator import itemgetter
from typing import Any

import numpy as np

from calibration.review.eeg import Excerpt
from calibration.review.logs import time_of
from calibration.review.run import ReviewedRun
from models.arrays import Floats
from models.measures.measurement import UNITS
from models.reading import WARNINGS
from monitor.web.dashboard.operator_record import stale_after

MOMENT_SECONDS = 10.0
_MOST_MARKERS = 100  # around one moment
# These would outweigh all the rest. A moment shows the task's own.
_UNLISTED_TYPES = ("level", "value", "why")
_UNLISTED_KINDS = ("trial", "trigger")


def run_view(run: ReviewedRun) -> dict[str, Any]:
    """Readings and rhythms go as columns, with times from the start: a shift has 60,000 of each."""
    readings, origin = run.readings, run.origin
    kinds: dict[tuple[Any, ...], int] = {}
    kind_rows = [
        kinds.setdefault((one.status, one.level, one.reason, one.warnings), len(kinds))
        for one in readings
    ]
    hops = np.diff([reading.elapsed for reading in readings if reading.status != "no_signal"])
    # With no control condition, what the policy decided is what was given.
    has_aid = any(event.type == "aid" for event in run.events)
    unlisted = _UNLISTED_TYPES if has_aid else (*_UNLISTED_TYPES, "decided")
    return {
        "start": run.start,
        "end": run.end,
        "person": origin.person,
        "simulated": origin.simulated,
        "replay": origin.replayed,
        "policy": origin.policy,
        "levels": run.levels,
        "modelless": not origin.model_id and not run.levels,
        "longest_step": stale_after(float(np.median(hops)) if len(hops) else 0.0),
        "remarks": run.remarks,
        "readings": {
            "time": _column(reading.time - run.start for reading in readings),
            "index": _column(reading.index for reading in readings),
            "quality": _column(reading.quality for reading in readings),
            "kind": kind_rows,
        },
        "kinds": list(kinds),
        "rhythms": {
            "time": _column(row.time - run.start for row in run.measures),
            "theta": _column(row.frontal_theta for row in run.measures),
            "alpha": _column(row.parietal_alpha for row in run.measures),
        },
        "events": [
            event
            for event in run.events
            if event.type not in unlisted and event.kind not in _UNLISTED_KINDS
        ],
        "states": run.states,
        "episodes": run.episodes,
        "blocks": run.blocks,
    }


def moment_view(run: ReviewedRun, time: float) -> dict[str, Any]:
    """The EEG on both sides of a Unix time, and the measures there."""
    start, end = time - MOMENT_SECONDS / 2, time + MOMENT_SECONDS / 2
    readings = run.readings[
        bisect_left(run.readings, start, key=time_of) : bisect_right(run.readings, end, key=time_of)
    ]
    first, stop = (bisect_left(run.markers, edge, key=itemgetter(0)) for edge in (start, end))
    warnings = dict.fromkeys(name for reading in readings for name in reading.warnings)
    return {
        "time": time,
        "start": start,
        "end": end,
        "eeg": [_traces(excerpt) for excerpt in run.eeg.excerpts(start, end)],
        "markers": [
            {"time": at, "label": marker.label}
            for at, marker in run.markers[first:stop][:_MOST_MARKERS]
            if marker.kind not in ("baseline", "late")
        ],
        "bad_channels": sorted({name for reading in readings for name in reading.bad_channels}),
        "warnings": {name: WARNINGS.get(name, "") for name in warnings},
        "measures": run.compare(start, end),
        "units": UNITS,
    }


def _traces(excerpt: Excerpt) -> dict[str, Any]:
    segment = excerpt.segment
    return {
        "start": segment.time_at(excerpt.first),
        "end": segment.time_at(excerpt.stop),
        "channels": segment.part.ch_names,
        "rows": _listed(excerpt.for_drawing().round(1)),
    }


def _column(values: Iterable[float | None]) -> list[Any]:
    return _listed(np.array(list(values), dtype=float).round(3))


def _listed(values: Floats) -> list[Any]:
    """With None for NaN and infinity, which JSON lacks."""
    return list(np.where(np.isfinite(values), values, np.array(None)).tolist())
