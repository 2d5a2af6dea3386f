"""Opening a recording of any supported format."""

import os
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from calibration.readers.finishing import naming_errors
from calibration.readers.formats import check_is_read, format_of, is_one_recording, main_file
from calibration.recording import ReadOptions, Recording
from calibration.recording.folders import folder_notes, recorded_folders
from calibration.recording.limits import check_sfreq
from calibration.recording.markers import kind_of_text
from calibration.recording.writer import PART_FILE, list_parts
from models.arrays import Floats
from models.errors import WorkloadError, check_type
from models.wording import first_few

if TYPE_CHECKING:
    from mne.io import BaseRaw

Openable: TypeAlias = "str | os.PathLike[str] | BaseRaw"

# Format: module and function. Imported on use, since MNE alone takes half a second to load.
_READERS = {
    "EDF": ("edf.reader", "read_edf"),
    "BDF": ("edf.reader", "read_edf"),
    "BrainVision": ("through_mne.brainvision", "read_brainvision"),
    "EEGLAB": ("through_mne.eeglab", "read_eeglab"),
    "FIF": ("through_mne.fif", "read_fif"),
    "XDF": ("xdf.reader", "read_xdf"),
    "text": ("text.reader", "read_text_export"),
}
_ANY_OTHER = ("through_mne.others", "read_other")
_NO_OPTIONS = ReadOptions()
LATER_RUNS = "Later runs are recordings of their own"  # how that note begins


def open_recording(path: Openable, options: ReadOptions = _NO_OPTIONS) -> Recording:
    """Open the EEG of one recording. Samples stay where they are until they are read.

    Parameters
    ----------
    path : str, path or mne.io.Raw
        A file of any format that docs/files.md lists, or a folder that `--record` wrote, whose
        parts are joined with a gap between them. A Raw's volts are converted, its annotations
        become markers and its boundaries gaps, and its bad channels and spans are read as NaN.
    options : ReadOptions
        What the file does not say about itself.

    Returns
    -------
    Recording
        In µV. Its `notes` name whatever was corrected or left out.
    """
    parts = open_parts(path, options)
    return parts[0] if len(parts) == 1 else _joined(parts)


def open_parts(path: Openable, options: ReadOptions = _NO_OPTIONS) -> list[Recording]:
    """Open a file or a Raw as one part, or the parts of a `--record` folder in order."""
    check_type("options", options, ReadOptions, "ReadOptions(sfreq=250)")
    if not isinstance(path, str | os.PathLike):
        from calibration.readers.through_mne.raw import from_raw

        return [with_triggers(from_raw(path, options), options)]
    path = Path(path)
    if not path.is_dir() or is_one_recording(path):
        is_part = path.is_file() and PART_FILE.fullmatch(path.name)
        notes = folder_notes(path, options.salvage) if is_part else []
        recording = _open_file(main_file(path), options)
        return [replace(recording, notes=(*recording.notes, *notes))]
    notes = folder_notes(path, options.salvage)
    # A crash can leave a last part that never got a sample.
    samples = {part: part.with_suffix(".eeg") for part in list_parts(path)}
    parts = [part for part, file in samples.items() if not file.is_file() or file.stat().st_size]
    if not parts and (inner := [str(run) for run in recorded_folders(path) if run != path]):
        raise WorkloadError(
            f"{path} holds recorded folders: {first_few(inner, 6)}. "
            "Name one of them. `workload report`, `manifest` and `export` take them all."
        )
    if not parts:
        raise WorkloadError(
            f"{path} is a folder with no recorded samples (part-0001.vhdr and so on). Name a file "
            "in it, or a folder that --record wrote. For BIDS and STEW, see: workload manifest"
        )
    first, *rest = (_open_file(part, options) for part in parts)
    if later := sorted(folder.name for folder in path.glob("run-*") if list_parts(folder)):
        notes.append(f"{LATER_RUNS}, in the folders {', '.join(later)}.")
    return [replace(first, notes=(*first.notes, *notes)), *rest]


def _open_file(path: Path, options: ReadOptions) -> Recording:
    kind = format_of(path)
    if kind == "text":
        check_is_read(path)
    if kind in ("text", "XDF") and options.sfreq is not None:
        check_sfreq(options.sfreq, "--sfreq")
    module, function = _READERS.get(kind, _ANY_OTHER)
    reader = getattr(import_module(f"calibration.readers.{module}"), function)
    with naming_errors(path, kind):
        recording: Recording = reader(path, options)
    return with_triggers(recording, options)


def with_triggers(recording: Recording, options: ReadOptions) -> Recording:
    """Let the triggers of a run without --triggers start conditions, or say how they can."""
    if not any(marker.kind == "trigger" for marker in recording.markers):
        return recording
    if not options.triggers:
        note = "The recorded triggers start no conditions. With --triggers they do."
        return replace(recording, notes=tuple(dict.fromkeys((*recording.notes, note))))
    markers = (
        replace(marker, kind=kind_of_text(marker.label)) if marker.kind == "trigger" else marker
        for marker in recording.markers
    )
    return replace(recording, markers=tuple(markers))


def unlike_parts(parts: Sequence[Recording]) -> list[str]:
    """A sentence for each part that cannot be joined to the first."""
    return [
        f"{part.path.name} has other channels or another rate than {parts[0].path.name}."
        for part in parts
        if (part.ch_names, part.sfreq) != (parts[0].ch_names, parts[0].sfreq)
    ]


def _joined(parts: list[Recording]) -> Recording:
    first = parts[0]
    if odd := unlike_parts(parts):
        raise WorkloadError(f"{odd[0]} Name one part of {first.path.parent}, or give it to score.")
    starts = [0, *accumulate(part.n_samples for part in parts)]
    placed = list(zip(starts, parts, strict=False))

    def read(start: int, stop: int) -> Floats:
        since = max(bisect_right(starts, start, hi=len(parts)) - 1, 0)
        pieces = [part.read(start - at, stop - at) for at, part in placed[since:] if at < stop]
        return np.hstack(pieces) if pieces else first.read(0, 0)

    return replace(
        first,
        path=first.path.parent,
        n_samples=starts[-1],
        read=read,
        markers=tuple(
            replace(marker, onset=marker.onset + at / first.sfreq)
            for at, part in placed
            for marker in part.markers
        ),
        gaps=tuple(at + gap for at, part in placed for gap in (0, *part.gaps))[1:],
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        filled=tuple((at + start, at + stop) for at, part in placed for start, stop in part.filled),
        gap_times=tuple(
            (at + gap, time)
            for at, part in placed
            for gap, time in ((0, part.start_time), *part.gap_times)
            if at + gap and time is not None
        ),
    )
