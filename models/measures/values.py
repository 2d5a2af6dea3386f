"""The standard measures of windows, computed for several at once."""

from collections.abc import Mapping

import numpy as np

from models.arrays import Bools, Floats
from models.cleaning.filters import FrameFilters
from models.measures.eyes import eye_artifact
from models.measures.filters import THETA
from models.measures.measurement import CORRECTED, FRAME, SFREQ
from models.reading import POWER_BANDS, band_powers

WINDOW_FRAMES = 4
KEPT_FRAMES = 6  # a blink in the second before a window still rings in its theta filter

_WINDOW = WINDOW_FRAMES * FRAME
_DELTA = list(POWER_BANDS).index("delta")
_VERTICAL, _HORIZONTAL = "eye_activity_vertical", "eye_activity_horizontal"


def good_electrodes(chosen: Bools, usable: Bools) -> Bools:
    """Those of the chosen that are usable; none if that is under half. Channels come last."""
    good = chosen & usable
    enough: Bools = 2 * good.sum(axis=-1, keepdims=True) >= chosen.sum(axis=-1, keepdims=True)
    return good & enough


class WindowValues:
    """`chosen` marks each measure's electrodes, as (n_channels,)."""

    def __init__(self, chosen: Mapping[str, Bools]) -> None:
        self._names, self._chosen = list(chosen), np.array(list(chosen.values()))
        sides = np.flatnonzero(chosen[_HORIZONTAL])
        self._across = np.zeros(self._chosen.shape[1])  # one side less the other
        self._across[sides] = (1, -1)[: len(sides)]
        self._theta_filters: dict[int, FrameFilters] = {}  # by their number of signals

    def of(self, samples: Floats, theta: Floats, usable: Bools) -> dict[str, Floats]:
        """Each measure but the blink rate, as (n_windows,); NaN where electrodes are lacking.

        `samples` and `theta` are (n_windows, n_channels, n), and `usable` (n_windows, n_channels).
        `samples` may begin before the window, up to `KEPT_FRAMES` in all.
        """
        good = good_electrodes(self._chosen, usable[:, None])
        counts = good.sum(axis=-1)
        shares = good / np.maximum(counts, 1)[..., None]
        averages = np.where(counts[..., None], shares, np.nan)
        weights = dict(zip(self._names, averages.swapaxes(0, 1), strict=True))
        values = _spectral(samples[..., -_WINDOW:], theta, weights)

        vertical, horizontal = self._names.index(_VERTICAL), self._names.index(_HORIZONTAL)
        has_forehead, has_sides = counts[:, vertical] > 0, counts[:, horizontal] == 2
        eog = np.stack([shares[:, vertical], self._across * has_sides[:, None]], axis=1) @ samples
        activity = np.sqrt(band_powers(eog[..., -_WINDOW:], SFREQ)[..., _DELTA])
        values[_VERTICAL] = np.where(has_forehead, activity[:, 0], np.nan)
        values[_HORIZONTAL] = np.where(has_sides, activity[:, 1], np.nan)

        corrected = values
        if has_forehead.any() and (artifact := eye_artifact(samples, eog)):
            propagation, moving = artifact
            corrected = _spectral(
                samples[..., -_WINDOW:] - propagation @ moving[..., -_WINDOW:],
                theta - propagation @ self._theta_of(moving)[..., -_WINDOW:],
                weights,
            )
        return values | {
            new: np.where(has_forehead, corrected[old], np.nan) for old, new in CORRECTED.items()
        }

    def _theta_of(self, signals: Floats) -> Floats:
        """(..., n) through the theta filter, which starts at rest."""
        rows = signals.reshape(-1, signals.shape[-1])
        if len(rows) not in self._theta_filters:
            self._theta_filters[len(rows)] = FrameFilters(THETA[None], len(rows), FRAME)
        theta = self._theta_filters[len(rows)]
        theta.reset()
        frames = [theta.apply(rows[:, at : at + FRAME]) for at in range(0, rows.shape[1], FRAME)]
        return np.concatenate(frames, axis=-1).reshape(signals.shape)


def _spectral(window: Floats, theta: Floats, weights: Mapping[str, Floats]) -> dict[str, Floats]:
    power = dict(zip(POWER_BANDS, band_powers(window, SFREQ).transpose(2, 0, 1), strict=True))
    negativity = np.minimum(theta, 0).sum(axis=-1) / np.maximum((theta < 0).sum(axis=-1), 1)

    def mean(values: Floats, measure: str) -> Floats:
        means: Floats = (values * weights[measure]).sum(axis=-1)
        return means

    frontal = mean(power["theta"], "frontal_theta")
    parietal = mean(power["alpha"], "parietal_alpha")
    slow = mean(power["alpha"] + power["theta"], "engagement")
    return {
        "frontal_theta": frontal,
        "parietal_alpha": parietal,
        "theta_alpha_ratio": frontal / np.where(parietal, parietal, np.nan),
        "engagement": mean(power["beta"], "engagement") / np.where(slow, slow, np.nan),
        "theta_negativity": mean(negativity, "theta_negativity"),
        "muscle": np.sqrt(mean(power["gamma"], "muscle")),
    }
