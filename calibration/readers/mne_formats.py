"""EEGLAB and FIF, and what BrainVision shares with them: reading through MNE."""

import re
import struct
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from calibration.readers.finishing import cut_short, finish, whole_rate
from calibration.readers.matlab import spool_matrix
from calibration.readers.spool import Spool
from calibration.readers.triggers import TriggerScanner, is_trigger
from calibration.recording import Marker, ReadOptions, Recording
from calibration.recording.channels import pick_eeg
from models.arrays import Floats
from models.errors import WorkloadError

QUIET = "critical"  # MNE logs to standard output, which --json keeps for itself
_BREAK = re.compile(r"((BAD|EDGE) )?boundary|BAD_ACQ_SKIP", re.IGNORECASE)
_SCAN_VALUES = 2**20
_FIF_BLOCK_START, _FIF_BLOCK_END = 104, 105

Fetch = Callable[[list[int], int, int], Floats]  # rows, start and stop to volts


def read_fif(path: Path, options: ReadOptions) -> Recording:
    raw = mne.io.read_raw_fif(path, allow_maxshield="yes", verbose=QUIET)
    # MNE does not tell that a FIF file stops early, and fails only on reading its last buffer.
    last_file = Path(raw.filenames[-1])
    notes = []
    if last_file.suffix != ".gz" and not _fif_is_closed(last_file):
        notes.append(cut_short(path, "it has no end", options))
        raw.crop(tmax=max(raw.times[-1] - raw.buffer_size_sec, 0), verbose=QUIET)
    draft = _with_annotations(draft_of(raw, path, "FIF", options), raw)
    return finish(replace(draft, notes=(*draft.notes, *notes)), options, "V")


def _fif_is_closed(path: Path) -> bool:
    with path.open("rb") as file:
        position, depth = 0, 0
        while len(tag := file.read(16)) == 16:
            kind, _, size, following = struct.unpack(">iiii", tag)
            depth += (kind == _FIF_BLOCK_START) - (kind == _FIF_BLOCK_END)
            position = following if following > position else position + 16 + max(size, 0)
            if following == -1:
                break
            file.seek(position)
    return depth == 0


def read_eeglab(path: Path, options: ReadOptions) -> Recording:
    try:
        raw = mne.io.read_raw_eeglab(path, verbose=QUIET)
    except FileNotFoundError as error:
        raise WorkloadError(
            f"{path} keeps its samples in a .fdt file, which is missing. Put it in the same folder."
        ) from error
    except TypeError as error:
        if "trials" not in str(error):
            raise
        raise WorkloadError(
            f"{path} is cut into epochs. Save the continuous data set from EEGLAB instead."
        ) from error
    shape = (len(raw.ch_names), int(raw.n_times))
    data_path = Path(raw.filenames[0])
    fetch, notes = None, []
    if data_path.suffix.lower() == ".set":
        if (spool := spool_matrix(path, "data", shape)) is not None:
            fetch = partial(_volts_from, spool)
    elif (present := data_path.stat().st_size // (4 * shape[0])) < shape[1]:
        evidence = f"{data_path.name} holds {present} of {shape[1]} samples"
        notes.append(cut_short(path, evidence, options))
        raw.crop(tmax=max(present - 1, 0) / raw.info["sfreq"], verbose=QUIET)
    draft = _with_annotations(draft_of(raw, path, "EEGLAB", options, scale=1e6, fetch=fetch), raw)
    return finish(replace(draft, notes=(*draft.notes, *notes)), options, "µV")


def _volts_from(spool: Spool, rows: list[int], start: int, stop: int) -> Floats:
    return spool.read(start, stop)[rows].astype(np.float64) * 1e-6


def draft_of(
    raw: Any,
    path: Path,
    kind: str,
    options: ReadOptions,
    scale: float = 1,
    *,
    keep_all: bool = False,
    fetch: Fetch | None = None,
) -> Recording:
    """The EEG and the trigger channels of an MNE recording, whose volts are times `scale`."""
    types = raw.get_channel_types()
    if keep_all:
        rows, names = list(range(len(types))), tuple(raw.ch_names)
    else:
        rows, names = pick_eeg(raw.ch_names, types, options.montage)
    sfreq = whole_rate(raw.info["sfreq"])
    volts: Fetch = fetch or partial(raw.get_data, verbose=QUIET)

    def read(start: int, stop: int) -> Floats:
        return volts(rows, start, stop) * scale

    date = raw.info["meas_date"]
    bad = [
        name for row, name in zip(rows, names, strict=True) if raw.ch_names[row] in raw.info["bads"]
    ]
    return Recording(
        path=path,
        format=kind,
        ch_names=names,
        sfreq=sfreq,
        n_samples=int(raw.n_times),
        read=read,
        start_time=date.timestamp() + raw.first_time if date else None,
        markers=() if keep_all else tuple(_triggers(raw, volts, types, sfreq)),
        notes=(f"The file marks these channels as bad: {', '.join(bad)}.",) if bad else (),
    )


def _triggers(raw: Any, volts: Fetch, types: list[str], sfreq: float) -> list[Marker]:
    rows = [
        row for row, name in enumerate(raw.ch_names) if types[row] == "stim" or is_trigger(name)
    ]
    # Neuromag's summed channel repeats what its single lines say.
    rows = [row for row in rows if raw.ch_names[row] in ("STI101", "STI 014")] or rows
    scanners = [TriggerScanner() for _ in rows]
    step = max(1, _SCAN_VALUES // len(raw.ch_names))
    for start in range(0, raw.n_times if rows else 0, step):
        block = volts(rows, start, min(start + step, raw.n_times))
        for row, scanner, codes in zip(rows, scanners, block, strict=True):
            # MNE scales a trigger channel that it took for EEG from µV to volts.
            scanner.push(np.round(codes * (1e6 if types[row] == "eeg" else 1)))
    return [marker for scanner in scanners for marker in scanner.markers(sfreq)]


def _with_annotations(draft: Recording, raw: Any) -> Recording:
    markers, gaps = list(draft.markers), []
    for annotation in raw.annotations:
        onset = float(annotation["onset"] - raw.first_time)
        duration = float(np.nan_to_num(annotation["duration"]))
        label = str(annotation["description"])
        if not _BREAK.fullmatch(label):
            markers.append(Marker(onset, duration, label))
            continue
        # EEGLAB puts a boundary half-way between two samples; its duration is what was cut out.
        gaps.append(int(np.ceil(onset * draft.sfreq - 0.25)))
        if label.upper() == "BAD_ACQ_SKIP":
            gaps.append(round((onset + duration) * draft.sfreq))
    return replace(draft, markers=tuple(markers), gaps=tuple(gaps))
