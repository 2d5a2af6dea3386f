"""XDF, as LabRecorder writes it, through pyxdf."""

import logging
import struct
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np
import pyxdf
from pyxdf.pyxdf import open_xdf

from calibration.readers.finishing import cut_short, finish
from calibration.readers.spool import Spool
from calibration.readers.timing import MIN_GAP_SECONDS, analyse, settle_rate
from calibration.readers.triggers import TriggerScanner, is_trigger
from calibration.recording import Marker, ReadOptions, Recording
from calibration.recording.channels import pick_eeg
from calibration.recording.limits import MAX_SIGNALS, MAX_TEXT_BYTES, MIN_FILE_SFREQ
from calibration.recording.units import common_unit
from models.arrays import Floats
from models.channels import standard_name
from models.errors import WorkloadError

_STREAM_HEADER, _SAMPLES = 2, 3  # chunk tags

# What pyxdf would log, tracebacks and all, reaches the user as notes and errors instead.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())
logging.getLogger("pyxdf").propagate = False


@dataclass
class _Stream:
    id: int
    info: ElementTree.Element
    n_samples: int = 0

    def text(self, field: str) -> str:
        return (self.info.findtext(field) or "").strip()

    @property
    def sfreq(self) -> float:
        return float(self.text("nominal_srate") or 0)

    def channels(self, field: str) -> list[str]:
        """This field of each channel's description; blank where the stream has none."""
        count = min(int(self.text("channel_count")), MAX_SIGNALS + 1)
        values = [each.findtext(field) or "" for each in self.info.findall("desc/channels/channel")]
        return [value.strip() for value in values[:count]] + [""] * (count - len(values))

    @property
    def is_signal(self) -> bool:
        numeric = self.text("channel_format") != "string"
        return numeric and self.n_samples > 0 and self.sfreq >= MIN_FILE_SFREQ

    @property
    def is_markers(self) -> bool:
        worded = self.text("channel_format") == "string"
        return self.sfreq == 0 and (worded or "marker" in self.text("type").casefold())

    def __str__(self) -> str:
        return (
            f"{self.id}: {self.text('name')!r} (type {self.text('type') or 'none'}, "
            f"{self.text('channel_count')} channels, {self.sfreq:g} Hz, {self.n_samples} samples)"
        )


class _Collector:
    """Takes the EEG from pyxdf chunk by chunk, so that pyxdf does not keep it in memory.

    pyxdf gets back a few timestamps of each chunk to put on the recorder's clock. Markers from
    other streams are placed between those.
    """

    def __init__(self, stream: _Stream, rows: list[int], factors: Floats) -> None:
        self.samples = Spool(len(rows))
        self.times = Spool(1, np.float64)
        self.anchors: list[int] = []
        labels = enumerate(stream.channels("label"))
        self.triggers = {
            row: TriggerScanner() for row, label in labels if is_trigger(label) and row not in rows
        }
        self.error: WorkloadError | None = None
        self._id, self._rows, self._factors = stream.id, rows, factors
        self._nothing = np.empty(0)

    def __call__(self, values: Any, stamps: Any, header: Any, stream_id: int) -> tuple[Any, ...]:
        if stream_id != self._id:
            return values, stamps, header
        if len(stamps) == 0 or self.error:
            return self._nothing, self._nothing, header
        stamps = np.where(np.abs(stamps) < 1e12, stamps, np.nan)
        jumps = np.flatnonzero(np.abs(np.diff(stamps)) > MIN_GAP_SECONDS)
        kept = np.unique([0, *jumps, *(jumps + 1), len(stamps) - 1])
        self.anchors += (self.samples.n_rows + kept).tolist()
        try:
            self.samples.append(values[:, self._rows] * self._factors)
            self.times.append(stamps)
        except WorkloadError as error:
            self.error = error  # pyxdf would take it for damage, and read on
        for row, scanner in self.triggers.items():
            scanner.push(values[:, row])
        return self._nothing, stamps[kept], header


