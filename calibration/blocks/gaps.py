"""Sets a recording against its log: how long each gap lasted, and when each marker in it came.

The recording counts the EEG that reached the disk, and the live run the EEG that it analysed.
Neither counts the time for which the headset was away.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from operator import attrgetter

import numpy as np

from calibration.blocks.log import Event, RunLog
from calibration.blocks.own_markers import segments_of
from calibration.recording import Marker, Recording
from calibration.recording.provenance import Loss
from models.clock import Clock, Gap

_LEAD_TOLERANCE = 0.75  # seconds; live readings come every half second
_JITTER_SECONDS = 0.25
_REFILL_SECONDS = 2.5
_LATENCY_SECONDS = 1.0  # the most by which a sound run's log outlasts its last sample


def recording_gaps(parts: Sequence[Recording], log: RunLog, losses: Sequence[Loss]) -> list[Gap]:
    """Each gap of the recording with its length on the run's clock, and one at its end."""
    seconds, offsets, lead = sum(part.duration for part in parts), [(0.0, 0.0)], 0.0
    times, elapsed = np.reshape(log.readings, (-1, 2)).T
    times, stalls = np.maximum.accumulate(times), log.clock.gaps
    for start, time, _ in segments_of(parts):
        if time is not None and len(times) and times[0] <= time <= times[-1]:
            found = float(np.interp(time, times, elapsed)) - start
            if (stall := bisect_left(stalls, time, key=attrgetter("began"))) and (
                time < stalls[stall - 1].began + stalls[stall - 1].seconds + _REFILL_SECONDS
            ):  # the live run had no EEG either, so its count stood still
                found = elapsed[np.searchsorted(times, time, "right") - 1].item() - start
            # The description has the disk's losses to the sample, unless the run was killed.
            told = sum(loss.seconds for loss in losses if loss.at < start + _JITTER_SECONDS)
            known = (told, lead) if losses else (lead,)
            lead = next((each for each in known if abs(found - each) <= _LEAD_TOLERANCE), found)
        if start or lead:
            resumed = log.clock.of_event(start + lead, time and time + _JITTER_SECONDS)
            offsets.append((start, max(resumed - start, offsets[-1][1])))
    gaps = [Gap(at, after - before) for (_, before), (at, after) in pairwise(offsets)]
    unwritten = sum(loss.seconds for loss in losses if loss.at > seconds - _JITTER_SECONDS)
    tail = max(log.seconds - seconds - offsets[-1][1], unwritten)
    return [*gaps, Gap(seconds, tail)] if tail > _LATENCY_SECONDS else gaps


def with_true_times(
    markers: Sequence[Marker], log: RunLog, clock: Clock, seconds: float, step: float
) -> list[Marker]:
    """Shift the markers that fell in a gap, and add those that still waited for EEG at a kill.

    The recording has `seconds` of signal, and a sample every `step` seconds.
    """
    logged = defaultdict(list)
    announced = [(event, marker) for event in log.events if (marker := event.marker)]
    for event, marker in announced:
        logged[_key(marker)].append(event.clock)
    shifted = list(markers)
    places = defaultdict(list)
    for place, marker in enumerate(markers):
        places[round(marker.onset / step)].append(place)
    for gap in clock.gaps:
        is_last, sample = gap.at > seconds - step / 2, round(gap.at / step)
        first, last = clock.before(gap.at), clock.at(gap.at)
        times = {}
        for place in reversed(places[sample - 1] * is_last + places[sample]):
            marker = markers[place]
            if (key := _key(marker)) not in times:
                until = np.inf if is_last else last + _JITTER_SECONDS
                times[key] = [t for t in logged[key] if first - _LATENCY_SECONDS <= t <= until]
            time = min(max(times[key].pop(), first), last) if times[key] else last
            shifted[place] = replace(marker, shift=round(time - clock.at(marker.onset), 9))
    return shifted + _unwritten(markers, announced, clock, seconds - step)


def _unwritten(
    markers: Sequence[Marker], announced: Sequence[tuple[Event, Marker]], clock: Clock, last: float
) -> list[Marker]:
    written, since = Counter(map(_key, markers)), clock.at(last) - _LATENCY_SECONDS
    found = []
    for event, marker in announced:
        written[_key(marker)] -= 1
        if written[_key(marker)] < 0 and event.clock >= since:
            shift = max(0.0, event.clock - clock.at(last))
            label = event.message.get("reason") if event.message["type"] == "note" else None
            found.append(replace(marker, onset=last, label=label or marker.label, shift=shift))
    return found


def _key(marker: Marker) -> tuple[str, str]:
    """The log shortens a long label, and has a marker that a study passed over as a trial's."""
    return marker.kind.replace("trial", "marker"), marker.label[:100]
