"""The spatial patterns of eye activity: how blinks and gaze spread over the electrodes.

Patterns are (n_channels, 2), in µV for each degree of gaze: vertical, which blinks share, and
horizontal.
"""

from collections.abc import Sequence

import numpy as np

from models.arrays import Floats
from models.channels import head_position

# Seen from above, as `head_position` gives them: over each eye, and beside its outer corner.
_ABOVE_EYE, _BESIDE_EYE = (0.3, 1.0), (0.8, 0.6)
_FALL_OFF = 0.35  # the distance over which the eyes' field falls by a factor of e
_UV_PER_DEGREE = 4.0  # at AF3 for vertical gaze, and at F7 for horizontal
_NOWHERE = (0.0, -100.0)  # an electrode of unknown position gets no eye activity
_LEAST_UV_PER_DEGREE = 0.01
_LARGEST_SHARE = 0.1  # of the samples; in these the eyes outweigh the brain
_N_VARIANTS = 200
_CHANNEL_GAIN = 0.1  # the standard deviation of log amplitude
_LOPSIDEDNESS = 0.6  # one side of the head can take from a fifth to four fifths of horizontal gaze


def typical_patterns(ch_names: Sequence[str]) -> Floats:
    """The patterns of an average head, from the electrodes' positions alone."""
    names = ["AF3", "F7", *ch_names]
    places = np.array([head_position(name) or _NOWHERE for name in names])

    def field(x: float, y: float) -> Floats:
        strength: Floats = np.exp(-np.linalg.norm(places - (x, y), axis=1) / _FALL_OFF)
        return strength

    vertical = field(-_ABOVE_EYE[0], _ABOVE_EYE[1]) + field(*_ABOVE_EYE)
    horizontal = field(-_BESIDE_EYE[0], _BESIDE_EYE[1]) - field(*_BESIDE_EYE)
    patterns = np.column_stack([vertical / vertical[0], horizontal / horizontal[1]])[2:]
    patterns *= _UV_PER_DEGREE
    return np.where(np.abs(patterns) < _LEAST_UV_PER_DEGREE, 0.0, patterns)


def eog_weights(ch_names: Sequence[str]) -> Floats:
    """(2, n_channels): bipolar stand-ins for the vertical and the horizontal EOG.

    On an EPOC they are AF3 + AF4 and F7 - F8.
    """
    vertical, horizontal = typical_patterns(ch_names).T
    weights = np.zeros((2, len(ch_names)))
    weights[0, np.argsort(-vertical)[:2]] = 1
    weights[1, horizontal.argmax()] += 1
    weights[1, horizontal.argmin()] -= 1
    return weights


def eye_patterns(samples: Floats, ch_names: Sequence[str]) -> Floats:
    """A person's own patterns, from high-passed (n_channels, n_samples) EEG.

    Each channel is regressed on the two EOG stand-ins where those are largest. The angle of gaze
    is unknown, so the size is that of the typical patterns.
    """
    weights = eog_weights(ch_names)
    eog = weights @ samples
    limits = np.quantile(np.abs(eog), 1 - _LARGEST_SHARE, axis=1, keepdims=True)
    large = (np.abs(eog) > limits).any(axis=0)
    shapes = np.linalg.lstsq(eog[:, large].T, samples[:, large].T)[0].T
    patterns: Floats = shapes * np.diag(weights @ typical_patterns(ch_names))
    return patterns


def pattern_variants(own: Floats, ch_names: Sequence[str]) -> Floats:
    """(n_variants, n_channels, 2): what the patterns may be in use, given this estimate of them.

    An estimate from a person who hardly moved their eyes is rough, and a headset never sits the
    same twice. So variants lean towards the typical patterns, and vary in gain and symmetry.
    """
    rng = np.random.default_rng(0)
    typical = typical_patterns(ch_names)
    variants = own + rng.random((_N_VARIANTS, 1, 2)) ** 2 * (typical - own)
    variants *= np.exp(rng.normal(0, _CHANNEL_GAIN, variants.shape))
    lean = rng.uniform(-_LOPSIDEDNESS, _LOPSIDEDNESS, (_N_VARIANTS, 1))
    variants[..., 1] *= 1 + lean * np.sign(typical[:, 1])
    return variants


def gaze_covariance(variants: Floats) -> Floats:
    """(n_channels, n_channels) in µV²: what scanning two monitors adds to the high-passed EEG."""
    scaled = variants * (3.0, 5.0)  # degrees RMS
    covariance: Floats = (scaled @ scaled.mT).mean(axis=0)
    return covariance


def without_patterns(patterns: Floats) -> Floats:
    """The orthogonal projection that removes all activity with these patterns."""
    projection: Floats = np.eye(len(patterns)) - patterns @ np.linalg.pinv(patterns)
    return projection
