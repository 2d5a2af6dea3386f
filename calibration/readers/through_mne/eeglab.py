"""EEGLAB's continuous data sets, in one file or two."""

from functools import partial
from pathlib import Path

import mne
import numpy as np

from calibration.readers.finishing import cut_short
from calibration.readers.spool import Spool
from calibration.readers.through_mne.matlab import spool_matrix
from calibration.readers.through_mne.raw import QUIET, read_raw
from calibration.recording import ReadOptions, Recording
from models.arrays import Floats
from models.errors import WorkloadError


def read_eeglab(path: Path, options: ReadOptions) -> Recording:
    """A continuous .set file."""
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
    return read_raw(raw, path, "EEGLAB", options, unit="µV", fetch=fetch, notes=notes)


def _volts_from(spool: Spool, rows: list[int], start: int, stop: int) -> Floats:
    return spool.read(start, stop)[rows].astype(np.float64) * 1e-6
