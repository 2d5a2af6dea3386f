"""An EDF or BDF file's header and data records, through edfio.

edfio maps a whole EDF into memory and loads a whole BDF, so it is handed the header and a few
data records at a time. That also lets a faulty header be mended first.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import edfio

from calibration.readers.finishing import cut_short
from calibration.recording import ReadOptions
from calibration.recording.limits import MAX_SIGNALS
from models.errors import WorkloadError

_ANONYMOUS_START = datetime(1985, 1, 1, tzinfo=UTC)
_BATCH_BYTES = 2**19
_MAX_RECORD_BYTES = 2**28
# Where each field of the signal headers starts, in bytes per signal.
_RANGE_FIELDS, _PREFILTER_FIELD, _LENGTH_FIELD = 104, 136, 216


class EdfFile:
    """The layout of one file, and its data records on demand."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        self.notes: list[str] = []
        with path.open("rb") as file:
            header = file.read(256)
            self.is_bdf = header.startswith(b"\xff")
            stated = header[252:256] if len(header) == 256 else b"1"
            count = int(self._number(stated, "number of signals", 1, MAX_SIGNALS))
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
        self.records_per_batch = max(1, _BATCH_BYTES // self.record_bytes)
        ranges = slice(_RANGE_FIELDS * count, _PREFILTER_FIELD * count)
        fields = fields[: ranges.start] + fields[ranges].replace(b",", b".") + fields[ranges.stop :]
        # edfio needs only the signals' fields; the rest is set to what it expects.
        self._header = b"%s%-8d%44s%-8d%-8d%-4d%s" % (
            *(header[:184], len(header), b"", -1, 1, count, fields),
        )
        self.n_records = self._count_records(header[236:244], options)

    def decode(self, first: int, stop: int) -> Any:
        """The signals of these data records, as edfio decodes them."""
        stop = min(stop, self.n_records)
        with self.path.open("rb") as file:
            file.seek(len(self._header) + first * self.record_bytes)
            records = file.read((stop - first) * self.record_bytes)
        if len(records) < (stop - first) * self.record_bytes:
            raise ValueError("it ends sooner than it did when it was opened")
        n_records = b"%-8d" % (stop - first)
        content = self._header[:236] + n_records + self._header[244:] + records
        read = edfio.read_bdf if self.is_bdf else edfio.read_edf
        return read(content, header_encoding="latin-1").signals

    def annotation_records(self) -> Iterator[bytes]:
        """The bytes of each data record's annotations, without reading its samples."""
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


def _start_time(field: bytes) -> float | None:
    """EDF stores no time zone, so the clock time is taken as UTC, as MNE takes it."""
    with suppress(ValueError):
        day, month, year, hour, minute, second = map(int, re.findall(rb"\d\d?", field))
        year += 1900 if year >= 85 else 2000
        start = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
        return None if start == _ANONYMOUS_START else start.timestamp()
    return None
