"""BrainVision: header and samples through MNE, markers read here to the exact sample."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import mne
import numpy as np

from calibration.readers.annotations import annotation, with_annotations_applied
from calibration.readers.finishing import cut_short, finish, in_bounds
from calibration.readers.losses import joined
from calibration.readers.marked import Marked
from calibration.readers.small_tables import ini_field
from calibration.readers.through_mne.raw import QUIET, draft_of, read_raw
from calibration.recording import ReadOptions, Recording
from calibration.recording.channels import choose_channels
from calibration.recording.labels import STRAY_BYTES
from calibration.recording.markers import stored_marker
from calibration.recording.textfile import read_head
from calibration.recording.units import common_unit
from calibration.recording.writer import FORMAT_VERSION, SIGNATURE
from models.errors import WorkloadError

_MAX_BYTES = 2**26
_SAMPLE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
# Type, description, position from 1, size in samples, channel and, for a new segment, its date.
_MARKER = re.compile(r"^Mk\d+=([^,\n]*),([^,\n]*), *(\d+), *(\d*),([^,\n]*)(?:,(\d{20}))?", re.M)


def read_brainvision(path: Path, options: ReadOptions) -> Recording:
    """A .vhdr file with its samples and markers, such as a part that `--record` wrote."""
    header = _decode(path)
    signed = re.search(rf"^{SIGNATURE}(\d+)", header, re.MULTILINE)
    version = int(signed[1]) if signed else 0  # of our own recording format
    if version > FORMAT_VERSION:
        raise WorkloadError(f"{path} was recorded by a newer release. Upgrade to read it.")
    stated = ini_field(header, "DataFile")
    data_path = _companion(path, stated, (".eeg", ".dat"))
    if data_path is None:
        raise WorkloadError(
            f"{path} keeps its samples in {stated or 'a .eeg file'}, which is "
            "missing. Put the .vhdr, .vmrk and .eeg files in one folder."
        )
    # Our own files are meant to be read after a crash, and while they grow.
    notes = _check_length(
        path, data_path, header, replace(options, salvage=True) if version else options
    )
    raw = mne.io.read_raw_brainvision(
        path, overrides={"data_fname": data_path.absolute(), "marker_fname": False}, verbose=QUIET
    )
    marker_path = _companion(path, ini_field(header, "MarkerFile"), (".vmrk",))
    if marker_path is None and ini_field(header, "MarkerFile"):
        notes.append("The marker file is missing, so markers and pauses are unknown.")
    marker_text = _decode(marker_path) if marker_path else ""

    if version:
        return _as_recorded(path, raw, marker_text, version, notes, options)
    units = re.findall(r"^Ch\d+=[^,\n]*,[^,\n]*,[^,\n]*,([^,\n]*)", header, re.MULTILINE)
    unit = common_unit(units)[0] or "µV"
    annotate = partial(_with_markers, text=marker_text, version=0)
    return read_raw(raw, path, "BrainVision", options, unit=unit, notes=notes, annotate=annotate)


def _as_recorded(
    path: Path,
    raw: mne.io.BaseRaw,
    marker_text: str,
    version: int,
    notes: list[str],
    options: ReadOptions,
) -> Recording:
    """Read a file that `--record` wrote, without choosing channels or checking units again."""
    names = tuple(unquote(name, errors="surrogatepass") for name in raw.ch_names)
    rows = list(range(len(names)))
    if options.montage:
        channels = choose_channels(names, montage=options.montage)
        rows, names, notes = channels.rows, channels.names, [*notes, *channels.notes]
    volts = partial(raw.get_data, verbose=QUIET)
    draft = draft_of(raw, path, "BrainVision", rows, names, "µV", volts)
    exact = replace(
        draft,
        # Rounding to the stored float32 undoes MNE's trip through volts, bit for bit.
        read=lambda start, stop: draft.read(start, stop).astype(np.float32),
        notes=tuple(notes),
    )
    # In an export, events.tsv has the events.
    exact = Marked(path, options).with_events(_with_markers(exact, marker_text, version=version))
    return finish(exact, options, "µV") if options.unit else in_bounds(exact)


def _with_markers(draft: Recording, text: str, *, version: int) -> Recording:
    markers, filled, of_channels = list(draft.markers), [], set()
    segments: dict[int, float | None] = {}
    for kind, description, position, size, channel, date in _MARKER.findall(text):
        sample, length = max(int(position) - 1, 0), int(size or 0)
        if kind == "New Segment":
            segments[sample] = _unix_time(date) or segments.get(sample)
            continue
        if kind == "Filled" and version:
            filled.append((sample, min(sample + length, draft.n_samples)))
            continue
        onset, duration = sample / draft.sfreq, length / draft.sfreq
        if version:
            markers.append(stored_marker(onset, duration, kind, description, version))
        else:
            label = (description.strip() or kind).replace("\\1", ",")
            if kind.casefold() == "bad interval":  # its description only says who marked it
                label = kind if label == kind else f"{kind}/{label}"
            # A length of one sample is the format's way to say "a moment".
            markers.append(annotation(onset, 0.0 if length == 1 else duration, label))
            of_channels |= {markers[-1]} if channel.strip(" 0") else set()
    start_time = segments.pop(0, None)
    draft = replace(
        draft,
        markers=tuple(markers),
        gaps=tuple(segments),
        start_time=start_time,
        gap_times=tuple(sorted((at, time) for at, time in segments.items() if time is not None)),
        filled=tuple(joined([(start, stop) for start, stop in filled if start < stop])),
    )
    return draft if version else with_annotations_applied(draft, of_channels)


def _unix_time(date: str) -> float | None:
    with suppress(ValueError):
        return datetime.strptime(date, "%Y%m%d%H%M%S%f").replace(tzinfo=UTC).timestamp()
    return None


def _decode(path: Path) -> str:
    """The file's text, in UTF-8 or in Windows-1252, which the format calls ANSI."""
    return read_head(path, _MAX_BYTES).replace(b"\r\n", b"\n").decode(errors=STRAY_BYTES)


def _companion(path: Path, stated: str, suffixes: tuple[str, ...]) -> Path | None:
    """The file that the header names or, where all three were renamed, the one beside it."""
    name = stated.replace("$b", path.stem).replace("\\", "/").rpartition("/")[2]
    candidates = [path.parent / name, *(path.with_suffix(suffix) for suffix in suffixes)]
    return next((file for file in candidates if file.is_file()), None)


def _check_length(path: Path, data_path: Path, header: str, options: ReadOptions) -> list[str]:
    size = data_path.stat().st_size
    width = _SAMPLE_BYTES.get(ini_field(header, "BinaryFormat"), 0)
    frame = width * int(ini_field(header, "NumberOfChannels") or 0)
    if size == 0 or size < frame:
        raise WorkloadError(f"{path} holds no samples: {data_path.name} is empty. Copy it again.")
    if frame == 0 or (
        size % frame == 0 and size // frame >= int(ini_field(header, "DataPoints") or 0)
    ):
        return []
    if ini_field(header, "DataOrientation") == "VECTORIZED":
        raise WorkloadError(
            f"{path}: {data_path.name} is cut short, and it stores one channel after another, so "
            "whole channels are missing. Copy it again."
        )
    return [cut_short(path, f"{data_path.name} ends before its last sample does", options)]
