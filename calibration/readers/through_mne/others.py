"""Every other format that MNE reads: ANT and Neuroscan .cnt, GDF, EGI, Curry and more."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mne

from calibration.readers.formats import format_of
from calibration.readers.through_mne import QUIET, read_raw
from calibration.recording import ReadOptions, Recording
from models.errors import WorkloadError

_MISSING_PACKAGE = re.compile(r"pip install ([\w.-]+)|No module named '(\w+)")


def read_other(path: Path, options: ReadOptions) -> Recording:
    kind = format_of(path)
    try:
        raw = _reader_of(kind)(path, verbose=QUIET)
    except Exception as error:
        if missing := _MISSING_PACKAGE.search(str(error)):
            package = missing[1] or missing[2]
            raise WorkloadError(
                f"{path} is in the format {kind}, which needs the package {package}. "
                f"Install it with: pip install {package}"
            ) from error
        if kind == "FieldTrip":
            raise WorkloadError(
                f"{path} is a MATLAB file with no continuous FieldTrip structure called data. "
                "Save it as an EEGLAB .set, as EDF, or as CSV with a row for each sample."
            ) from error
        raise
    return read_raw(raw, path, kind, options)


def _reader_of(kind: str) -> Callable[..., Any]:
    """Where an ending serves several formats, MNE's own choice would hide why it failed."""
    readers: dict[str, Callable[..., Any]] = {
        "ANT CNT": mne.io.read_raw_ant,
        "Neuroscan CNT": mne.io.read_raw_cnt,
        "GDF": mne.io.read_raw_gdf,
        "EGI": mne.io.read_raw_egi,
        "Curry": mne.io.read_raw_curry,
        "BCI2000": mne.io.read_raw_bci2k,
        "Nicolet": partial(mne.io.read_raw_nicolet, ch_type="eeg"),
        "FieldTrip": partial(mne.io.read_raw_fieldtrip, info=None),
    }
    return readers.get(kind, mne.io.read_raw)
