"""Cleaned windows to readings: the baseline, the warnings, decoding and smoothing."""

from collections.abc import Collection, Iterable, Sequence

from models.cleaning.cleaner import LEAST_RECEIVED, CleanWindow
from models.decoding.baseline import SLACK, LiveBaseline
from models.decoding.decoder import Decoder
from models.decoding.watch import Finding
from models.model import Model
from models.reading import FAULTS, NOISY, Reading, SignalReport, Status
from models.windows import Windows

_POOR_BASELINE = 0.6  # of the weight that a steady baseline of the same length would have


class Interpreter:
    def __init__(self, model: Model, decoder: Decoder) -> None:
        self._model, self._decoder = model, decoder
        self._smoother, self._watch = decoder.smoother(), decoder.watch()
        self.baseline: LiveBaseline | None = None
        self._seq = 0
        self.use_baseline(None)

    def gap(self) -> None:
        self._smoother.reset()
        if self._watch:
            self._watch.gap()

    def start_baseline(self, start: float, seconds: float) -> None:
        if self._model.needs_baseline and seconds > 0:
            again = self.baseline is not None
            self.baseline = LiveBaseline(self._model.recipe, start, seconds, again)

    def use_baseline(self, rest: Windows | None, spans: Sequence[tuple[float, float]] = ()) -> None:
        decoder = self._decoder
        self._centres, trust = decoder.refer_to(rest) if rest else (decoder.calibration_centres, 1)
        self._baseline_is_poor = trust < _POOR_BASELINE
        self._rest_spans = spans

    def read(self, windows: Iterable[tuple[CleanWindow, float]]) -> list[Reading]:
        """A reading for each window. Each window comes with the seconds at its end."""
        return [self._reading(window, elapsed) for window, elapsed in windows]

    def _follow_baseline(self, window: CleanWindow, elapsed: float) -> str | None:
        """Feed a live baseline. For a window of any baseline, return the reading's reason."""
        if self.baseline and self.baseline.is_complete(elapsed):
            self.use_baseline(self.baseline.gathered.windows(), self._rest_spans)
            self.baseline = None
        if self.baseline:
            self.baseline.offer(window.data if window.usable else None, elapsed)
            if self.baseline.again:
                return "Taking the rest baseline again from its start."
        is_listed = any(start < elapsed <= end + SLACK for start, end in self._rest_spans)
        return "Taking the rest baseline." if self.baseline or is_listed else None

    def _finding(self, window: CleanWindow) -> Finding:
        finding = Finding()
        if self._watch and window.usable:
            finding = self._watch.look(window.data, window.repaired)
        elif self._watch and NOISY in window.faults:
            finding = self._watch.explain_noise(window.data)
        if self._baseline_is_poor and not self.baseline:
            finding = finding._replace(warnings=(*finding.warnings, "poor_baseline"))
        return finding

    def _reading(self, window: CleanWindow, elapsed: float) -> Reading:
        model, decoder = self._model, self._decoder
        reason, finding = self._follow_baseline(window, elapsed), self._finding(window)
        faults = tuple(FAULTS[fault] for fault in window.faults.tolist())
        bad = {name: fault for name, fault in zip(model.ch_names, faults, strict=True) if fault}
        status: Status = "ok"
        level = index = named = None
        if reason:
            self._smoother.reset()
            status = "baseline"
        if not window.usable:
            status, reason = "poor_signal", _why_unusable(window, bad.values(), finding)
        elif finding.withheld and status == "ok":
            status, reason = "poor_signal", finding.withheld
        if status == "ok":
            probabilities, evidence = decoder.classify(decoder.vectors(window.data, self._centres))
            index, rank = self._smoother.update(evidence[0], elapsed, finding.weight)
            index, level = round(index, 6), model.levels[rank]
            named = dict(zip(model.levels, probabilities[0].round(8).tolist(), strict=True))
        self._seq += 1
        live = self.baseline
        return Reading(
            seq=self._seq - 1,
            elapsed=round(elapsed, 6),
            status=status,
            level=level,
            index=index,
            probabilities=named,
            quality=round(window.received * float(window.quality.sum()) / len(faults), 4),
            bad_channels=tuple(bad),
            repaired=round(window.repaired, 4),
            model=model.id,
            reason=reason,
            warnings=finding.warnings,
            baseline_remaining=round(live.remaining(elapsed), 3) if live else None,
            sample=window.end,
            signal=SignalReport(
                model.ch_names, window.quality, faults, window.data.samples[0], model.recipe.sfreq
            ),
        )


def _why_unusable(window: CleanWindow, faults: Collection[str], finding: Finding) -> str:
    if window.received < LEAST_RECEIVED:
        return (
            f"{1 - window.received:.0%} of the samples were lost and filled in. Bring the "
            "headset nearer to its receiver."
        )
    kinds = ", ".join(sorted(set(faults)))
    reason = f"{len(faults)} of {len(window.faults)} electrodes are bad ({kinds})."
    return f"{reason} {finding.withheld}" if finding.withheld else reason
