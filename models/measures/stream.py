"""The causal path from samples to measures."""

import math
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.cleaning.cleaner import LEAST_RECEIVED
from models.cleaning.conditioning import Conditioner, Frame
from models.cleaning.filter_design import butterworth, conditioning_filter, side_by_side
from models.cleaning.filters import FrameFilters
from models.cleaning.quality import QualityJudge
from models.errors import WorkloadError
from models.measures.blinks import BlinkCounter
from models.measures.electrodes import choose_rows
from models.measures.measurement import FRAME, MEASURES, SFREQ, Measurement
from models.reading import FAULTS, NOISY, POWER_BANDS, SignalReport, band_powers

_WINDOW_FRAMES = 4
WINDOW_SECONDS = _WINDOW_FRAMES * FRAME / SFREQ
_BATCH = 32  # frames worked on at once, which costs less than one by one
_THETA, _ALPHA, _BETA, _GAMMA = map(list(POWER_BANDS).index, ("theta", "alpha", "beta", "gamma"))
_CONDITIONING = conditioning_filter(1.0, (50, 60), SFREQ)
_THETA_AND_BLINK = side_by_side(
    [butterworth(5, (4, 7), "bandpass", SFREQ), butterworth(2, 10, "lowpass", SFREQ)]
)


class _Frames(NamedTuple):
    """Consecutive frames. Each array's first axis is the frame, and its second the channel."""

    samples: Floats
    faults: Ints
    negative_sum: Floats  # of the theta band's samples below zero
    negative_count: Ints
    filled: Floats  # the share of samples that stand in for lost ones

    def then(self, later: "_Frames") -> "_Frames":
        return _Frames._make(map(np.concatenate, zip(self, later, strict=True)))

    def last(self, n_frames: int) -> "_Frames":
        return _Frames._make(part[-n_frames:] for part in self)


