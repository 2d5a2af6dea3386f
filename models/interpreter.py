"""Cleaned windows to readings: the baseline, the warnings, decoding and smoothing."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from models.arrays import Floats
from models.cleaning.cleaner import LEAST_RECEIVED, CleanWindow
from models.decoding.baseline import SLACK, LiveBaseline
from models.decoding.decoder import Decoder
from models.decoding.recognition import Recognition
from models.decoding.watch import Finding, Measured
from models.model import Model
from models.reading import FAULTS, NOISY, Reading, SignalReport, Status
from models.windows import Windows, batch_size, batched

_POOR_BASELINE = 0.6  # of the weight that a steady baseline of the same length would have


class _Judged(NamedTuple):
    """A window with all that can be said of it before it is decoded."""

    window: CleanWindow
    elapsed: float
    status: Status
    reason: str | None
    finding: Finding
    baseline_remaining: float | None
    is_rest: bool


class Interpreter:
    def __init__(self, model: Model, decoder: Decoder, recognise_head: bool = True) -> None:
        self._model, self._decoder = model, decoder
        self._smoother, self._watch = decoder.smoother(), decoder.watch()
        self._head = (
            Recognition(model.recipe, self._watch) if self._watch and recognise_head else None
        )
        self.baseline: LiveBaseline | None = None
        self._seq = 0
        self.use_baseline(None)

    def gap(self, seconds: float = 0.0) -> None:
        self._smoother.reset()
        if self._watch:
            self._watch.gap()
        if self._head and seconds:  # and more seconds pass until a window is full
            self._head.lose(seconds + self._model.recipe.seconds / 2)

    def start_baseline(self, start: float, seconds: float) -> None:
        if self._model.needs_baseline and seconds > 0:
            again = self.baseline is not None
            self.baseline = LiveBaseline(self._model.recipe, start, seconds, again)

    def use_baseline(self, rest: Windows | None, spans: Sequence[tuple[float, float]] = ()) -> None:
        decoder = self._decoder
        self._reference = decoder.refer_to(rest)
        self._baseline_is_high = bool(rest and decoder.reads_as_work(rest, self._reference))
        self._rest_spans = spans
        if self._head and rest:
            self._head.took_baseline()

    def read(self, windows: Iterable[tuple[CleanWindow, float]]) -> list[Reading]:
        """A reading for each window. Each window comes with the seconds at its end."""
        readings: list[Reading] = []
        for batch in batched(windows, batch_size(len(self._model.ch_names))):
            data = Windows.join([window.data for window, _ in batch])
            measured = self._watch.measure(data) if self._watch else [None] * len(batch)
            judged = [self._judge(*pair, own) for pair, own in zip(batch, measured, strict=True)]
            # No window is decoded while a baseline is taken, so a batch has one reference.
            readings += self._decode(judged, data)
        return readings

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

    def _finding(self, window: CleanWindow, measured: Measured | None) -> Finding:
        finding, signature = Finding(), None
        if self._watch and measured and window.usable:
            finding = self._watch.judge(measured, window.repaired)
            signature = None if finding.withheld else measured.signature
        elif self._watch and measured and NOISY in window.faults:
            finding = self._watch.explain_noise(measured)
        if self._head:
            self._head.follow(signature)
        doubt = ("not_eeg",) * window.not_eeg
        return finding._replace(warnings=(*doubt, *finding.warnings, *self._standing_warnings()))

    def _standing_warnings(self) -> Iterator[str]:
        head = self._head
        if head and head.is_due:
            yield "unrecognised"
        if self.baseline:
            return
        if self._reference.trust < _POOR_BASELINE:
            yield "poor_baseline"
        if self._baseline_is_high:
            yield "high_baseline"
        if head and head.wants_baseline and self._model.needs_baseline:
            yield "stale_baseline"

    def _judge(self, window: CleanWindow, elapsed: float, measured: Measured | None) -> _Judged:
        reason, finding = self._follow_baseline(window, elapsed), self._finding(window, measured)
        is_rest = reason is not None
        status: Status = "baseline" if is_rest else "ok"
        if not window.usable:
            status, reason = "poor_signal", _why_unusable(window, finding)
        elif finding.withheld and status == "ok":
            status, reason = "poor_signal", finding.withheld
        remaining = round(self.baseline.remaining(elapsed), 3) if self.baseline else None
        return _Judged(window, elapsed, status, reason, finding, remaining, is_rest)

    def _decode(self, batch: Sequence[_Judged], data: Windows) -> Iterator[Reading]:
        decoder = self._decoder
        decoded: Iterator[tuple[Floats, Floats]] = iter(())
        if rows := [row for row, each in enumerate(batch) if each.status == "ok"]:
            readable = data if len(rows) == len(batch) else data.take(np.array(rows))
            vectors = decoder.vectors(readable, self._reference.centres)
            decoded = zip(*decoder.classify(vectors, self._reference.share), strict=True)
        for each in batch:
            yield self._reading(each, next(decoded) if each.status == "ok" else None)

    def _reading(self, judged: _Judged, decoded: tuple[Floats, Floats] | None) -> Reading:
        model, window, finding = self._model, judged.window, judged.finding
        faults = tuple(FAULTS[fault] for fault in window.faults.tolist())
        level = index = named = None
        if judged.is_rest:
            self._smoother.reset()
        if decoded:
            probabilities, evidence = decoded
            index, rank = self._smoother.update(evidence, judged.elapsed, finding.weight)
            index, level = round(index, 6), model.levels[rank]
            named = dict(zip(model.levels, probabilities.round(8).tolist(), strict=True))
        self._seq += 1
        return Reading(
            seq=self._seq - 1,
            elapsed=round(judged.elapsed, 6),
            status=judged.status,
            level=level,
            index=index,
            probabilities=named,
            quality=round(window.received * float(window.quality.sum()) / len(faults), 4),
            bad_channels=tuple(compress(model.ch_names, faults)),
            repaired=round(window.repaired, 4),
            model=model.id,
            reason=judged.reason,
            warnings=finding.warnings,
            baseline_remaining=judged.baseline_remaining,
            sample=window.end,
            signal=SignalReport(
                model.ch_names, window.quality, faults, window.data.samples[0], model.recipe.sfreq
            ),
        )


def _why_unusable(window: CleanWindow, finding: Finding) -> str:
    if window.received < LEAST_RECEIVED:
        return (
            f"{1 - window.received:.0%} of the samples were lost and filled in. Bring the "
            "headset nearer to its receiver."
        )
    faults = [name for fault in window.faults if (name := FAULTS[fault])]
    kinds = ", ".join(sorted(set(faults)))
    reason = f"{len(faults)} of {len(window.faults)} electrodes are bad ({kinds})."
    return f"{reason} {finding.withheld}" if finding.withheld else reason
