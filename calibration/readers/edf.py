"""EDF and BDF, through edfio.

edfio maps a whole EDF into memory and loads a whole BDF, so it is handed the header and a few
data records at a time. That also lets a faulty header be mended first.
"""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from calibration.readers.finishing import cut_short, finish, whole_rate
from calibration.readers.triggers import TriggerScanner, is_trigger
from calibration.recording import Marker, ReadOptions, Recording
from calibration.recording.channels import pick_eeg
from calibration.recording.limits import MAX_MARKERS, MAX_SIGNALS
from calibration.recording.units import common_unit
from models.arrays import Floats
from models.errors import WorkloadError

_ANONYMOUS_START = datetime(1985, 1, 1, tzinfo=UTC)
_BLOCK_BYTES = 2**19
_MAX_RECORD_BYTES = 2**28
_BIOSEMI_TRIGGER_BITS = 0xFFFF  # the upper byte of Status is the amplifier's own state
# Where each field of the signal headers starts, in bytes per signal.
_RANGE_FIELDS, _PREFILTER_FIELD, _LENGTH_FIELD = 104, 136, 216
# A time-stamped annotation list: onset, optional duration, then texts.
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*|\.\d+)?)?\x14([^\x00]*)")


class EdfFile:
    """The layout of one file, and its data records on demand."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        self.notes: list[str] = []
        with path.open("rb") as file:
            header = file.read(256)
            self.is_bdf = header.startswith(b"\xff")
            if len(header) < 256:
                raise WorkloadError(f"{path} is cut short inside its header. Copy it again.")
            count = int(self._number(header[252:256], "number of signals", 1, MAX_SIGNALS))
            header += file.read(256 * count)
        if len(header) < 256 * (count + 1):
            raise WorkloadError(f"{path} is cut short inside its header. Copy it again.")
        self.start_time = _start_time(header[168:176] + b" " + header[176:184])
        self.discontinuous = header[192:197] in (b"EDF+D", b"BDF+D")
        self.record_seconds = self._number(header[244:252], "duration of a data record", 1e-6, 1e6)

        fields = header[256:].replace(b"\x00", b" ")  # Emotiv pads with NUL, not with spaces
        self.annotation_spans: list[tuple[int, int]] = []
        self.record_bytes = 0
        for signal in range(count):
            label = fields[16 * signal :][:16].decode("latin-1").strip()
            length = fields[_LENGTH_FIELD * count + 8 * signal :][:8]
            name = f"number of samples in a data record of {label}"
            size = int(self._number(length, name, 0, 1e8)) * (3 if self.is_bdf else 2)
            if label in ("EDF Annotations", "BDF Annotations"):
                self.annotation_spans.append((self.record_bytes, size))
            self.record_bytes += size
        if not 0 < self.record_bytes <= _MAX_RECORD_BYTES:
            raise WorkloadError(
                f"{path} has data records of {self.record_bytes} bytes, and the limit is "
                f"{_MAX_RECORD_BYTES // 2**20} MB. Export it again with records of one second."
            )
        ranges = slice(_RANGE_FIELDS * count, _PREFILTER_FIELD * count)
        fields = fields[: ranges.start] + fields[ranges].replace(b",", b".") + fields[ranges.stop :]
        # edfio needs only the signals' fields; the rest is set to what it expects.
        self._header = b"%s%-8d%44s%-8d%-8d%-4d%s" % (
            *(header[:184], len(header), b"", -1, 1, count, fields),
        )
        self.n_records = self._count_records(header[236:244], options)

    @property
    def duration(self) -> float:
        return self.n_records * self.record_seconds

    def decode(self, first: int, stop: int) -> Any:
        """These data records as an edfio.Edf or edfio.Bdf."""
        with self.path.open("rb") as file:
            file.seek(len(self._header) + first * self.record_bytes)
            records = file.read((stop - first) * self.record_bytes)
        if len(records) < (stop - first) * self.record_bytes:
            raise ValueError("it ends sooner than it did when it was opened")
        n_records = b"%-8d" % (stop - first)
        content = self._header[:236] + n_records + self._header[244:] + records
        read = edfio.read_bdf if self.is_bdf else edfio.read_edf
        return read(content, header_encoding="latin-1")

    def blocks(self) -> Iterator[Any]:
        for first in range(0, self.n_records, self.records_per_block):
            yield self.decode(first, min(first + self.records_per_block, self.n_records))

    @property
    def records_per_block(self) -> int:
        return max(1, _BLOCK_BYTES // self.record_bytes)

    def annotation_records(self) -> Iterator[bytes]:
        with self.path.open("rb", buffering=0) as file:
            for record in range(self.n_records if self.annotation_spans else 0):
                pieces = []
                for offset, size in self.annotation_spans:
                    file.seek(len(self._header) + record * self.record_bytes + offset)
                    pieces.append(file.read(size))
                yield b"\x00".join(pieces)

    def _count_records(self, field: bytes, options: ReadOptions) -> int:
        present = (self.path.stat().st_size - len(self._header)) // self.record_bytes
        stated = -1  # as a recorder leaves it when it is not closed
        with suppress(ValueError):
            stated = int(field.strip(b"\x00 "))
        if present == 0:
            raise WorkloadError(f"{self.path} is cut short: it holds no samples. Copy it again.")
        if present < stated:
            promised, there = stated * self.record_seconds, present * self.record_seconds
            evidence = f"its header promises {promised:g} s, and {there:g} s are there"
            self.notes.append(cut_short(self.path, evidence, options))
        elif 0 < stated < present:
            self.notes.append(
                f"The header counts {stated} data records, but all {present} were read."
            )
        return present

    def _number(self, field: bytes, name: str, least: float, most: float) -> float:
        text = field.decode("latin-1").strip("\x00 ")
        with suppress(ValueError):
            if least <= (value := float(text.replace(",", "."))) <= most:
                return value
        raise WorkloadError(
            f"{self.path}: the header field '{name}' is {text!r}, but it must be a number from "
            f"{least:g} to {most:g}. Export the file again, with its signals."
        )


def read_edf(path: Path, options: ReadOptions) -> Recording:
    file = EdfFile(path, options)
    signals = file.decode(0, 1).signals
    rows, names = pick_eeg([signal.label for signal in signals], montage=options.montage)
    rows, names, length = _at_one_rate(file, signals, rows, names)
    sfreq = whole_rate(length / file.record_seconds)
    gains, offsets, unit = _calibration(path, [signals[row] for row in rows])
    markers, gap_records, delay = _annotations(file, sfreq)
    held: tuple[int, Floats] = (0, np.empty((len(rows), 0)))

    def read(start: int, stop: int) -> Floats:
        nonlocal held
        first, digital = held
        if start < first or stop > first + digital.shape[1]:
            record = start // length
            end = max(-(-stop // length), record + file.records_per_block)
            decoded = file.decode(record, min(end, file.n_records)).signals
            first, digital = held = record * length, np.stack([decoded[r].digital for r in rows])
        samples: Floats = digital[:, start - first : stop - first] * gains + offsets
        return samples

    draft = Recording(
        path=path,
        format="BDF" if file.is_bdf else "EDF",
        ch_names=names,
        sfreq=sfreq,
        n_samples=file.n_records * length,
        read=read,
        start_time=None if file.start_time is None else file.start_time + delay,
        markers=(*markers, *_triggers(file, signals)),
        gaps=tuple(record * length for record in gap_records),
        notes=tuple(file.notes),
    )
    return finish(draft, options, unit)


def _at_one_rate(
    file: EdfFile, signals: Any, rows: list[int], names: tuple[str, ...]
) -> tuple[list[int], tuple[str, ...], int]:
    lengths = [signals[row].samples_per_data_record for row in rows]
    counts = Counter(lengths)
    usual = max(counts, key=lambda length: (counts[length], length))
    kept = [index for index, length in enumerate(lengths) if length == usual]
    if len(kept) < len(rows):
        others = ", ".join(name for index, name in enumerate(names) if index not in kept)
        file.notes.append(f"Left out, since their rate differs from the other channels': {others}.")
    return [rows[index] for index in kept], tuple(names[index] for index in kept), usual


def _scale_of(path: Path, signal: Any) -> tuple[float, float]:
    """Gain and offset from a signal's digital values to its physical ones."""
    values = {}
    for field in ("physical_min", "physical_max", "digital_min", "digital_max"):
        try:
            values[field] = float(getattr(signal, field))
        except ValueError:
            raise WorkloadError(
                f"{path}: the header field '{field.replace('_', ' ')}imum' of {signal.label} "
                "is not a valid number. Export the file again."
            ) from None
    if values["digital_max"] == values["digital_min"]:
        raise WorkloadError(
            f"{path}: the header fields 'digital minimum' and 'digital maximum' of "
            f"{signal.label} are equal, so its samples have no scale. Export the file again."
        )
    gain = (values["physical_max"] - values["physical_min"]) / (
        values["digital_max"] - values["digital_min"]
    )
    return gain, values["physical_min"] - gain * values["digital_min"]


