"""FIF, MNE's own format."""

import struct
from pathlib import Path

import mne

from calibration.readers.finishing import cut_short
from calibration.readers.through_mne.raw import QUIET, read_raw
from calibration.recording import ReadOptions, Recording

_FIF_BLOCK_START, _FIF_BLOCK_END = 104, 105


def read_fif(path: Path, options: ReadOptions) -> Recording:
    """A FIF file of raw data."""
    raw = mne.io.read_raw_fif(path, allow_maxshield="yes", verbose=QUIET)
    # MNE does not tell that a FIF file stops early, and fails only on reading its last buffer.
    last_file = Path(raw.filenames[-1])
    notes = []
    if last_file.suffix != ".gz" and not _fif_is_closed(last_file):
        notes.append(cut_short(path, "it has no end", options))
        raw.crop(tmax=max(raw.times[-1] - raw.buffer_size_sec, 0), verbose=QUIET)
    return read_raw(raw, path, "FIF", options, notes=notes)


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
