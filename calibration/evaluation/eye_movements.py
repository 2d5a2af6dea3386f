"""Simulated and recorded eye movements, for the stress test. Training uses none of them."""

from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from calibration.manifest import Manifest
from calibration.readers import open_recording
from models.arrays import Floats
from models.cleaning.eyes import eog_weights, typical_patterns
from models.errors import WorkloadError

NO_GAZE_NOTE = (
    "The stress test has only simulated gaze. For real gaze, give --gaze an EEG recording of "
    "someone who looks around."
)

_FIXATION_SECONDS = (0.3, 1.2)
_SACCADE_SECONDS = 0.04
_MEDIAN_SECONDS = 0.15  # keeps saccades and blinks, and drops that person's own rhythms
_GAZE_SECONDS = (10, 600)  # the least that a recording must have, and the most that is used


def find_gaze(manifest: Manifest, given: Path | None = None) -> Path | None:
    """The recording of gaze: the given one, or an EDF file in a folder `gaze` beside the data's."""
    beside = manifest.blocks[0].file.resolve().parent.parent / "gaze"
    path = given or min(beside.glob("*.edf"), default=None)
    if path:
        recorded_gaze(path, 128.0)  # refuse it now, not after minutes of work
    return path


@lru_cache(maxsize=1)
def recorded_gaze(path: Path, sfreq: float) -> Floats:
    """The vertical and horizontal angle of gaze in an EEG recording, (2, n_samples) in degrees.

    They are read from the frontal electrodes, at the µV for each degree of an average head.
    """
    recording, (least, most) = open_recording(path), _GAZE_SECONDS
    weights = eog_weights(recording.ch_names)
    per_degree = np.diag(weights @ typical_patterns(recording.ch_names))
    samples = recording.read(0, min(recording.n_samples, round(most * recording.sfreq)))
    used = weights.any(axis=0)
    eog = weights[:, used] @ samples[used]
    if recording.duration < least or per_degree.min() < 1 or not np.isfinite(eog).all():
        raise WorkloadError(
            f"{path.name} cannot serve as gaze. Give at least {least} s of unbroken EEG, with "
            "electrodes over and beside the eyes, such as AF3, AF4, F7 and F8."
        )
    eog = ndimage.median_filter(eog, (1, round(_MEDIAN_SECONDS * recording.sfreq) | 1))
    eog = signal.resample_poly(eog - eog[:, :1], round(sfreq), round(recording.sfreq), axis=1)
    angles: Floats = eog / per_degree[:, None]
    return angles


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