def _calibration(path: Path, signals: list[Any]) -> tuple[Floats, Floats, str | None]:
    """Gains and offsets that bring every channel to the unit that most of them have."""
    unit, factors = common_unit([signal.physical_dimension for signal in signals])
    scales = np.array([_scale_of(path, signal) for signal in signals]) * factors[:, None]
    return scales[:, :1], scales[:, 1:], unit


def _annotations(file: EdfFile, sfreq: float) -> tuple[list[Marker], list[int], float]:
    """Markers in signal time, the records that follow a gap, and the first record's delay."""
    found: list[tuple[float, float, str]] = []
    starts: list[tuple[int, float]] = []  # the first record of each unbroken stretch, and its time
    expected = 0.0
    for record, content in enumerate(file.annotation_records()):
        lists = _ANNOTATION.findall(content)
        time = float(lists[0][0]) if lists and lists[0][2].startswith(b"\x14") else expected
        if not starts or (file.discontinuous and abs(time - expected) > 1 / sfreq):
            starts.append((record, time))
        expected = time + file.record_seconds
        for onset, duration, texts in lists if len(found) <= MAX_MARKERS else ():
            seconds = float(duration or 0)
            found += [(float(onset), seconds, _text(t)) for t in texts.split(b"\x14") if t.strip()]
    if not starts:
        return [], [], 0.0
    records, times = np.array(starts).T
    edges = np.append(records, file.n_records) * file.record_seconds

    def signal_time(time: float) -> float:
        stretch = max(0, int(np.searchsorted(times, time, side="right")) - 1)
        end = edges[stretch + 1] if stretch + 1 < len(times) else np.inf
        return round(float(min(edges[stretch] + time - times[stretch], end)), 9)

    markers = [
        Marker(signal_time(onset), round(signal_time(onset + length) - signal_time(onset), 9), text)
        for onset, length, text in found
    ]
    return markers, [record for record, _ in starts[1:]], starts[0][1]


