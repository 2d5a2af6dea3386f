"""All the findings on a signal, and on the files that hold it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from calibration.checkup import electrodes, eyes, spectra
from calibration.checkup.finding import TITLES, Finding, judged
from calibration.checkup.steps import StepSignals, marked_steps
from calibration.recording import Recording
from models.errors import WorkloadError
from models.wording import counted

LEAST_SECONDS = 8.0
_LOSS_LIMITS = (0.005, 0.05)
_OF_A_HEAD = ("electrodes", "alpha", "blinks", "sides", "order", "bridges", "jaw")


def examine(signals: StepSignals | None, others: Sequence[Finding] = ()) -> list[Finding]:
    """One finding for each of `TITLES`. `others` are those on the stream or the file."""
    found: list[Finding] = []
    reason = f"There are not {LEAST_SECONDS:g} s of unbroken signal at rest."
    if signals and any(piece.shape[1] >= LEAST_SECONDS * signals.sfreq for piece in signals.rest):
        try:
            found, reason = _on_the_signal(signals), "It needs a live stream."
        except WorkloadError as error:  # a rate that is too low, which may be a wrong one
            reason = str(error)
    by_name = {finding.name: finding for finding in (*found, *others)}
    return [by_name.get(name) or Finding(name, "untested", reason) for name in TITLES]


def _on_the_signal(signals: StepSignals) -> list[Finding]:
    reports, doubts = electrodes.fit_check(signals)
    likeness = electrodes.Likeness.of(signals)
    is_eeg = electrodes.eeg_finding(doubts, likeness)
    always = [is_eeg, spectra.mains_finding(signals)]
    if is_eeg.grade == "failed":
        return always + [Finding(name, "untested", "It is not EEG.") for name in _OF_A_HEAD]
    return [
        *always,
        electrodes.electrodes_finding(reports, likeness),
        spectra.alpha_finding(signals),
        eyes.blinks_finding(signals),
        eyes.sides_finding(signals),
        electrodes.order_finding(likeness, signals.ch_names),
        electrodes.bridges_finding(likeness),
        spectra.jaw_finding(signals),
    ]


def loss_finding(share: float, n_gaps: int) -> Finding:
    """`share` of the samples are known to be lost. A gap's length may not be known."""
    figure = f"{share:.1%} are lost, and there {'is' if n_gaps == 1 else 'are'} "
    mend = "Move the headset nearer its receiver, away from Wi-Fi and USB 3 plugs, and charge it."
    finding = judged("loss", share, _LOSS_LIMITS, f"{figure}{counted(n_gaps, 'gap')}.", mend)
    is_broken = n_gaps and finding.grade == "passed"
    return replace(finding, grade="doubtful", mend=mend) if is_broken else finding


def examine_files(
    marked: Recording | None, whole: Mapping[str, Recording], names: Mapping[str, str]
) -> list[Finding]:
    """The steps are marked in one recording, or are `whole` recordings of their own, or both."""
    first, *others = recordings = [*filter(None, [marked]), *whole.values()]
    for other in others:
        if (other.ch_names, other.sfreq) != (first.ch_names, first.sfreq):
            raise WorkloadError(
                f"{other.path.name} has other channels or another rate than {first.path.name}. "
                "Give recordings of one headset."
            )
    signals = marked_steps(marked, names) if marked else StepSignals(first.ch_names, first.sfreq)
    for step, recording in whole.items():
        signals.add(step, recording, 0, recording.duration)
    n_filled = sum(stop - start for each in recordings for start, stop in each.filled)
    share = n_filled / max(1, sum(each.n_samples for each in recordings))
    loss = loss_finding(share, sum(len(each.gaps) for each in recordings))
    return examine(signals, [spectra.recorded_rate_finding(signals), loss])


def summary(findings: Sequence[Finding]) -> str:
    """The result in one sentence."""
    grades = [finding.grade for finding in findings]
    words = {"untested": "not tested"}
    counts = [
        f"{grades.count(grade)} {words.get(grade, grade)}"
        for grade in ("failed", "doubtful", "passed", "untested")
        if grade in grades
    ]
    return f"{', '.join(counts)}."
