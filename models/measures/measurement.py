"""The standard measures of one window."""

from dataclasses import dataclass, field

from models.reading import Reading, SignalReport

SFREQ = 128.0  # the rate that the signal is resampled to
FRAME = 64  # samples from one measurement to the next

# Each measure's name and unit, in the order of every table and stream.
UNITS = {
    "frontal_theta": "µV²",
    "parietal_alpha": "µV²",
    "theta_alpha_ratio": "",
    "engagement": "",
    "theta_negativity": "µV",
    "blink_rate": "1/min",
    "muscle": "µV",
}
MEASURES = tuple(UNITS)
# For each measure that blinks distort, the name of its version with the eyes taken out.
CORRECTED = {
    name: f"{name}_corrected"
    for name in ("frontal_theta", "theta_alpha_ratio", "engagement", "theta_negativity")
}
# These follow the standard ones in messages and tables, and have an LSL stream of their own.
EYE_UNITS = {
    **{corrected: UNITS[name] for name, corrected in CORRECTED.items()},
    "eye_activity_vertical": "µV",
    "eye_activity_horizontal": "µV",
}
EYE_MEASURES = tuple(EYE_UNITS)


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """The standard measures of one window of 2 s, from `Measures`.

    Attributes
    ----------
    elapsed : float
        Seconds of signal at the window's end.
    sample : int
        The count of input samples at the window's end, since the last `set_input`.
    values : dict of str to float or None
        Each standard and eye measure by name; None where its electrodes are absent or bad.
    blinks : int or None
        How many blinks ended in the window's last half second.
    quality : float
        The electrodes' mean quality, from 0 to 1.
    bad_channels : tuple of str
        The electrodes that have a fault.
    signal : SignalReport
        Each electrode's state.
    not_eeg : str or None
        Why the last 8 s cannot be from a head: noise, hum or copies (of one signal).
    """

    elapsed: float
    sample: int
    values: dict[str, float | None]
    blinks: int | None
    quality: float
    bad_channels: tuple[str, ...]
    signal: SignalReport = field(compare=False, repr=False)
    not_eeg: str | None = None

    def as_reading(self, seq: int = 0) -> Reading:
        """Reading number `seq` of a run with no model: the signal's quality, and no level."""
        return Reading(
            seq=seq,
            elapsed=self.elapsed,
            status="no_model",
            quality=self.quality,
            bad_channels=self.bad_channels,
            model="",
            reason="There is no model, so there is no level.",
            warnings=("not_eeg",) if self.not_eeg else (),
            sample=self.sample,
            signal=self.signal,
        )
