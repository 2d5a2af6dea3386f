"""What blinks and looks to the side show of where the electrodes are.

The cornea is positive. So a blink is a positive wave on the forehead, and a look to the left makes
the left temple positive against the right.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from calibration.checkup.finding import Finding
from calibration.checkup.steps import (
    BEFORE_SECONDS,
    BLINK,
    EYES_OPEN,
    LEFT,
    RIGHT,
    StepSignals,
    windows,
)
from models.arrays import Floats
from models.channels import head_position
from models.measures.electrodes import choose_rows

_SMOOTHING_SECONDS = 0.03  # the SD of a Gaussian that passes blinks, and stops alpha and hum
_LEAST_BLINK_UV = 40.0
_LEAST_UNASKED_BLINK_UV = 120.0  # smaller slow waves are common anywhere
_UNASKED_BLINKS = 3
_TIMES_REST = 2.5  # the lower quartile, since some people blink in most seconds
_FRONT = 0.35  # in `head_position`'s y, between the rows FC and F
_LOOK_SECONDS = (0.3, 0.8)  # after the cue, the eyes have arrived and not yet left
_LEAST_LOOK_UV = 20.0
_TIMES_WANDER = 2.0
_AGREEING_LOOKS = 0.75
_WRONG_NAMES = (
    "Check that the headset faces forward, and give the channels' true names in their order with "
    "--montage."
)


@dataclass(frozen=True)
class _Blinks:
    channel: str  # where they are largest
    height: float  # µV there, with its sign
    forehead: float  # the greatest µV above the eyes, without its sign
    at_front: bool
    stand_out: bool  # against the slow waves that this channel has at rest


def _peaks(pieces: list[Floats], sfreq: float) -> Floats:
    """(n_seconds, n_channels): the largest slow deflection of each second, in µV with its sign."""
    seconds = windows(pieces, round(0.9 * sfreq))  # a cue's second may be a few samples short
    if not len(seconds):
        return np.zeros((0, 0))
    slow = ndimage.gaussian_filter1d(seconds, _SMOOTHING_SECONDS * sfreq)
    slow -= np.median(slow, axis=2, keepdims=True)
    return np.take_along_axis(slow, np.abs(slow).argmax(axis=2)[..., None], axis=2)[..., 0]


def _blinks(signals: StepSignals) -> _Blinks | None:
    """From the larger half of the step's seconds, or without that step the largest of the rest."""
    asked, forehead = signals.pieces[BLINK], choose_rows(signals.ch_names)["blink_rate"]
    peaks = _peaks(asked or signals.pieces[EYES_OPEN], signals.sfreq)
    if not (len(peaks) and forehead):
        return None
    count = (len(peaks) + 1) // 2 if asked else _UNASKED_BLINKS
    largest = peaks[np.argsort(-np.abs(peaks).max(axis=1))[:count]]
    heights = np.quantile(np.abs(largest), 0.5, axis=0, method="lower")
    front, top = max(forehead, key=lambda row: heights[row]), int(heights.argmax())
    # A blink reaches its neighbours too, which one loose electrode does not.
    elsewhere = min(heights[top], 2 * np.sort(heights)[-2:][0])
    is_behind = (head_position(signals.ch_names[top]) or (0, 0))[1] < _FRONT
    row = top if is_behind and heights[front] < 0.7 * elsewhere else front
    at_rest = np.abs(_peaks(signals.rest, signals.sfreq))
    usual = np.quantile(at_rest[:, row], 0.25) if len(at_rest) else 0.0
    return _Blinks(
        signals.ch_names[row],
        heights[row] * (1 if np.median(largest[:, row]) > 0 else -1),
        heights[front],
        at_front=row == front,
        stand_out=heights[row] >= max(_LEAST_BLINK_UV, _TIMES_REST * usual),
    )


