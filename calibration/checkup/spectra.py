"""What the spectrum shows: alpha, muscle, mains hum, and whether the rate can be right."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from calibration.checkup.finding import Finding, judged
from calibration.checkup.steps import EYES_CLOSED, EYES_OPEN, JAW, StepSignals, windows
from models.arrays import Floats
from models.channels import region_of
from models.measures.electrodes import choose_rows

MAINS_HZ = (50, 60)
_ALPHA_HZ, _ALPHA_PEAK_HZ, _MUSCLE_HZ = (8, 13), (7, 14), (20, 45)
_ALPHA_RISE, _MUSCLE_RISE = 1.5, 2.0  # times the power with open eyes
_HUM_HALF_WIDTH = 1.5  # Hz
_HUM_LIMITS = (30.0, 1000.0)  # µV RMS; above the second, a model counts the electrode as faulty
_MOST_HARMONIC_UV = 10.0  # on a typical channel; more is likelier to be the mains line itself
_USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000, 2048)
_LINE_DB, _LINE_SECONDS, _LOWEST_LINE_HZ = 5.0, 20, 20
_LINE_TOLERANCE = 0.01
_HIGHEST_SHOWN_HZ = 64
_FLOOR = 1e-12  # µV²/Hz, for a flat channel


@dataclass(frozen=True)
class Spectrum:
    """`power` is (n_channels, n_frequencies), in µV²/Hz."""

    hz: Floats
    power: Floats

    def within(self, low: float, high: float) -> Floats:
        """Each channel's µV² between two frequencies."""
        band: Floats = self.power[:, (self.hz >= low) & (self.hz <= high)].sum(axis=1) * self.hz[1]
        return band


