"""XDF, as LabRecorder writes it, through pyxdf."""

import logging
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyxdf
from pyxdf.pyxdf import open_xdf

from calibration.readers.finishing import cut_short, finish
from calibration.readers.side_channels import SideChannels, StatusLog
from calibration.readers.small_tables import unix_time
from calibration.readers.spool import Spool
from calibration.readers.timing import (
    UNIX_TIMES,
    analyse,
    measured_rate,
    settle_rate,
    usual_rate,
)
from calibration.readers.xdf.markers import SampleClock, markers_of, without_doubles
from calibration.readers.xdf.streams import (
    Stream,
    choose_marker_streams,
    choose_stream,
    contact_stream,
    list_streams,
)
from calibration.recording import ReadOptions, Recording
from calibration.recording.channels import Channels, choose_channels
from calibration.recording.headset import HeadsetStatus, StatusChannels
from calibration.recording.labels import is_own_stream
from calibration.recording.limits import MIN_FILE_SFREQ
from calibration.recording.lost_samples import MIN_GAP_SECONDS
from calibration.recording.units import common_unit, scaling_factors
from models.arrays import Floats
from models.errors import WorkloadError

_TIME_UNITS = {1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}


class _Collector:
    """Takes the EEG from pyxdf chunk by chunk, so that pyxdf does not keep it in memory.

    pyxdf gets back only a few timestamps of each chunk (the anchors), which it synchronises with
    the recorder's clock. Markers are placed by interpolating between the anchors.
    """

    def __init__(self, stream: Stream, channels: Channels, factors: Floats) -> None:
        self.samples = Spool(len(channels.rows))
        self.times = Spool(1, np.float64)
        self.side = SideChannels(stream.labels, channels)
        self.anchors: list[int] = []
        self.error: WorkloadError | None = None
        self._id, self._channels, self._factors = stream.id, channels, factors
        self._nothing = np.empty(0)
        self._sent: dict[int, list[Floats]] = {}

    def __call__(self, values: Any, stamps: Any, header: Any, stream_id: int) -> tuple[Any, ...]:
        if stream_id == self._id:
            values, stamps = self._nothing, self._take(values, stamps)
        self._sent.setdefault(stream_id, []).append(stamps)
        return values, stamps, header

    def on_recorders_clock(self, loaded: Any, unit: float) -> Floats:
        """A loaded stream's timestamps in seconds, if its sender's are in this unit."""
        times: Floats = loaded["time_stamps"]
        if unit != 1:  # pyxdf's correction of the clock takes them for seconds
            sent = np.concatenate(self._sent.get(loaded["info"]["stream_id"], [self._nothing]))
            times = sent[: len(times)] * unit + np.median(loaded["clock_values"] or 0)
        return times

    def _take(self, values: Any, stamps: Floats) -> Floats:
        if len(stamps) == 0 or self.error:
            return self._nothing
        stamps = np.where(np.abs(stamps) < 1e19, stamps, np.nan)
        jumps = np.flatnonzero(np.abs(np.diff(stamps)) > MIN_GAP_SECONDS)
        kept = np.unique([0, *jumps, *(jumps + 1), len(stamps) - 1])
        self.anchors += (self.samples.n_rows + kept).tolist()
        try:
            self.samples.append(values[:, self._channels.rows] * self._factors)
            self.times.append(stamps)
            self.side.push({row: values[:, row] for row in self.side.rows})
        except WorkloadError as error:
            self.error = error  # pyxdf would take it for damage, and read on
        return stamps.take(kept)


