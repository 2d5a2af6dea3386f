"""What the channels show of each other: faulty electrodes, bridges, and a wrong order."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy import stats

from calibration.checkup.finding import Finding
from calibration.checkup.steps import StepSignals, windows
from models.arrays import Floats
from models.channels import head_position
from models.cleaning.signal_check import SignalCheck
from models.reading import SignalReport
from models.wording import first_few

_NOT_EEG = {
    "noise": "noise that is independent on each channel.",
    "hum": "mains hum alone.",
    "copies": "one signal on all channels.",
}
_SETTLING_SECONDS = 4  # before `not_eeg` is known
_STRAY_DOUBTS = 0.2  # a share of the time
_BAND_HZ = (2, 30)
_SILENT = 0.04  # µV²
_FEWEST_CHANNELS = 8  # with fewer, an electrode may have no near neighbour
_UNRELATED, _RELATED = 0.3, 0.6  # a channel's strongest correlation with another
# Electrical distances in µV². Two bridged electrodes differ by the amplifier's noise alone.
_IDENTICAL, _BRIDGED, _NEARLY_BRIDGED = 0.02, 1.0, 5.0
_BRIDGE_SHARE = 0.1  # of the distance from a typical electrode to its nearest
_LEAST_ORDER, _BETTER_REVERSED = 0.2, 0.25  # rank correlations


def fit_check(signals: StepSignals) -> tuple[list[SignalReport], list[str | None]]:
    """What the fit check would have said during the rests: its reports, and each `not_eeg`."""
    check, step = SignalCheck(signals.ch_names, signals.sfreq), round(signals.sfreq)
    reports, doubts = [], []
    for piece in signals.rest:
        check.gap()
        for second, first in enumerate(range(0, piece.shape[1], step)):
            reports += check.push(piece[:, first : first + step])
            doubts += [check.not_eeg] * (second >= _SETTLING_SECONDS)
    return reports, doubts


def eeg_finding(doubts: list[str | None], likeness: "Likeness") -> Finding:
    """Whether the signal can be from a head, by the rule of the warning `not_eeg`."""
    mend = (
        "Put the headset on, and wet its electrodes and reference. Make sure that --source is its "
        "EEG stream, and not a test signal."
    )
    if not likeness.ch_names:
        return Finding("eeg", "failed", "Every channel is flat.", mend)
    seen = Counter(filter(None, doubts))
    if seen.total() > _STRAY_DOUBTS * len(doubts):
        figure = f"For {seen.total() / len(doubts):.0%} of the time it is "
        figure += _NOT_EEG[seen.most_common(1)[0][0]]
        return Finding(
            "eeg", "failed" if 2 * seen.total() > len(doubts) else "doubtful", figure, mend
        )
    if len(likeness.ch_names) == 1:
        return Finding("eeg", "untested", "It needs two channels that have a signal.")
    closest = np.median(likeness.strongest)
    return Finding("eeg", "passed", f"A typical channel correlates with another at {closest:.2f}.")


@dataclass(frozen=True)
class Likeness:
    """How alike each two channels are in a typical second. Both are (n_channels, n_channels)."""

    ch_names: tuple[str, ...]
    correlation: Floats
    distance: Floats  # the variance of their difference, in µV²

    @classmethod
    def of(cls, signals: StepSignals) -> "Likeness":
        """Of the channels that are not flat. The rests must hold a whole second."""
        size = round(signals.sfreq)
        taper = np.hanning(size)  # so that strong hum does not leak into the band
        band = np.fft.rfft(windows(signals.rest, size) * taper)[..., _BAND_HZ[0] : _BAND_HZ[1] + 1]
        every = 2 * (band @ band.conj().mT).real / (size * (taper**2).sum())
        live = np.median(np.einsum("nii->ni", every), axis=0) > _SILENT
        covariances = every[:, live][:, :, live]
        variances = np.einsum("nii->ni", covariances)[:, :, None] + 1e-12
        return cls(
            tuple(name for name, is_live in zip(signals.ch_names, live, strict=True) if is_live),
            np.median(covariances / np.sqrt(variances * variances.mT), axis=0),
            np.median(variances + variances.mT - 2 * covariances, axis=0),
        )

    @property
    def strongest(self) -> Floats:
        """Each channel's strongest correlation with another."""
        strongest: Floats = np.abs(self.correlation - np.eye(len(self.ch_names))).max(axis=1)
        return strongest

    @property
    def unrelated(self) -> list[str]:
        """The channels that share nothing with any other, where most do."""
        if len(self.ch_names) < _FEWEST_CHANNELS:
            return []
        lone = (self.strongest < _UNRELATED) & (np.median(self.strongest) > _RELATED)
        return [self.ch_names[row] for row in np.flatnonzero(lone)]


