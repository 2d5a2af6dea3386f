"""Electrode quality without a model, for the fit check."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from models.arrays import Floats
from models.cleaning.conditioning import Conditioner
from models.cleaning.filter_design import conditioning_filter
from models.cleaning.plausibility import Plausibility
from models.cleaning.quality import QualityJudge
from models.reading import FAULTS, MAINS, SignalReport

_SFREQ, _FRAME, _WINDOW_FRAMES = 128.0, 64, 4
_MAINS = (50, 60)
# µV RMS. A model tolerates ten times this, since the notch removes it. But such mains hum is a
# sign of poor contact, which is best corrected during the fit check.
_HUM_LIMIT = 100.0
_HUM_SECONDS, _HUM_HALF_WIDTH = 1.0, 2.5  # s, Hz
_TRACE_SECONDS, _TRACE_COLUMNS = 4.0, 128
_LARGEST_SAMPLE = 1e8  # µV


class SignalCheck:
    """Judges raw samples, in µV, from a headset with these channels and this rate."""

    def __init__(self, ch_names: Sequence[str], sfreq: float) -> None:
        self._ch_names, self._sfreq = tuple(ch_names), sfreq
        sections = conditioning_filter(1.0, _MAINS, _SFREQ)
        self._conditioner = Conditioner(len(ch_names), sfreq, _SFREQ, _FRAME, sections)
        self._judge = QualityJudge(_WINDOW_FRAMES)
        self._plausibility = Plausibility(len(ch_names), _SFREQ, _FRAME)
        self._recent: deque[Floats] = deque(maxlen=_WINDOW_FRAMES)
        self._raw = np.zeros((len(ch_names), 0))

    @property
    def not_eeg(self) -> str | None:
        """Why the latest signal cannot be from a head: noise, hum or copies. None if it may be."""
        return self._plausibility.doubt

    def gap(self) -> None:
        """Mark a break in the signal before the next sample."""
        self._conditioner.gap()
        self._judge.reset()
        self._plausibility.reset()
        self._recent.clear()
        self._raw = self._raw[:, :0]

    def push(self, samples: Floats) -> list[SignalReport]:
        """One report for each half second completed by these samples (n_channels, n_samples)."""
        finite = np.nan_to_num(samples).clip(-_LARGEST_SAMPLE, _LARGEST_SAMPLE)
        raw = np.hstack([self._raw, finite])
        self._raw = raw[:, -round(_TRACE_SECONDS * self._sfreq) :]
        first = self._conditioner.n_samples + samples.shape[1] - raw.shape[1]
        reports = []
        for frame in self._conditioner.push(samples):
            faults, quality = self._judge.judge(frame)
            self._plausibility.add(frame)
            hum_shares = self._hum(raw[:, : frame.end - first]) / _HUM_LIMIT
            faults = np.where((faults == 0) & (hum_shares > 1), MAINS, faults)
            quality = np.minimum(quality, 1 / (1 + hum_shares**2))
            self._recent.append(frame.samples)
            named = tuple(FAULTS[fault] for fault in faults)
            reports.append(
                SignalReport(self._ch_names, quality, named, np.hstack(self._recent), _SFREQ)
            )
        return reports

    def _hum(self, raw: Floats) -> Floats:
        """Each channel's RMS at the mains frequencies, before resampling can weaken them."""
        latest = raw[:, -round(_HUM_SECONDS * self._sfreq) :]
        taper = np.hanning(latest.shape[1])
        spectrum = np.fft.rfft((latest - latest.mean(axis=1, keepdims=True)) * taper)
        frequencies = np.fft.rfftfreq(len(taper), 1 / self._sfreq)
        near = np.abs(frequencies[:, None] - _MAINS).min(axis=1) <= _HUM_HALF_WIDTH
        power = 2 * (np.abs(spectrum[:, near]) ** 2).sum(axis=1)
        hum: Floats = np.sqrt(power / (len(taper) * (taper**2).sum()))
        return hum

    def traces(self) -> Floats:
        """The last four seconds, unfiltered but for each channel's offset.

        Returns
        -------
        ndarray, shape (n_channels, 2 * n_columns)
            The lowest and the highest µV of each 1/32 s in turn, so that hum shows as a thick line.
        """
        raw = self._raw
        if not raw.size:
            return raw
        per_column = max(1.0, _TRACE_SECONDS * self._sfreq / _TRACE_COLUMNS)
        starts = np.arange(0, raw.shape[1] - 0.5, per_column).astype(int)
        centred = raw - np.median(raw, axis=1, keepdims=True)
        extremes = [edge.reduceat(centred, starts, axis=1) for edge in (np.minimum, np.maximum)]
        return np.stack(extremes, axis=2).reshape(len(raw), -1)