def read_xdf(path: Path, options: ReadOptions) -> Recording:
    """One EEG stream of an XDF file, with the markers of its other streams."""
    streams, damage = list_streams(path)
    whole = damage is None
    notes = [] if whole else [cut_short(path, "it ends inside a chunk, or is damaged", options)]
    stream = choose_stream(path, streams, options.stream)
    units = stream.channels("unit")
    channels = choose_channels(
        *(stream.labels, stream.channels("type"), units, options.montage),
        stream_name=stream.text("name"),
        stream_type=stream.text("type"),
    )
    unit, factors = common_unit([units[row] for row in channels.rows])
    steps = scaling_factors(stream.text("channel_format"), stream.channels("scaling_factor"))
    collector = _Collector(stream, channels, factors * steps[channels.rows])
    chosen = choose_marker_streams(path, streams, stream, options.markers)
    marker_streams = [each for each in chosen if each is not stream]
    contact = contact_stream(streams, stream)
    used = [stream.id, *(each.id for each in (*marker_streams, contact) if each)]
    patches = [patch for each in streams for patch in each.patches]
    with _open_for_pyxdf(path, damage, patches) as file, _pyxdf_muted(), np.errstate(all="ignore"):
        file.seek(0)
        loaded, header = pyxdf.load_xdf(file, used, on_chunk=collector, dejitter_timestamps=False)
    if collector.error:
        raise collector.error
    if whole and collector.samples.n_rows != stream.n_samples:
        notes.append(cut_short(path, "some of its chunks are damaged", options))
    notes += channels.notes
    notes += _unused_notes([each for each in streams if each.id not in used])

    time_unit = _time_unit(collector.times, stream.sfreq or options.sfreq)
    times = _scaled(collector.times, time_unit)
    if time_unit != 1:
        notes.append(f"The EEG's timestamps are read as {_TIME_UNITS[time_unit]}.")
    timing = analyse(times, collector.side.losses.counter)
    if stream.sfreq:
        sfreq, rate_notes = settle_rate(stream.sfreq, options.sfreq, timing)
    else:
        sfreq, rate_notes = measured_rate(timing, options.sfreq)
    notes += rate_notes

    by_id = {each["info"]["stream_id"]: each for each in loaded}
    anchor_times = collector.on_recorders_clock(by_id[stream.id], time_unit)
    clock = SampleClock(collector.anchors, anchor_times, timing.gaps, sfreq)
    triggers = collector.side.triggers.values() if stream in chosen else ()
    sources = [(f"channel {each.name}", each.markers(sfreq)) for each in triggers]
    notes += collector.side.notes
    for each in marker_streams:
        clocks = [collector.on_recorders_clock(by_id[each.id], unit) for unit in {1, time_unit}]
        stamps = max(clocks, key=lambda each: np.isfinite(clock.place(each)[0]).sum())
        markers = markers_of(each, by_id[each.id]["time_series"], stamps, clock, notes)
        sources.append((f"stream {each.id}, {each.text('name')!r},", markers))
    wall_times = clock.wall_times(_start_of(header))
    draft = Recording(
        path=path,
        format="XDF",
        ch_names=channels.names,
        sfreq=sfreq,
        n_samples=collector.samples.n_rows,
        read=collector.samples.read,
        start_time=wall_times.pop(0, None),
        markers=tuple(without_doubles(sources, notes)),
        gaps=timing.gaps,
        gap_times=tuple(wall_times.items()),
        notes=tuple(notes),
        headset=_statuses(contact, by_id[contact.id], clock) if contact else (),
    )
    return finish(collector.side.losses.mend(draft, timing), replace(options, sfreq=None), unit)


def _statuses(
    stream: Stream, loaded: Any, clock: SampleClock
) -> tuple[tuple[int, HeadsetStatus], ...]:
    samples = clock.place(loaded["time_stamps"])[0]
    placed = np.flatnonzero(np.isfinite(samples))
    log = StatusLog(StatusChannels(stream.labels, own_stream=True))
    log.push(loaded["time_series"][placed][:, log.channels.rows].T)
    return tuple((round(samples[placed[at]]), status) for at, status in log.changes)


def _unused_notes(unused: list[Stream]) -> list[str]:
    own = [each for each in unused if is_own_stream(each.text("name"))]
    listed = {
        "The monitor's own events are not read as markers": own,
        "Streams read neither as EEG nor as markers": [each for each in unused if each not in own],
    }
    return [
        f"{text}: {'; '.join(map(str, streams))}." for text, streams in listed.items() if streams
    ]


def _time_unit(times: Spool, sfreq: float | None) -> float:
    """The seconds in one step of the timestamps: some senders give LSL milliseconds."""
    stamps = times.head()[0]
    stamps = stamps[np.isfinite(stamps)]
    lag = min(512, len(stamps) // 4)  # longer than a chunk, within which LSL makes them up
    period = float(np.median(stamps[lag:] - stamps[:-lag])) / lag if lag else 0.0
    for unit in _TIME_UNITS if period > 1 / MIN_FILE_SFREQ else ():
        rate = 1 / (period * unit)
        is_unix = UNIX_TIMES[0] < stamps[0] * unit < UNIX_TIMES[1]
        if is_unix or (0.4 < rate / sfreq < 2.5 if sfreq else usual_rate(rate, 1)):
            return unit
    return 1.0


def _scaled(times: Spool, unit: float) -> Spool:
    if unit == 1:
        return times
    scaled = Spool(1, np.float64)
    for _, block in times.blocks():
        scaled.append(block[0] * unit)
    return scaled


def _start_of(header: Any) -> float | None:
    """When LabRecorder began the file, to the second."""
    with suppress(LookupError, TypeError):
        return unix_time(header["info"]["datetime"][0])
    return None


@contextmanager
def _open_for_pyxdf(
    path: Path, damage: int | None, patches: list[tuple[int, bytes]]
) -> Iterator[BinaryIO]:
    """Open the file, or else a copy that has the patches and ends before the damage.

    pyxdf would allocate whatever a damaged count claims.
    """
    with open_xdf(path) as file:
        if damage is None and not patches:
            yield file
            return
        file.seek(0)
        end = sys.maxsize if damage is None else damage
        # Not TemporaryFile: on Windows that is a wrapper, which pyxdf takes for a file's name.
        with tempfile.TemporaryDirectory() as folder, Path(folder, "xdf").open("w+b") as copy:
            while piece := file.read(min(2**20, end - file.tell())):
                copy.write(piece)
            for place, content in (patch for patch in patches if patch[0] < end):
                copy.seek(place)
                copy.write(content)
            yield copy


@contextmanager
def _pyxdf_muted() -> Iterator[None]:
    """Drop what pyxdf logs during this read only: the notes and errors say it in plain words."""
    logger, reader = logging.getLogger("pyxdf.pyxdf"), threading.get_ident()
    logger.addFilter(from_others := lambda record: record.thread != reader)
    try:
        yield
    finally:
        logger.removeFilter(from_others)
