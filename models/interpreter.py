"""Cleaned windows to readings: the baseline, the warnings, decoding and smoothing."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice
from typing import NamedTuple

from models.arrays import Floats
from models.cleaning.cleaner import LEAST_RECEIVED, CleanWindow
from models.decoding.baseline import SLACK, LiveBaseline
from models.decoding.decoder import Centres, Decoder
from models.decoding.watch import Finding
from models.model import Model
from models.reading import FAULTS, NOISY, Reading, SignalReport, Status
from models.windows import Windows

_BATCH = 16
_POOR_BASELINE = 0.6  # of the weight that a steady one of its length would have


class _Step(NamedTuple):
    """A window, and how things stood when it came."""

    window: CleanWindow
    elapsed: float
    centres: Centres
    finding: Finding
    rest: str | None  # the reason to give, if the window belongs to a baseline
    baseline_remaining: float | None

    @property
    def gets_level(self) -> bool:
        return self.window.usable and not self.rest and not self.finding.withheld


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
        """A reading for each window, given with the seconds at its end."""
        steps = (self._step(window, elapsed) for window, elapsed in windows)
        readings = []
        while batch := list(islice(steps, _BATCH)):
            decoded = self._decode(batch)
            readings += [self._reading(step, decoded) for step in batch]
        return readings

    def _step(self, window: CleanWindow, elapsed: float) -> _Step:
        if self.baseline and self.baseline.is_complete(elapsed):
            self.use_baseline(self.baseline.gathered.windows(), self._rest_spans)
            self.baseline = None
        rest = remaining = None
        if self.baseline:
            self.baseline.offer(window.data if window.usable else None, elapsed)
            remaining = round(self.baseline.remaining(elapsed), 3)
            rest = "Taking the rest baseline."
            if self.baseline.again:
                rest = "Taking the rest baseline again from its start."
        elif any(start < elapsed <= end + SLACK for start, end in self._rest_spans):
            rest = "Taking the rest baseline."
        finding = Finding()
        if self._watch and window.usable:
            finding = self._watch.look(window.data)
        elif self._watch and NOISY in window.faults:
            finding = self._watch.explain_noise(window.data)
        if self._baseline_is_poor and not self.baseline:
            finding = finding._replace(warnings=(*finding.warnings, "poor_baseline"))
        return _Step(window, elapsed, self._centres, finding, rest, remaining)

    def _decode(self, batch: Sequence[_Step]) -> Iterator[tuple[Floats, Floats]]:
        """For each window that gets a level. Several at once cost less."""
        wanted = (step for step in batch if step.gets_level)
        for _, group in groupby(wanted, lambda step: id(step.centres)):
            steps = list(group)
            windows = Windows.join([step.window.data for step in steps])
            vectors = self._decoder.vectors(windows, steps[0].centres)
            yield from zip(*self._decoder.classify(vectors), strict=True)

    def _reading(self, step: _Step, decoded: Iterator[tuple[Floats, Floats]]) -> Reading:
        model, window = self._model, step.window
        faults = tuple(FAULTS[fault] for fault in window.faults.tolist())
        bad = {name: fault for name, fault in zip(model.ch_names, faults, strict=True) if fault}
        status: Status = "ok"
        reason = level = index = named = None
        if step.rest:
            self._smoother.reset()
            status, reason = "baseline", step.rest
        elif step.finding.withheld:
            status, reason = "poor_signal", step.finding.withheld
        if window.received < LEAST_RECEIVED:
            status = "poor_signal"
            reason = (
                f"{1 - window.received:.0%} of the samples were lost and filled in. Bring the "
                "headset nearer to its receiver."
            )
        elif not window.usable:
            kinds = ", ".join(sorted(set(bad.values())))
            status = "poor_signal"
            reason = f"{len(bad)} of {len(faults)} electrodes are bad ({kinds})."
            if step.finding.withheld:
                reason += f" {step.finding.withheld}"
        if step.gets_level:
            probabilities, evidence = next(decoded)
            index, rank = self._smoother.update(evidence, step.elapsed, step.finding.weight)
            index, level = round(index, 6), model.levels[rank]
            named = dict(zip(model.levels, probabilities.round(8).tolist(), strict=True))
        self._seq += 1
        return Reading(
            seq=self._seq - 1,
            elapsed=round(step.elapsed, 6),
            status=status,
            level=level,
            index=index,
            probabilities=named,
            quality=round(window.received * float(window.quality.sum()) / len(faults), 4),
            bad_channels=tuple(bad),
            repaired=round(window.repaired, 4),
            model=model.id,
            reason=reason,
            warnings=step.finding.warnings,
            baseline_remaining=step.baseline_remaining,
            sample=window.end,
            signal=SignalReport(
                model.ch_names, window.quality, faults, window.data.samples[0], model.recipe.sfreq
            ),
        )