def electrodes_finding(reports: list[SignalReport], likeness: Likeness) -> Finding:
    """The faults that last for most of the rests. Hum has a finding of its own."""
    names = reports[0].ch_names
    faulty: dict[str, str] = {}
    for row, name in enumerate(names):
        seen = Counter(fault for r in reports if (fault := r.faults[row]) not in (None, "mains"))
        if 2 * seen.total() > len(reports):
            faulty[name] = str(seen.most_common(1)[0][0])
    lone = {name: "unlike any other" for name in likeness.unrelated if name not in faulty}
    figure = f"{len(names) - len(faulty) - len(lone)} of {len(names)} work."
    if not (faulty or lone):
        return Finding("electrodes", "passed", figure)
    listed = first_few(f"{name} is {fault}" for name, fault in (faulty | lone).items())
    mend = "Part the hair, add saline or gel, and press it down. If that fails, check its lead."
    return Finding("electrodes", "failed" if faulty else "doubtful", f"{figure} {listed}.", mend)


def bridges_finding(likeness: Likeness) -> Finding:
    """By the electrical distance (Tenke and Kayser 2001, doi:10.1016/S1388-2457(00)00553-8)."""
    names = likeness.ch_names
    if len(names) < 2:
        return Finding("bridges", "untested", "Fewer than two channels have a signal.")
    distance = likeness.distance + np.diag(np.full(len(names), np.inf))
    typical = float(np.median(distance.min(axis=1)))
    limit = max(_IDENTICAL, min(_NEARLY_BRIDGED, _BRIDGE_SHARE * typical))
    pairs = sorted(zip(*np.triu_indices(len(names), 1), strict=True), key=lambda p: distance[p])
    bridged = [pair for pair in pairs if distance[pair] < limit]
    listed = first_few(
        (f"{names[a]} and {names[b]} differ by {max(0, distance[a, b]) ** 0.5:.1f} µV"
         for a, b in bridged or pairs[:1]), 6,
    )  # fmt: skip
    figure = f"{listed} RMS. Typical neighbours differ by {max(0, typical) ** 0.5:.1f} µV."
    if not bridged:
        return Finding("bridges", "passed", f"As the closest pair, {figure}")
    mend = "Gel, saline or sweat may join them. Dry the scalp between them, and use less."
    is_sure = distance[bridged[0]] < _BRIDGED
    return Finding("bridges", "failed" if is_sure else "doubtful", figure, mend)


def order_finding(likeness: Likeness, ch_names: tuple[str, ...]) -> Finding:
    """Whether electrodes that are named as neighbours have the more alike signals.

    A mirror image passes, and so does an EPOC in reverse. The looks to the side show those.
    """
    mirrored = dict(zip(ch_names, ch_names[::-1], strict=True))
    names = likeness.ch_names
    rows = [n for n, name in enumerate(names) if all(map(head_position, (name, mirrored[name])))]
    if len(rows) < _FEWEST_CHANNELS:
        figure = f"It needs {_FEWEST_CHANNELS} working channels that are named for their sites."
        return Finding("order", "untested", figure)
    pairs = np.triu_indices(len(rows), 1)
    alike = likeness.correlation[np.ix_(rows, rows)][pairs]

    def agreement(named: list[str]) -> float:
        places = np.array([head_position(name) for name in named])
        nearness = -np.linalg.norm(places[:, None] - places, axis=2)[pairs]
        return float(stats.spearmanr(nearness, alike).statistic) if np.ptp(alike) else 0.0

    as_named = agreement([names[row] for row in rows])
    in_reverse = agreement([mirrored[names[row]] for row in rows])
    figure = f"Likeness follows nearness on the head, with a rank correlation of {as_named:.2f}."
    mend = "Give the channels' true names in their order with --montage."
    if in_reverse > max(as_named + _BETTER_REVERSED, _LEAST_ORDER):
        figure += f" With the names in reverse it is {in_reverse:.2f}."
        return Finding("order", "failed", figure, f"The channel order is reversed. {mend}")
    if as_named < _LEAST_ORDER:
        return Finding("order", "doubtful", figure, f"The names may be mixed up. {mend}")
    return Finding("order", "passed", figure)
