"""BCI2000 files. MNE reads the samples, but ignores the header's gains and channel names."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import mne
import numpy as np

from calibration.recording.textfile import read_head
from calibration.recording.units import microvolts_in
from models.arrays import Floats

_QUANTITY = re.compile(r"([+-]?[\d.]+(?:e[+-]?\d+)?)([a-z]*)", re.IGNORECASE)


def read_bci2000(path: Path) -> Any:
    """The file as an mne.io.Raw in volts, with its channels' names."""
    raw = mne.io.read_raw_bci2k(path, preload=True)
    first_line = read_head(path, 256).decode("latin-1")
    stated = dict(re.findall(r"(\w+)= *(\d+)", first_line.partition("\n")[0]))
    header = read_head(path, int(stated["HeaderLen"])).decode("latin-1")
    count = int(stated["SourceCh"])
    gains = _numbers(_entries(header, "SourceChGain"), count, 1.0)
    offsets = _numbers(_entries(header, "SourceChOffset"), count, 0.0)
    raw.apply_function(
        lambda counts: (counts - offsets) * gains * 1e-6, range(count), channel_wise=False
    )
    names = dict(zip(raw.ch_names[:count], _entries(header, "ChannelNames"), strict=False))
    named = {old: unquote(new) for old, new in names.items() if new != "%"}  # % is an empty entry
    return raw.rename_channels(named, allow_duplicates=True)


def _entries(header: str, name: str) -> list[str]:
    """A list parameter's entries. Before them stands their count, or their labels in braces."""
    found = re.search(rf"\s{name}= *(?:(\d+)|\{{(.*?)\}})(.*)", header)
    if found is None:
        return []
    return found[3].split()[: int(found[1]) if found[1] else len(found[2].split())]


def _numbers(entries: list[str], count: int, default: float) -> Floats:
    """A column with a number for each channel. A gain is in µV, unless it has a unit: 0.1muV."""
    numbers = np.full((count, 1), default)
    for row, entry in enumerate(entries[:count]):
        if quantity := _QUANTITY.fullmatch(entry):
            numbers[row] = float(quantity[1]) * (microvolts_in(quantity[2].replace("mu", "u")) or 1)
    return numbers