def _text(content: bytes) -> str:
    try:
        return content.decode().strip()
    except UnicodeDecodeError:
        return content.decode("latin-1").strip()


def _triggers(file: EdfFile, signals: Any) -> list[Marker]:
    scanners = {row: TriggerScanner() for row, s in enumerate(signals) if is_trigger(s.label)}
    for block in file.blocks() if scanners else ():
        decoded = block.signals
        for row, scanner in scanners.items():
            codes = decoded[row].digital
            if file.is_bdf and signals[row].label.casefold() == "status":
                scanner.push(codes & _BIOSEMI_TRIGGER_BITS)
                continue
            with suppress(WorkloadError):  # a trigger channel with no scale holds plain codes
                gain, offset = _scale_of(file.path, signals[row])
                codes = np.round(codes * gain + offset)
            scanner.push(codes)
    return [
        marker
        for row, scanner in scanners.items()
        for marker in scanner.markers(signals[row].samples_per_data_record / file.record_seconds)
    ]


def _start_time(field: bytes) -> float | None:
    """EDF stores no time zone, so the clock time is taken as UTC, as MNE takes it."""
    with suppress(ValueError):
        day, month, year, hour, minute, second = map(int, re.findall(rb"\d\d?", field))
        year += 1900 if year >= 85 else 2000
        start = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
        return None if start == _ANONYMOUS_START else start.timestamp()
    return None
