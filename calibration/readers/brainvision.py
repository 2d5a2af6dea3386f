"""BrainVision: header and samples through MNE, markers read here to the exact sample."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import unquote

import mne
import numpy as np

from calibration.readers.finishing import cut_short, finish, in_bounds
from calibration.readers.mne_formats import QUIET, draft_of
from calibration.recording import Marker, ReadOptions, Recording
from calibration.recording.textfile import read_head
from calibration.recording.units import common_unit, microvolts_in
from calibration.recording.writer import FORMAT_VERSION, SIGNATURE
from models.errors import WorkloadError

_MAX_BYTES = 2**26
_SAMPLE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
# Type, description, position from 1, size in samples, channel and, for a new segment, its date.
_MARKER = re.compile(r"^Mk\d+=([^,\n]*),([^,\n]*), *(\d+), *(\d*),[^,\n]*(?:,(\d{20}))?", re.M)


def read_brainvision(path: Path, options: ReadOptions) -> Recording:
    header = _decode(path)
    version = re.search(rf"^{SIGNATURE}(\d+)", header, re.MULTILINE)
    if version and int(version[1]) > FORMAT_VERSION:
        raise WorkloadError(f"{path} was recorded by a newer release. Upgrade to read it.")
    data_path = _companion(path, _field(header, "DataFile"), (".eeg", ".dat"))
    if data_path is None:
        raise WorkloadError(
            f"{path} keeps its samples in {_field(header, 'DataFile') or 'a .eeg file'}, which is "
            "missing. Put the .vhdr, .vmrk and .eeg files in one folder."
        )
    # Our own files are meant to be read after a crash, and while they grow.
    notes = _check_length(
        path, data_path, header, replace(options, salvage=True) if version else options
    )
    raw = mne.io.read_raw_brainvision(
        path, overrides={"data_fname": data_path.absolute(), "marker_fname": False}, verbose=QUIET
    )
    marker_path = _companion(path, _field(header, "MarkerFile"), (".vmrk",))
    if marker_path is None and _field(header, "MarkerFile"):
        notes.append("The marker file is missing, so markers and pauses are unknown.")
    marker_text = _decode(marker_path) if marker_path else ""

    if version:
        return _as_recorded(path, raw, marker_text, notes, options)
    units = re.findall(r"^Ch\d+=[^,\n]*,[^,\n]*,[^,\n]*,([^,\n]*)", header, re.MULTILINE)
    unit = common_unit(units)[0] or "µV"
    draft = draft_of(raw, path, "BrainVision", options, scale=1e6 / (microvolts_in(unit) or 1))
    return finish(_with_markers(draft, marker_text, notes, ours=False), options, unit)


def _as_recorded(
    path: Path, raw: mne.io.BaseRaw, marker_text: str, notes: list[str], options: ReadOptions
) -> Recording:
    """Our own file holds just what the pipeline was given, so nothing about it is judged again."""
    names = tuple(unquote(name, errors="surrogatepass") for name in raw.ch_names)
    draft = draft_of(raw, path, "BrainVision", options, scale=1e6, keep_all=not options.montage)
    exact = replace(
        draft,
        ch_names=draft.ch_names if options.montage else names,
        # Rounding to the stored float32 undoes MNE's trip through volts, bit for bit.
        read=lambda start, stop: draft.read(start, stop).astype(np.float32),
    )
    exact = _with_markers(exact, marker_text, notes, ours=True)
    return finish(exact, options, "µV") if options.unit else in_bounds(exact)


def _with_markers(draft: Recording, text: str, notes: list[str], *, ours: bool) -> Recording:
    markers, gaps, start_time = list(draft.markers), [], None
    for kind, description, position, size, date in _MARKER.findall(text):
        sample = max(int(position) - 1, 0)
        if kind == "New Segment":
            gaps.append(sample)
            if sample == 0:
                with suppress(ValueError):
                    start = datetime.strptime(date, "%Y%m%d%H%M%S%f")
                    start_time = start.replace(tzinfo=UTC).timestamp()
            continue
        length = int(size or 0)
        if ours:
            label = unquote(description, errors="surrogatepass")
        else:
            label = (description.strip() or kind).replace("\\1", ",")
            length = 0 if length == 1 else length  # the format's way to say "a moment"
        markers.append(Marker(sample / draft.sfreq, length / draft.sfreq, label))
    return replace(
        draft,
        markers=tuple(markers),
        gaps=tuple(gaps),
        start_time=start_time,
        notes=(*draft.notes, *notes),
    )


def _decode(path: Path) -> str:
    content = read_head(path, _MAX_BYTES).replace(b"\r\n", b"\n")
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")  # what the format calls ANSI


def _field(header: str, name: str) -> str:
    match = re.search(rf"^{name} *=(.*)", header, re.MULTILINE | re.IGNORECASE)
    return match[1].strip() if match else ""


def _companion(path: Path, stated: str, suffixes: tuple[str, ...]) -> Path | None:
    """The file that the header names or, where all three were renamed, the one beside it."""
    name = stated.replace("$b", path.stem).replace("\\", "/").rpartition("/")[2]
    candidates = [path.parent / name, *(path.with_suffix(suffix) for suffix in suffixes)]
    return next((file for file in candidates if file.is_file()), None)


def _check_length(path: Path, data_path: Path, header: str, options: ReadOptions) -> list[str]:
    size = data_path.stat().st_size
    width = _SAMPLE_BYTES.get(_field(header, "BinaryFormat"), 0)
    frame = width * int(_field(header, "NumberOfChannels") or 0)
    if size == 0 or size < frame:
        raise WorkloadError(f"{path} holds no samples: {data_path.name} is empty. Copy it again.")
    if frame == 0 or (
        size % frame == 0 and size // frame >= int(_field(header, "DataPoints") or 0)
    ):
        return []
    if _field(header, "DataOrientation") == "VECTORIZED":
        raise WorkloadError(
            f"{path}: {data_path.name} is cut short, and it stores one channel after another, so "
            "whole channels are missing. Copy it again."
        )
    return [cut_short(path, f"{data_path.name} ends before its last sample does", options)]