def spectrum(pieces: Sequence[Floats], sfreq: float, seconds: float = 2.0) -> Spectrum | None:
    """Welch's estimate, without the loudest quarter of the windows. None if no window is whole."""
    size = round(seconds * sfreq)
    cut = windows([*pieces, *(piece[:, size // 2 :] for piece in pieces)], size)
    if not len(cut):
        return None
    hz, power = signal.periodogram(cut, sfreq, "hann", detrend=False)
    quiet = np.argsort(np.median(power.sum(axis=2), axis=1))[: len(power) - len(power) // 4]
    return Spectrum(hz, power[quiet].mean(axis=0) + _FLOOR)


def back_rows(ch_names: Sequence[str]) -> list[int]:
    """The channels where alpha is expected: the hindmost region that has any, or else all."""
    regions = [region_of(name) for name in ch_names]
    for region in ("occipital", "parietal", "central", "temporal"):
        if region in regions:
            return [row for row, own in enumerate(regions) if own == region]
    return list(range(len(ch_names)))


def back_spectrum(
    pieces: Sequence[Floats], ch_names: Sequence[str], sfreq: float
) -> dict[str, list[float]] | None:
    """For a page: the mean over `back_rows` in dB µV²/Hz, from 1 Hz to beyond the mains."""
    rows = back_rows(ch_names)
    if not (found := spectrum([piece[rows] for piece in pieces], sfreq)):
        return None
    shown = (found.hz >= 1) & (found.hz <= _HIGHEST_SHOWN_HZ)
    decibels = 10 * np.log10(found.power.mean(axis=0)[shown])
    return {"hz": found.hz[shown].round(2).tolist(), "decibels": decibels.round(1).tolist()}


def _open_and_closed(signals: StepSignals) -> tuple[Spectrum, Spectrum] | None:
    opened, closed = (spectrum(signals.pieces[s], signals.sfreq) for s in (EYES_OPEN, EYES_CLOSED))
    return (opened, closed) if opened and closed else None


def alpha_finding(signals: StepSignals) -> Finding:
    """The Berger effect. Some healthy people have almost no alpha, so this never fails."""
    if not (pair := _open_and_closed(signals)):
        return Finding("alpha", "untested", "It needs a rest with open eyes and one with closed.")
    opened, closed = pair
    rises = closed.within(*_ALPHA_HZ) / opened.within(*_ALPHA_HZ)
    rows, where = back_rows(signals.ch_names), "At the back"
    if not any(map(region_of, signals.ch_names)):
        rows, where = np.argsort(-rises)[: len(rises) // 4 + 1].tolist(), "On the best channels"
    rise = float(np.median(rises[rows]))
    figure = f"{where}, 8-13 Hz has {rise:.1f} times the power that it has with open eyes."
    site = signals.ch_names[rises.argmax()]
    if rise >= _ALPHA_RISE:
        near = (closed.hz >= _ALPHA_PEAK_HZ[0]) & (closed.hz <= _ALPHA_PEAK_HZ[1])
        peak = closed.hz[near][(closed.power - opened.power)[rows].mean(axis=0)[near].argmax()]
        figure += f" It peaks at {peak:.1f} Hz, and rises most at {site}."
        return Finding("alpha", "passed", figure)
    mend = (
        "Some people have little alpha, so this alone is no fault. Press the rear electrodes "
        "through the hair, relax, and try again."
    )
    return Finding("alpha", "doubtful", figure, mend)


def jaw_finding(signals: StepSignals) -> Finding:
    """Whether muscle activity rises at the temples, as it does on any head."""
    clenched, rest = (spectrum(p, signals.sfreq, 1) for p in (signals.pieces[JAW], signals.rest))
    if not (clenched and rest) or signals.sfreq < 2 * _MUSCLE_HZ[1]:
        return Finding("jaw", "untested", "There is no step with a clenched jaw.")
    rows = choose_rows(signals.ch_names)["muscle"]
    rise = float((clenched.within(*_MUSCLE_HZ) / rest.within(*_MUSCLE_HZ))[rows].max())
    figure = f"At the temples, 20-45 Hz has {rise:.1f} times the power that it has at rest."
    if rise >= _MUSCLE_RISE:
        return Finding("jaw", "passed", figure)
    mend = "Bite firmly throughout that step, and keep the jaw loose in the others."
    return Finding("jaw", "doubtful", figure, mend)


def _line_rms(rest: Spectrum, hz: float) -> Floats:
    """Each channel's µV at a frequency, above those of an equal band just below it."""
    line, beside = (rest.within(at - _HUM_HALF_WIDTH, at + _HUM_HALF_WIDTH) for at in (hz, hz - 4))
    rms: Floats = np.sqrt(np.maximum(line - beside, 0))
    return rms


def mains_finding(signals: StepSignals) -> Finding:
    """The hum on the worst channel, at whichever mains frequency has more."""
    rest = spectrum(signals.rest, signals.sfreq)
    visible = [hz for hz in MAINS_HZ if hz + _HUM_HALF_WIDTH < signals.sfreq / 2]
    if not (rest and visible):
        return Finding("mains", "untested", "The signal is too short, or its rate too low.")
    hums = {hz: _line_rms(rest, hz) for hz in visible}
    hz = max(hums, key=lambda each: hums[each].mean())
    figure = (
        f"At {hz} Hz there is {np.median(hums[hz]):.1f} µV RMS on a typical channel, and "
        f"{hums[hz].max():.1f} µV at {signals.ch_names[hums[hz].argmax()]}."
    )
    mend = (
        "Hum is filtered out, but is a sign of poor contact. Wet the electrodes and the reference, "
        "and move away from power cables and chargers."
    )
    return judged("mains", float(hums[hz].max()), _HUM_LIMITS, figure, mend)


def _lines(signals: StepSignals) -> list[float]:
    """The frequencies of the narrow lines that most channels share, the strongest first."""
    rest = spectrum(signals.rest, signals.sfreq, 4)
    if rest is None or sum(p.shape[1] for p in signals.rest) < _LINE_SECONDS * signals.sfreq:
        return []
    decibels = 10 * np.log10(np.median(rest.power, axis=0))
    above = decibels - ndimage.median_filter(decibels, 17, mode="nearest")
    peaks = sorted(signal.find_peaks(above, _LINE_DB)[0], key=lambda peak: -above[peak])
    return [float(hz) for hz in rest.hz[peaks] if hz >= _LOWEST_LINE_HZ]


def _is_near(hz: float, others: Sequence[float]) -> bool:
    return any(abs(hz - other) <= _LINE_TOLERANCE * other for other in others)


def _stray_rhythm(signals: StepSignals) -> float | None:
    """The frequency of a rhythm that closing the eyes brings out, if it lies outside alpha."""
    if not (pair := _open_and_closed(signals)):
        return None
    opened, closed = (each.power[back_rows(signals.ch_names)].mean(axis=0) for each in pair)
    hz = pair[0].hz
    gain = np.where((hz >= 3) & (closed > 5 * opened), closed - opened, 0)
    peak = float(hz[gain.argmax()])
    return None if not gain.any() or _ALPHA_PEAK_HZ[0] <= peak <= _ALPHA_PEAK_HZ[1] else peak


def recorded_rate_finding(signals: StepSignals) -> Finding:
    """A file has no clock to count against. But a wrong rate moves the mains line, and alpha."""
    sfreq, lines, rhythm = signals.sfreq, _lines(signals), _stray_rhythm(signals)
    if mains := [hz for hz in lines if _is_near(hz, MAINS_HZ)]:
        figure = f"Read as {sfreq:g} Hz, the mains line is at {mains[0]:.1f} Hz."
        return Finding("rate", "passed", figure)
    mend = "Find the rate that the device was set to, and give it with --sfreq."
    rates = [r for r in _USUAL_RATES if lines and _is_near(lines[0] * r / sfreq, MAINS_HZ)]
    if rhythm:
        rates = [r for r in rates if _ALPHA_PEAK_HZ[0] <= rhythm * r / sfreq <= _ALPHA_PEAK_HZ[1]]
    # A notch filter leaves the harmonics, which may be folded about half the rate.
    harmonics = [abs(n * hz - sfreq * round(n * hz / sfreq)) for hz in MAINS_HZ for n in (1, 2, 3)]
    own_clock = sfreq / 4  # some amplifiers leave a line there
    if rates and (rhythm or not _is_near(lines[0], [*harmonics, own_clock])):
        figure = (
            f"Read as {sfreq:g} Hz, the mains line is at {lines[0]:.1f} Hz. It would be in its "
            f"place at a rate of {' or '.join(map(str, rates))} Hz."
        )
        return Finding("rate", "failed", figure, mend)
    if rhythm:
        figure = f"Read as {sfreq:g} Hz, closed eyes bring out {rhythm:.1f} Hz, and not alpha."
        return Finding("rate", "doubtful", figure, mend)
    if lines and _is_near(lines[0] / 2, MAINS_HZ):
        rest = spectrum(signals.rest, sfreq)
        figure = (
            f"Read as {sfreq:g} Hz, there is a line at {lines[0]:.1f} Hz and none at half of that. "
            "A notch filter gives this, and so does a rate that is twice the true one."
        )
        if rest and np.median(_line_rms(rest, lines[0])) >= _MOST_HARMONIC_UV:
            return Finding("rate", "doubtful", figure, mend)
        return Finding("rate", "untested", figure)
    return Finding("rate", "untested", "The recording shows no mains line to judge its rate by.")
