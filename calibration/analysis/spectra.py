"""Each electrode's power spectrum, for each person and condition."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from operator import itemgetter

import numpy as np

from calibration.analysis.blocks import BlockResult
from calibration.analysis.statistics.differences import ByPerson
from calibration.recording import Recording
from calibration.scoring.table import Cell
from models.arrays import Floats
from models.channels import standard_name
from models.measures import WINDOW_SECONDS
from models.reading import POWER_BANDS, Reading

FREQUENCIES = np.arange(1, 45.1, 1 / WINDOW_SECONDS)
MAPPED_BANDS = ("theta", "alpha")
SPECTRUM_COLUMNS = (
    *("person", "group", "condition", "channel", "seconds", *POWER_BANDS),
    *(f"hz_{frequency:g}".replace(".", "_") for frequency in FREQUENCIES),
)
STRETCH_SECONDS = 20.0
_MOST_FAULTY = 0.25  # of a stretch's readings; beyond it the median is no longer safe
_FLAT = 0.1  # µV

Faults = list[tuple[float, tuple[str, ...]]]  # each reading's seconds and bad electrodes


@dataclass
class Spectrum:
    """The mean over some stretches of EEG, by electrode."""

    seconds: dict[str, float] = field(default_factory=dict)
    _sums: dict[str, Floats] = field(default_factory=dict)

    def add(self, channel: str, density: Floats, seconds: float) -> None:
        self.seconds[channel] = self.seconds.get(channel, 0.0) + seconds
        self._sums[channel] = self._sums.get(channel, 0.0) + seconds * density

    def merge(self, other: "Spectrum") -> None:
        for channel, seconds in other.seconds.items():
            self.add(channel, other.density(channel), seconds)

    def density(self, channel: str) -> Floats:
        """µV²/Hz at `FREQUENCIES`; NaN beyond half the sampling rate."""
        return self._sums[channel] / self.seconds[channel]

    def power(self, channel: str, band: str) -> float:
        """µV² in one of `POWER_BANDS`."""
        inside = slice(*FREQUENCIES.searchsorted(POWER_BANDS[band]))
        return float(self.density(channel)[inside].sum() / WINDOW_SECONDS)


Spectra = dict[tuple[str, str], Spectrum]  # by person and condition


def noting_faults(readings: Iterable[Reading], faults: Faults) -> Iterator[Reading]:
    """Pass the readings on, and keep in `faults` what `block_spectra` needs of them."""
    for reading in readings:
        faults.append((reading.elapsed, reading.bad_channels))
        yield reading


def block_spectra(
    parts: Sequence[Recording], results: Sequence[BlockResult], skip_seconds: float, faults: Faults
) -> Spectra:
    """The spectra of the blocks that count, from the signal as it was recorded.

    Each stretch gives the median of its periodograms (Welch 1967), which a blink or a movement in
    a few of them does not sway.
    """
    spectra: Spectra = defaultdict(Spectrum)
    for block in (result.block for result in results if result.counts):
        for part, first, last, start in _stretches(parts, block.start + skip_seconds, block.end):
            seconds = (last - first) / part.sfreq
            faulty = _faulty(faults, start, start + seconds)
            for channel, density in _densities(part, first, last):
                if channel not in faulty:
                    spectra[block.person, block.level].add(channel, density, seconds)
    return dict(spectra)


def _stretches(
    parts: Sequence[Recording], start: float, end: float
) -> Iterator[tuple[Recording, int, int, float]]:
    """The unbroken pieces of a span: the part, its samples, and their start in the recording."""
    offset = 0.0
    for part in parts:
        first = max(0, round((start - offset) * part.sfreq))
        last = min(part.n_samples, round((end - offset) * part.sfreq))
        for begin, stop in pairwise([first, *(at for at in part.gaps if first < at < last), last]):
            if stop - begin >= round(WINDOW_SECONDS * part.sfreq):
                n_pieces = max(1, round((stop - begin) / part.sfreq / STRETCH_SECONDS))
                for edges in pairwise(np.linspace(begin, stop, n_pieces + 1, dtype=int).tolist()):
                    yield part, edges[0], edges[1], offset + edges[0] / part.sfreq
        offset += part.duration


def _faulty(faults: Faults, start: float, end: float) -> set[str]:
    first, last = (
        bisect_right(faults, at, key=itemgetter(0)) for at in (start + WINDOW_SECONDS - 0.01, end)
    )
    counts = Counter(name for _, names in faults[first:last] for name in names)
    return {_site(name) for name, n in counts.items() if n > _MOST_FAULTY * (last - first)}


def _densities(part: Recording, first: int, last: int) -> Iterator[tuple[str, Floats]]:
    from mne.time_frequency import psd_array_welch  # slow to import

    samples, size = part.read(first, last), round(WINDOW_SECONDS * part.sfreq)
    ranges = np.ptp(samples, axis=1)
    if not len(rows := np.flatnonzero(np.isfinite(ranges) & (ranges > _FLAT))):
        return
    densities, found = psd_array_welch(
        samples[rows], part.sfreq, fmax=FREQUENCIES[-1] + 1, n_fft=size, n_overlap=size // 2,
        average="median", window="hann", verbose=False,
    )  # fmt: skip
    for row, density in zip(rows, densities, strict=True):
        if density.all():  # else it was flat for half of the stretch
            yield _site(part.ch_names[row]), np.interp(FREQUENCIES, found, density, right=np.nan)


def _site(channel: str) -> str:
    return standard_name(channel) or channel


def band_levels(spectra: Spectra, band: str) -> dict[str, ByPerson]:
    """For each electrode, each condition's and person's power in dB."""
    levels: dict[str, ByPerson] = defaultdict(lambda: defaultdict(dict))
    for (person, condition), spectrum in spectra.items():
        for channel in spectrum.seconds:
            levels[channel][condition][person] = 10 * np.log10(spectrum.power(channel, band))
    return levels


def spectrum_rows(spectra: Spectra, groups: Mapping[str, str]) -> Iterator[dict[str, Cell]]:
    """The rows of spectra.csv."""
    for (person, condition), spectrum in spectra.items():
        for channel, seconds in spectrum.seconds.items():
            powers = [spectrum.power(channel, band) for band in POWER_BANDS]
            numbers = (float(f"{n:.5g}") for n in (*powers, *spectrum.density(channel).tolist()))
            cells = (person, groups.get(person), condition, channel, round(seconds, 3), *numbers)
            yield dict(zip(SPECTRUM_COLUMNS, cells, strict=True))
