"""Simulated ways of moving the eyes, for the stress test. Training uses none of them."""

import numpy as np

from models.arrays import Floats

_FIXATION_SECONDS = (0.3, 1.2)
_SACCADE_SECONDS = 0.04


def eye_movements(seconds: Floats, rng: np.random.Generator) -> dict[str, Floats]:
    """The vertical and horizontal angle of gaze in degrees at these times, (2, n_times)."""
    line, within_line = np.divmod(seconds, 2.5)
    return {
        "gaze": _scanning(seconds, rng, (6, 10)),
        "wide_gaze": _scanning(seconds, rng, (10, 20)),
        # Four saccades of 2 degrees a second, and eight lines to a paragraph.
        "reading": np.array([-(line % 8), within_line // 0.25 * 2]),
        "pursuit": np.array([10 * np.sin(2.9 * seconds), 20 * np.sin(3.7 * seconds)]),
    }


def _scanning(seconds: Floats, rng: np.random.Generator, limits: tuple[float, float]) -> Floats:
    """Saccades between random points, up to these degrees from the centre."""
    n_fixations = int(seconds[-1] / _FIXATION_SECONDS[0]) + 1
    starts = np.cumsum(rng.uniform(*_FIXATION_SECONDS, n_fixations))
    times = (starts[:, None] + (0, _SACCADE_SECONDS)).ravel()[1:]
    points = rng.uniform(-1, 1, (2, n_fixations)).repeat(2, axis=1)[:, :-1]
    pairs = zip(points, limits, strict=True)
    return np.array([limit * np.interp(seconds, times, axis) for axis, limit in pairs])
