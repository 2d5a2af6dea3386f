"""The causal path from samples to measures."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import compress, groupby
from typing import NamedTuple

import numpy as np

from models.arrays import Bools, Floats, Ints, checked_samples
from models.channels import check_channel_names
from models.cleaning.cleaner import LEAST_RECEIVED
from models.cleaning.conditioning import Conditioner, Frame
from models.cleaning.filters import FrameFilters
from models.cleaning.plausibility import Plausibility
from models.cleaning.quality import QualityJudge
from models.measures.blinks import BlinkCounter
from models.measures.electrodes import choose_rows
from models.measures.filters import BLINK, CONDITIONING, THETA
from models.measures.measurement import EYE_MEASURES, FRAME, MEASURES, SFREQ, Measurement
from models.measures.values import KEPT_FRAMES, WINDOW_FRAMES, WindowValues, good_electrodes
from models.reading import FAULTS, NOISY, SignalReport
from models.windows import batched

WINDOW_SECONDS = WINDOW_FRAMES * FRAME / SFREQ
_ALL = (*MEASURES, *EYE_MEASURES)
_BATCH = 32  # windows; more would only leave the processor's cache


class _Filtered(NamedTuple):
    """One frame, and all that depends on the frames before it."""

    frame: Frame
    theta: Floats
    faults: Ints
    quality: Floats
    blinks: int | None
    blink_rate: float
    not_eeg: str | None


class Measures:
    """Turns EEG samples into the standard measures, twice a second. Use it from one thread.

    The results do not depend on how the samples are cut into chunks.

    Parameters
    ----------
    ch_names : sequence of str
        The name of each row of the samples. Measures find their electrodes by 10-05 name.
    sfreq : float
        The sampling rate in Hz. The signal is resampled to 128 Hz.

    Attributes
    ----------
    electrodes : dict of str to tuple of str
        The channels that each measure is taken from. With none, the measure is always None.

    References
    ----------
    - Frontal theta over parietal alpha: Holm et al. 2009, doi:10.1100/tsw.2009.83.
    - Engagement: Pope, Bogart and Bartolome 1995, Biological Psychology 40, 187-195.
    - Theta negativity: Gallegos Ayala et al. 2023, doi:10.3389/fnrgo.2023.1233722.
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
        return self._conditioner.missing_for(max(1, WINDOW_FRAMES - len(self._recent)))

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
        samples = checked_samples(samples, filled, len(self._ch_names))
        measured: list[Measurement] = []
        for frames in batched(self._conditioner.push(samples, filled), _BATCH):
            # The first two windows after a gap have a shorter past.
            for _, alike in groupby(self._follow(frames), len):
                measured += self._measure(list(alike))
        return measured

    def gap(self) -> None:
        """Mark a break in the signal before the next sample. No window will span it."""
        self._conditioner.gap()
        self._judge.reset()
        self._plausibility.reset()
        self._filters.reset()
        self._blinks.gap()
        self._recent: deque[_Filtered] = deque(maxlen=KEPT_FRAMES)

    def set_input(self, ch_names: Sequence[str], sfreq: float) -> None:
        """Continue with a stream of other channels or another rate. `elapsed` keeps counting.

        Parameters
        ----------
        ch_names : sequence of str
            The name of each row of the samples.
        sfreq : float
            The sampling rate in Hz.
        """
        elapsed = self.elapsed
        self._connect(ch_names, sfreq)
        self._input_start = elapsed

    def _connect(self, ch_names: Sequence[str], sfreq: float) -> None:
        check_channel_names(ch_names)
        self._conditioner = Conditioner(len(ch_names), sfreq, SFREQ, FRAME, CONDITIONING)
        self._ch_names, self._sfreq = tuple(ch_names), sfreq
        rows = choose_rows(ch_names)
        self.electrodes = {name: tuple(ch_names[row] for row in rows[name]) for name in _ALL}
        self._used = np.array(sorted({row for each in rows.values() for row in each}), int)
        self._values = WindowValues({name: np.isin(self._used, rows[name]) for name in rows})
        self._forehead = np.isin(self._used, rows["blink_rate"])
        self._judge = QualityJudge(WINDOW_FRAMES)
        self._filters = FrameFilters(np.array([THETA, BLINK]), len(ch_names), FRAME)
        self._blinks = BlinkCounter()
        self._plausibility = Plausibility(len(ch_names), SFREQ, FRAME)
        self.gap()

    def _follow(self, frames: Sequence[Frame]) -> Iterator[tuple[_Filtered, ...]]:
        """Take consecutive frames. For each that ends a window, yield the frames kept by then."""
        samples = np.array([frame.samples for frame in frames])
        faults, quality = self._judge.judge_all(frames)
        faults = np.where(faults, faults, self._judge.beyond_limits(samples) * NOISY)
        theta, slow = self._filters.apply_all(samples)[:, :, self._used].swapaxes(0, 1)
        forehead = good_electrodes(self._forehead, faults[:, self._used] == 0)
        n_good = forehead.sum(axis=1)
        above_eyes = (slow * forehead[..., None]).sum(axis=1) / np.maximum(n_good, 1)[:, None]
        for at, frame in enumerate(frames):
            is_readable = n_good[at] and 1 - frame.filled >= LEAST_RECEIVED
            blinks = self._blinks.count(above_eyes[at] if is_readable else None)
            rate = math.nan if blinks is None else self._blinks.rate()
            self._plausibility.add(frame)
            doubt = self._plausibility.doubt
            kept = _Filtered(frame, theta[at], faults[at], quality[at], blinks, rate, doubt)
            self._recent.append(kept)
            if len(self._recent) >= WINDOW_FRAMES:
                yield tuple(self._recent)

    def _measure(self, batch: Sequence[Sequence[_Filtered]]) -> Iterator[Measurement]:
        """Each window of the batch begins one frame after the last."""
        frames = [*batch[0], *(each[-1] for each in batch[1:])]
        n_kept, used = len(batch[0]), self._used
        kept = np.arange(len(batch))[:, None] + np.arange(n_kept)
        own = kept[:, -WINDOW_FRAMES:]
        samples = np.array([each.frame.samples for each in frames])
        frame_faults = np.array([each.faults for each in frames])
        faults = frame_faults[own].max(axis=1)
        received = (
            1 - np.array([each.frame.filled for each in frames])[own].sum(axis=1) / WINDOW_FRAMES
        )
        # A faulty stretch before the window must not sway the regression of the eyes.
        sound = samples[:, used] * (frame_faults[:, used, None] == 0)
        values = self._values.of(
            _joined(sound[kept]),
            _joined(np.array([each.theta for each in frames])[own]),
            (faults[:, used] == 0) & (received[:, None] >= LEAST_RECEIVED),
        )
        latest = frames[n_kept - 1 :]
        values["blink_rate"] = np.array([each.blink_rate for each in latest])
        rows = np.array([values[name] for name in _ALL]).T.tolist()
        quality = np.minimum([each.quality for each in latest], np.where(faults, 0.4, 1.0))
        overall, windows = (received * quality.mean(axis=1)).tolist(), _joined(samples[own])
        for at, last in enumerate(latest):
            named = tuple(FAULTS[fault] for fault in faults[at].tolist())
            yield Measurement(
                elapsed=round(self._input_start + last.frame.end / self._sfreq, 6),
                sample=last.frame.end,
                values={
                    name: None if math.isnan(value) else round(value, 5)
                    for name, value in zip(_ALL, rows[at], strict=True)
                },
                blinks=last.blinks,
                quality=round(overall[at], 4),
                bad_channels=tuple(compress(self._ch_names, named)),
                signal=SignalReport(self._ch_names, quality[at], named, windows[at], SFREQ),
                not_eeg=last.not_eeg,
            )


def _joined(frames: Floats) -> Floats:
    """(n_windows, n_frames, n_channels, FRAME) to (n_windows, n_channels, n_samples)."""
    return frames.swapaxes(1, 2).reshape(len(frames), frames.shape[2], -1)