def read_xdf(path: Path, options: ReadOptions) -> Recording:
    streams, damage = _list_streams(path)
    whole = damage is None
    notes = [] if whole else [cut_short(path, "it ends inside a chunk, or is damaged", options)]
    stream = _choose(path, streams, options.stream)
    rows, names = pick_eeg(stream.channels("label"), stream.channels("type"), options.montage)
    units = stream.channels("unit")
    unit, factors = common_unit([units[row] for row in rows])
    collector = _Collector(stream, rows, factors)
    marker_streams = {each.id: each for each in streams if each.is_markers and each.n_samples}
    with _open_up_to(path, damage) as file, np.errstate(all="ignore"):
        file.seek(0)
        loaded, _ = pyxdf.load_xdf(
            file, [stream.id, *marker_streams], on_chunk=collector, dejitter_timestamps=False
        )
    if collector.error:
        raise collector.error
    if whole and collector.samples.n_rows != stream.n_samples:
        notes.append(cut_short(path, "some of its chunks are damaged", options))

    timing = analyse(collector.times)
    sfreq, rate_notes = settle_rate(stream.sfreq, options.sfreq, timing)
    by_id = {each["info"]["stream_id"]: each for each in loaded}
    anchor_times = np.fmax.accumulate(by_id[stream.id]["time_stamps"])
    markers = [m for scanner in collector.triggers.values() for m in scanner.markers(sfreq)]
    for marker_stream in marker_streams.values() if len(anchor_times) else ():
        events = by_id[marker_stream.id]
        samples = np.interp(
            events["time_stamps"], anchor_times, collector.anchors[: len(anchor_times)]
        )
        labels = _marker_labels(marker_stream, events["time_series"])
        markers += [
            Marker(round(float(sample) / sfreq, 6), 0.0, label)
            for sample, label in zip(samples, labels, strict=True)
            if label
        ]
    draft = Recording(
        path=path,
        format="XDF",
        ch_names=names,
        sfreq=sfreq,
        n_samples=collector.samples.n_rows,
        read=collector.samples.read,
        markers=tuple(markers),
        gaps=timing.gaps,
        notes=(*notes, *rate_notes),
    )
    return finish(draft, replace(options, sfreq=None), unit)


@contextmanager
def _open_up_to(path: Path, damage: int | None) -> Iterator[BinaryIO]:
    """Keeps damage from pyxdf, which would allocate whatever a damaged count claims."""
    with open_xdf(path) as file:
        if damage is None:
            yield file
            return
        file.seek(0)
        with tempfile.TemporaryFile() as sound:
            while piece := file.read(min(2**20, damage - file.tell())):
                sound.write(piece)
            yield sound


def _list_streams(path: Path) -> tuple[list[_Stream], int | None]:
    """The streams with their lengths, which pyxdf tells only by loading them all, and where the
    first damaged chunk starts."""
    streams: dict[int, _Stream] = {}
    start = 0
    with open_xdf(path) as file, suppress(EOFError, KeyError, ValueError, struct.error):
        while file.peek(1):
            start = file.tell()
            end = _read_length(file) + file.tell()
            (tag,) = struct.unpack("<H", file.read(2))
            if tag in (_STREAM_HEADER, _SAMPLES):
                (stream_id,) = struct.unpack("<I", file.read(4))
            if tag == _STREAM_HEADER:
                xml = file.read(min(max(end - file.tell(), 0), MAX_TEXT_BYTES))
                info = ElementTree.fromstring(xml.decode(errors="replace"))
                streams[stream_id] = _Stream(stream_id, info)
            elif tag == _SAMPLES:
                count = _read_length(file)
                if count * max(1, int(streams[stream_id].text("channel_count"))) > end - start:
                    raise ValueError
                streams[stream_id].n_samples += count
            if end < file.tell():
                raise ValueError
            file.seek(end - 1)
            if not file.read(1):
                raise EOFError
        return list(streams.values()), None
    return list(streams.values()), start


def _read_length(file: BinaryIO) -> int:
    layout = {b"\x01": "<B", b"\x04": "<I", b"\x08": "<Q"}[file.read(1)]
    return int(struct.unpack(layout, file.read(struct.calcsize(layout)))[0])


def _choose(path: Path, streams: list[_Stream], wanted: str | None) -> _Stream:
    signals = [stream for stream in streams if stream.is_signal]
    if wanted is not None:
        found = [s for s in signals if wanted == str(s.id)] or [
            stream
            for stream in signals
            if wanted.casefold() in (stream.text(f).casefold() for f in ("name", "source_id"))
        ]
    else:
        found = [s for s in signals if s.text("type").casefold() in ("eeg", "exg")] or [
            stream for stream in signals if any(map(standard_name, stream.channels("label")))
        ]
    if len(found) == 1:
        return found[0]
    if found:
        cause = "has several EEG streams. Choose one by name or number with --stream"
    elif wanted is not None:
        cause = f"has no usable EEG stream {wanted!r}. Give --stream a name or a number"
    elif signals:
        cause = "has no stream marked as EEG. If one is EEG, choose it with --stream"
    else:
        cause = "has no usable EEG stream. Check that the recorder had the EEG stream ticked"
    listing = "".join(f"\n  {stream}" for stream in streams) or " none."
    raise WorkloadError(f"{path} {cause}. Its streams:{listing}")


def _marker_labels(stream: _Stream, rows: Any) -> list[str]:
    # EmotivPRO's marker stream has times on either side of the value.
    labels = [label.casefold() for label in stream.channels("label")]
    column = labels.index("markervalue") if "markervalue" in labels else 0
    cells = (row[column] for row in rows)
    return [cell.strip() if isinstance(cell, str) else f"{cell:.10g}" for cell in cells]