class Measures:
    """Push samples in any chunks and get the same measures, twice a second. For one thread.

    Parameters
    ----------
    ch_names : sequence of str
        The name of each row of the samples. Measures find their electrodes by 10-05 name.
    sfreq : float
        Samples a second. The signal is resampled to 128 Hz.

    Attributes
    ----------
    electrodes : dict of str to tuple of str
        The channels that each measure is taken from. With none, the measure is always None.
    """

    def __init__(self, ch_names: Sequence[str], sfreq: float) -> None:
        self._input_start = 0.0
        self._connect(ch_names, sfreq)

    @property
    def elapsed(self) -> float:
        """Seconds of signal pushed so far."""
        return self._input_start + self._conditioner.n_samples / self._sfreq

    @property
    def samples_until_reading(self) -> int:
        """How many more samples the next result needs."""
        held = len(self._held.samples) if self._held else 0
        return self._conditioner.missing_for(_WINDOW_FRAMES - held)

    def push(self, samples: Floats, filled: Bools | None = None) -> list[Measurement]:
        """Take samples, and measure each window that they complete.

        Parameters
        ----------
        samples : ndarray, shape (n_channels, n_samples)
            The next samples in µV, any number of them, with a row for each of `ch_names`.
        filled : ndarray of bool, shape (n_samples,), optional
            Which samples stand in for lost ones. They lower the results' quality, and a window
            with over a fifth of them has no measures.

        Returns
        -------
        list of Measurement
            In order; empty until a window is complete.
        """
        samples = np.asarray(samples)
        if samples.ndim != 2 or len(samples) != len(self._ch_names):
            raise WorkloadError(
                f"Samples must be an array of {len(self._ch_names)} channels by samples, but its "
                f"shape is {samples.shape}. Transpose it, or call set_input with the new channels."
            )
        if filled is not None and np.shape(filled) != samples.shape[1:]:
            raise WorkloadError(
                f"`filled` has the shape {np.shape(filled)}. Give a flag for each of the "
                f"{samples.shape[1]} samples."
            )
        frames = self._conditioner.push(samples, filled)
        results = []
        while batch := list(islice(frames, _BATCH)):
            results += self._measure(batch)
        return results

    def gap(self) -> None:
        """The next sample does not follow the last one, so no window may span the two."""
        self._conditioner.gap()
        self._judge.reset()
        self._filters.reset()
        self._blinks.gap()
        self._held: _Frames | None = None

    def set_input(self, ch_names: Sequence[str], sfreq: float) -> None:
        """Go on with a stream of other channels or another rate. `elapsed` goes on counting.

        Parameters
        ----------
        ch_names : sequence of str
            The name of each row of the samples.
        sfreq : float
            Samples a second.
        """
        elapsed = self.elapsed
        self._connect(ch_names, sfreq)
        self._input_start = elapsed

    def _connect(self, ch_names: Sequence[str], sfreq: float) -> None:
        if isinstance(ch_names, str) or not len(ch_names):
            raise WorkloadError(
                f"ch_names is {ch_names!r}. Give a list with a name for each channel, such as "
                "['Fz', 'Pz']."
            )
        self._conditioner = Conditioner(len(ch_names), sfreq, SFREQ, FRAME, _CONDITIONING)
        self._ch_names, self._sfreq = tuple(ch_names), sfreq
        self._rows = choose_rows(ch_names)
        self.electrodes = {
            measure: tuple(ch_names[row] for row in self._rows[measure]) for measure in MEASURES
        }
        self._judge = QualityJudge(_WINDOW_FRAMES)
        self._filters = FrameFilters(_THETA_AND_BLINK, len(ch_names), FRAME)
        self._blinks = BlinkCounter()
        self.gap()

    def _measure(self, batch: Sequence[Frame]) -> list[Measurement]:
        samples = np.array([frame.samples for frame in batch])
        faults, quality = map(np.array, zip(*map(self._judge.judge, batch), strict=True))
        bursts = self._judge.beyond_limits(samples.reshape(-1, FRAME)).reshape(faults.shape)
        faults = np.where(faults, faults, bursts * NOISY)
        theta, slow = np.stack([self._filters.apply(frame) for frame in samples], axis=1)
        filled = np.array([frame.filled for frame in batch])
        blinks = self._count_blinks(slow, _is_good(faults, 1 - filled))

        frames = _Frames(samples, faults, np.minimum(theta, 0).sum(-1), (theta < 0).sum(-1), filled)
        if self._held:
            frames = self._held.then(frames)
        self._held = frames.last(_WINDOW_FRAMES - 1)
        n_windows = len(frames.samples) - _WINDOW_FRAMES + 1
        if n_windows < 1:
            return []

        members = np.arange(_WINDOW_FRAMES)[:, None] + np.arange(n_windows)
        windows = np.concatenate(frames.samples[members], axis=-1)
        faults = frames.faults[members].max(axis=0)
        quality = np.minimum(quality[-n_windows:], np.where(faults, 0.4, 1.0))
        negative_count = np.maximum(frames.negative_count[members].sum(axis=0), 1)
        negativity = frames.negative_sum[members].sum(axis=0) / negative_count
        rates, counts = zip(*blinks[-n_windows:], strict=True)
        received = 1 - frames.filled[members].mean(axis=0)
        values = self._values(windows, negativity, np.array(rates), _is_good(faults, received))
        overall = (received * quality.mean(axis=1)).round(4).tolist()
        ends = [frame.end for frame in batch[-n_windows:]]
        parts = zip(ends, values, counts, windows, faults.tolist(), quality, overall, strict=True)
        return [self._measurement(*each) for each in parts]

    def _count_blinks(self, slow: Floats, good: Bools) -> list[tuple[float, int | None]]:
        """For each frame the rate (NaN if unknown) and the count."""
        counted: list[tuple[float, int | None]] = []
        for frame in _mean_of_good(slow, good, self._rows["blink_rate"]):
            if math.isnan(frame[0]):
                self._blinks.skip()
                counted.append((math.nan, None))
            else:
                count, rate = self._blinks.count(frame), self._blinks.rate()
                counted.append((math.nan if rate is None else rate, count))
        return counted

    def _values(
        self, windows: Floats, negativity: Floats, blink_rate: Floats, good: Bools
    ) -> list[list[float]]:
        """For each window, the measures in the order of `MEASURES`; NaN if unknown."""
        powers, rows = band_powers(windows, SFREQ), self._rows
        theta = _mean_of_good(powers, good, rows["frontal_theta"])[:, _THETA]
        alpha = _mean_of_good(powers, good, rows["parietal_alpha"])[:, _ALPHA]
        pooled = _mean_of_good(powers, good, rows["engagement"])
        columns = {
            "frontal_theta": theta,
            "parietal_alpha": alpha,
            "theta_alpha_ratio": theta / alpha,
            "engagement": pooled[:, _BETA] / (pooled[:, _ALPHA] + pooled[:, _THETA]),
            "theta_negativity": _mean_of_good(
                negativity[..., None], good, rows["theta_negativity"]
            )[:, 0],
            "blink_rate": blink_rate,
            "muscle": np.sqrt(_mean_of_good(powers, good, rows["muscle"])[:, _GAMMA]),
        }
        values: list[list[float]] = np.array([columns[m] for m in MEASURES]).T.round(5).tolist()
        return values

    def _measurement(
        self,
        end: int,
        values: list[float],
        blinks: int | None,
        window: Floats,
        faults: list[int],
        quality: Floats,
        overall_quality: float,
    ) -> Measurement:
        named = tuple(FAULTS[fault] for fault in faults)
        return Measurement(
            elapsed=round(self._input_start + end / self._sfreq, 6),
            sample=end,
            values={m: None if math.isnan(v) else v for m, v in zip(MEASURES, values, strict=True)},
            blinks=blinks,
            quality=overall_quality,
            bad_channels=tuple(
                name for name, bad in zip(self._ch_names, named, strict=True) if bad
            ),
            signal=SignalReport(self._ch_names, quality, named, window, SFREQ),
        )


def _is_good(faults: Ints, received: Floats) -> Bools:
    """(n, n_channels). No electrode is good where too many samples were filled in."""
    good: Bools = (faults == 0) & (received >= LEAST_RECEIVED)[:, None]
    return good


def _mean_of_good(values: Floats, good: Bools, rows: list[int]) -> Floats:
    """(n, n_channels, k) to (n, k): the mean over the good `rows`; NaN if under half are good."""
    good = good[:, rows, None]
    n_good = good.sum(axis=1)
    enough = n_good >= max(1, len(rows) / 2)
    mean: Floats = (values[:, rows] * good).sum(axis=1) / np.where(enough, n_good, np.nan)
    return mean
