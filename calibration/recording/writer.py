"""Recording to disk as the samples come, in BrainVision files that are whole at every moment.

The header never changes and holds no length, and samples and markers are only appended, so a
crash loses at most what had not been written yet.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from datetime import UTC, datetime
from io import FileIO
from pathlib import Path
from urllib.parse import quote

import numpy as np

from calibration.recording.markers import Marker, kind_of_text, marker_fields
from models.arrays import Bools, Floats
from models.errors import WorkloadError

FORMAT_VERSION = 3
SIGNATURE = "; Written by eeg-workload-monitor, recording format "
PART_FILE = re.compile(r"part-(\d+)\.(?:vhdr|vmrk|eeg)")
# In a channel's name all else is percent-encoded: it could break the header's line.
_PLAIN = " !\"#$&'()*+-./:;<=>?@^_`{|}~"


def next_part(folder: Path) -> Path:
    """The name for a new recording in this folder, after every part already there."""
    taken = [int(m[1]) for file in folder.glob("part-*") if (m := PART_FILE.fullmatch(file.name))]
    return folder / f"part-{max(taken, default=0) + 1:04d}.vhdr"


def list_parts(folder: Path) -> list[Path]:
    """The headers of a recorded folder's parts, in order. Any other path has none."""
    headers = (PART_FILE.fullmatch(file.name) for file in folder.glob("part-*.vhdr"))
    return [folder / m[0] for m in sorted(filter(None, headers), key=lambda m: int(m[1]))]


class RecordingWriter(AbstractContextManager["RecordingWriter"]):
    """Writes float32 µV. Never overwrites. Not thread-safe."""

    def __init__(
        self, path: Path, ch_names: Sequence[str], sfreq: float, start_time: float | None = None
    ) -> None:
        self.path = path
        self.n_samples = 0
        self._n_channels = len(ch_names)
        self._sfreq = sfreq
        self._n_markers = 0
        self._last_gap = 0
        data_path, marker_path = path.with_suffix(".eeg"), path.with_suffix(".vmrk")
        for file in (path, data_path, marker_path):
            if os.path.lexists(file):
                raise WorkloadError(f"{file} exists already. Record under another name.")
        common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={data_path.name}\n"
        with self._reporting_errors(), ExitStack() as opened:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._data = opened.enter_context(FileIO(data_path, "x"))
            self._markers = opened.enter_context(FileIO(marker_path, "x"))
            title = "Brain Vision Data Exchange Marker File, Version 1.0\n\n"
            self._append(self._markers, f"{title}{common}\n[Marker Infos]\n".encode())
            self._add_segment(start_time)
            # Last, so that a header never points at files that are not there.
            with FileIO(path, "x") as header:
                self._append(header, _header(common, marker_path, ch_names, sfreq).encode())
                os.fsync(header.fileno())
            self._files = opened.pop_all()

    def write(self, samples: Floats, filled: Bools | None = None) -> None:
        """Append (n_channels, n_samples). `filled`, (n_samples,), flags stand-ins for lost ones."""
        if samples.ndim != 2 or samples.shape[0] != self._n_channels:
            raise ValueError(f"Expected {self._n_channels} channels by samples: {samples.shape}")
        with np.errstate(over="ignore"):
            self._append(self._data, samples.T.astype("<f4").tobytes())
        first, self.n_samples = self.n_samples, self.n_samples + samples.shape[1]
        if filled is not None:
            edges = np.flatnonzero(np.diff(filled, prepend=False, append=False))
            for start, stop in edges.reshape(-1, 2).tolist():
                self._add_marker(f"Filled,,{first + start + 1},{stop - start},0")

    def mark(
        self,
        label: str,
        sample: int | None = None,
        duration_seconds: float = 0,
        kind: str = "",
        value: float | None = None,
    ) -> None:
        """Mark a sample; by default the next one. Without a `kind`, the label is bare text."""
        position = (self.n_samples if sample is None else sample) + 1
        size = round(duration_seconds * self._sfreq)
        marker = Marker(position, size, label, kind or kind_of_text(label, size), value)
        self._add_marker(f"{marker_fields(marker)},{position},{size},0")

    def gap(self, time: float | None = None) -> None:
        """The next sample, taken at `time` in Unix seconds, does not follow on from the last."""
        if self.n_samples > self._last_gap:
            self._add_segment(time)
            self._last_gap = self.n_samples

    def flush(self) -> None:
        """Make what was written outlast a power cut. It outlasts a killed process anyway."""
        with self._reporting_errors():
            os.fsync(self._data.fileno())
            os.fsync(self._markers.fileno())

    def close(self) -> None:
        """Write what is left. A second call does nothing."""
        if not self._data.closed:
            with self._files:
                self.flush()

    def __exit__(self, *_: object) -> None:
        self.close()

    def _add_segment(self, time: float | None) -> None:
        date = "" if time is None else f",{datetime.fromtimestamp(time, UTC):%Y%m%d%H%M%S%f}"
        self._add_marker(f"New Segment,,{self.n_samples + 1},1,0{date}")

    def _add_marker(self, fields: str) -> None:
        self._append(self._markers, f"Mk{self._n_markers + 1}={fields}\n".encode())
        self._n_markers += 1

    def _append(self, file: FileIO, content: bytes) -> None:
        with self._reporting_errors():
            end = file.tell()
            rest = memoryview(content)
            try:
                while rest:
                    rest = rest[file.write(rest) :]
            except OSError:
                # Half a sample would shift every later one into the wrong channel.
                file.truncate(end)
                file.seek(end)
                raise

    @contextmanager
    def _reporting_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise WorkloadError(
                f"Cannot record to {self.path}: {error.strerror}. "
                "Choose another place, or free some space."
            ) from error


def _escaped(text: str) -> str:
    """Readers trim a field, so a space at either end is escaped too."""
    return re.sub(r"^ | $", "%20", quote(text, safe=_PLAIN, errors="surrogatepass"))


def _header(common: str, marker_path: Path, ch_names: Sequence[str], sfreq: float) -> str:
    channels = "".join(
        f"Ch{number}={_escaped(name)},,1,µV\n" for number, name in enumerate(ch_names, start=1)
    )
    return (
        f"Brain Vision Data Exchange Header File Version 1.0\n{SIGNATURE}{FORMAT_VERSION}\n\n"
        f"{common}MarkerFile={marker_path.name}\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={len(ch_names)}\nSamplingInterval={1e6 / float(sfreq)!r}\n\n"
        f"[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n\n[Channel Infos]\n{channels}"
    )