def blinks_finding(signals: StepSignals) -> Finding:
    """Whether blinks are largest at the front, and point upwards there."""
    blinks, asked = _blinks(signals), bool(signals.pieces[BLINK])
    if not choose_rows(signals.ch_names)["blink_rate"]:
        return Finding("blinks", "untested", "No channel is named as one above the eyes.")
    if blinks is None or not (
        asked or (blinks.stand_out and abs(blinks.height) >= _LEAST_UNASKED_BLINK_UV)
    ):
        return Finding("blinks", "untested", "There is no step with blinks.")
    figure = f"Blinks reach {blinks.height:+.0f} µV at {blinks.channel}."
    if not blinks.stand_out:
        figure = f"No blink stands out: above the eyes they reach {blinks.forehead:.0f} µV."
        mend = "Blink firmly at each cue, and check the electrodes on the forehead."
        return Finding("blinks", "doubtful", figure, mend)
    if not blinks.at_front:
        figure += f" Above the eyes they reach only {blinks.forehead:.0f} µV."
        return Finding("blinks", "failed" if asked else "doubtful", figure, _WRONG_NAMES)
    if asked and blinks.height < 0:
        mend = "They should be positive. Look for a setting that inverts the signal's polarity."
        return Finding("blinks", "doubtful", figure, mend)
    return Finding("blinks", "passed", figure)


def _looks(signals: StepSignals, rows: list[int]) -> Floats:
    """For each cue, the µV by which the side that was looked at rose against the other."""
    cue = round(BEFORE_SECONDS * signals.sfreq)
    first, last = (cue + round(seconds * signals.sfreq) for seconds in _LOOK_SECONDS)
    rises = [
        sign * np.subtract(*(piece[rows, first:last].mean(axis=1) - piece[rows, :cue].mean(axis=1)))
        for step, sign in ((LEFT, 1), (RIGHT, -1))
        for piece in signals.pieces[step]
        if piece.shape[1] >= last
    ]
    return np.array([rise for rise in rises if np.isfinite(rise)])


def _wander(signals: StepSignals, rows: list[int]) -> float:
    """The usual µV by which one side moves against the other while no look aside is asked for."""
    ahead = [piece[rows] for step in (EYES_OPEN, "up", "down") for piece in signals.pieces[step]]
    half = round(0.45 * signals.sfreq)
    seconds = windows(ahead, 2 * half)
    if not len(seconds):
        return 0.0
    aside = seconds[:, 0] - seconds[:, 1]
    return float(np.median(np.abs(aside[:, half:].mean(axis=1) - aside[:, :half].mean(axis=1))))


def sides_finding(signals: StepSignals) -> Finding:
    """Whether the electrode on the side that is looked at becomes positive."""
    rows = choose_rows(signals.ch_names)["eye_activity_horizontal"]
    if not rows:
        return Finding("sides", "untested", "No pair of channels is named as beside the eyes.")
    rises = _looks(signals, rows)
    if not len(rises):
        return Finding("sides", "untested", "There is no step with looks to the left and right.")
    typical = float(np.median(rises))
    # Among a few looks, drift and stray glances often agree in sign. So each must be large too.
    least = max(_LEAST_LOOK_UV, _TIMES_WANDER * _wander(signals, rows))
    agreeing = int((rises * np.sign(typical) >= least).sum())
    left, right = (signals.ch_names[row] for row in rows)
    figure = (
        f"A look to the left moves {left} by {typical:+.0f} µV against {right}. "
        f"{agreeing} of {len(rises)} looks agree and reach {least:.0f} µV."
    )
    if agreeing < _AGREEING_LOOKS * len(rises):
        mend = f"Follow the dot with the eyes alone, in a wide window. Check {left} and {right}."
        return Finding("sides", "doubtful", figure, mend)
    blinks = _blinks(signals) if signals.pieces[BLINK] else None
    is_inverted = bool(blinks and blinks.at_front and blinks.stand_out and blinks.height < 0)
    if (typical > 0) != is_inverted:
        return Finding("sides", "passed", figure)
    mend = f"Left and right are swapped. {_WRONG_NAMES}"
    return Finding("sides", "failed", figure, mend)


def doubt_about_eye_step(signals: StepSignals) -> str | None:
    """Why a calibration's eye step may teach the model nothing, as a sentence."""
    sides, blinks = sides_finding(signals), _blinks(signals)
    if sides.grade == "failed":
        return f"In the EEG of the eye step, the eyes moved against the dot. {sides.mend}"
    missing = ["no movement to the left and right"] * (sides.grade == "doubtful")
    if blinks and blinks.forehead < _LEAST_BLINK_UV:
        missing.append("no blinks")
    return f"The EEG of the eye step shows {' and '.join(missing)}." if missing else None
