"""Every other format that MNE reads: ANT and Neuroscan .cnt, GDF, EGI, Curry and more."""

import logging
import os
import re
import struct
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne
import numpy as np

from calibration.readers.formats import format_of
from calibration.readers.through_mne.bci2000 import read_bci2000
from calibration.readers.through_mne.persyst import read_persyst
from calibration.readers.through_mne.raw import QUIET, read_raw
from calibration.recording import ReadOptions, Recording
from calibration.recording.textfile import read_head
from models.errors import WorkloadError

# MNE looks for these only after steps that may fail in other words.
_PACKAGES = {"ANT CNT": "antio", "Curry": "curryreader"}
_MISSING_PACKAGE = re.compile(r"pip install ([\w.-]+)|No module named '(\w+)")
_ONE_AT_A_TIME = threading.Lock()  # MNE's log level and standard output are the whole process's


class _OtherThreadsOnly:
    """Standard output without what the thread that made this prints."""

    def __init__(self) -> None:
        self._output, self._muted = sys.stdout, threading.get_ident()

    def write(self, text: str, /) -> int:
        is_muted = self._output is None or threading.get_ident() == self._muted
        return len(text) if is_muted else self._output.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._output, name)


@contextmanager
def _silenced() -> Iterator[None]:
    """Keep libraries off standard output: mffpy prints a remark each time that it reads."""
    with _ONE_AT_A_TIME, mne.use_log_level(QUIET), redirect_stdout(_OtherThreadsOnly()):
        # While the root logger has a handler, curryreader's call of basicConfig changes nothing.
        logging.root.addHandler(placeholder := logging.NullHandler())
        try:
            yield
        finally:
            logging.root.removeHandler(placeholder)


def read_other(path: Path, options: ReadOptions) -> Recording:
    """Any other format that MNE reads. A package that it lacks for that is named."""
    kind = format_of(path)
    if kind in _PACKAGES and find_spec(_PACKAGES[kind]) is None:
        raise _needs(path, kind, _PACKAGES[kind])
    try:
        with _silenced():
            raw = _reader_of(kind)(path)
    except Exception as error:
        if missing := _MISSING_PACKAGE.search(str(error)):
            raise _needs(path, kind, missing[1] or missing[2]) from error
        if kind == "FieldTrip":
            raise WorkloadError(
                f"{path} is a MATLAB file with no continuous FieldTrip structure called data. "
                "Save it as an EEGLAB .set, as EDF, or as CSV with a row for each sample."
            ) from error
        raise
    notes = []
    if kind == "ANT CNT" and not len(raw.annotations) and not path.with_suffix(".evt").is_file():
        notes.append("There is no .evt file beside it, in which eego keeps the markers.")
    unit = "µV" if kind == "BCI2000" else "V"
    fetch = _silenced()(raw.get_data)
    return read_raw(raw, path, kind, options, unit=unit, fetch=fetch, notes=notes)


def _needs(path: Path, kind: str, package: str) -> WorkloadError:
    mend = f"Install it with: pip install {package}"
    if package.isidentifier() and find_spec(package):
        mend = f"It is there, but does not load. Run: pip install --force-reinstall {package}"
    return WorkloadError(
        f"{path} is in the format {kind}, which needs the package {package}. {mend}"
    )


def _reader_of(kind: str) -> Callable[..., Any]:
    """MNE's reader for a format. `read_raw` tries several for one ending, and hides the cause."""
    readers: dict[str, Callable[..., Any]] = {
        "ANT CNT": _read_ant,
        "Neuroscan CNT": _read_neuroscan,
        "GDF": mne.io.read_raw_gdf,
        "EGI": mne.io.read_raw_egi,
        "Curry": mne.io.read_raw_curry,
        "BCI2000": read_bci2000,
        "Persyst": read_persyst,
        # Piece by piece, MNE misreads whatever does not start on a record of five samples.
        "NEDF": partial(mne.io.read_raw_nedf, preload=True),
        "Nicolet": partial(mne.io.read_raw_nicolet, ch_type="eeg"),
        "FieldTrip": partial(mne.io.read_raw_fieldtrip, info=None),
    }
    return readers.get(kind, mne.io.read_raw)


def _read_ant(path: Path) -> Any:
    """antio ends the whole process on a file with no `info` chunk, so that is looked for first."""
    with path.open("rb") as file:
        chunk = struct.Struct("<4sQ" if file.read(4) == b"RF64" else "<4sI")
        file.seek(chunk.size + 4)
        while len(start := file.read(chunk.size)) == chunk.size:
            name, size = chunk.unpack(start)
            if name == b"info":
                return mne.io.read_raw_ant(path)
            file.seek(size + size % 2, os.SEEK_CUR)
    raise WorkloadError(
        f"{path} is an ANT file that is cut short, or has no recording information. Copy it "
        "again, or export it from ANT's software as BrainVision or EDF."
    )


def _read_neuroscan(path: Path) -> Any:
    # MNE's other header layout takes every channel with a name of five letters for a bad one.
    read = partial(mne.io.read_raw_cnt, path, header="new")
    try:
        return read()
    except RuntimeError as error:
        if "number of bytes per sample" not in str(error):
            raise
    return read(data_format=_neuroscan_format(path), recompute_n_samples=True)


def _neuroscan_format(path: Path) -> str:
    """Tell int16 from int32 samples by whether every second 16-bit word hardly changes."""
    head = read_head(path, 2**21)
    (n_channels,) = struct.unpack_from("<H", head, 370)
    (end,) = struct.unpack_from("<I", head, 886)
    samples = head[900 + 75 * n_channels : end]
    halves = np.frombuffer(samples, "<i2", len(samples) // (4 * n_channels) * 2 * n_channels)
    steps = np.abs(np.diff(halves.reshape(-1, n_channels, 2).astype(float), axis=0))
    lower, upper = steps.mean(axis=(0, 1))
    return "int32" if upper < 0.05 * lower else "int16"
