"""The one causal path from samples to readings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.channels import find_channels
from models.cleaning.cleaner import CleanWindow
from models.cleaning.conditioning import Conditioner
from models.decoding.baseline import SLACK, BaselineWindows, lies_within
from models.decoding.decoder import Centres
from models.decoding.smoothing import Smoother
from models.errors import WorkloadError
from models.model import Model
from models.reading import FAULTS, Reading, SignalReport, Status
from models.windows import Windows

DEFAULT_BASELINE_SECONDS = 30.0
_BATCH = 16


@dataclass
class _Baseline:
    start: float
    end: float
    windows_needed: int
    gathered: BaselineWindows = field(default_factory=BaselineWindows)


class _Step(NamedTuple):
    window: CleanWindow
    elapsed: float
    is_rest: bool
    centres: Centres  # as they stood at this window

    @property
    def gets_level(self) -> bool:
        return self.window.usable and not self.is_rest


class Pipeline:
    """Push samples in any chunks and get the same readings. For use from one thread.

    A model that needs a baseline refers to its calibration's until `start_baseline` is called.

    Parameters
    ----------
    model : Model
        What to run.
    ch_names : sequence of str
        The name of each row of the samples. The model's channels must be among them, in any order.
    sfreq : float
        Samples a second. The signal is resampled to the model's rate.
    """

    def __init__(self, model: Model, ch_names: Sequence[str], sfreq: float) -> None:
        self.model = model
        recipe = model.recipe
        self._cleaner, self._decoder = model.stages()
        self._centres = self._decoder.calibration_centres
        self._smoother = Smoother(len(model.levels), recipe.smoothing, recipe.hysteresis)
        self._baseline: _Baseline | None = None
        self._rest_spans: Sequence[tuple[float, float]] = ()
        self._seq = 0
        self._input_start = 0.0
        self._connect(ch_names, sfreq)

    @property
    def elapsed(self) -> float:
        """Seconds of signal pushed so far."""
        return self._input_start + self._conditioner.n_samples / self._sfreq

    @property
    def samples_until_reading(self) -> int:
        """How many more samples the next reading needs."""
        return self._conditioner.missing_for(self._cleaner.blocks_until_window)

    @property
    def taking_baseline(self) -> bool:
        """Whether a baseline has been started and is not yet complete."""
        return self._baseline is not None

    def push(self, samples: Floats, filled: Bools | None = None) -> list[Reading]:
        """Take samples, and read each window that they complete.

        Parameters
        ----------
        samples : ndarray, shape (n_channels, n_samples)
            The next samples in µV, any number of them, with a row for each of `ch_names`.
        filled : ndarray of bool, shape (n_samples,), optional
            Which samples stand in for lost ones. They lower the readings' quality.

        Returns
        -------
        list of Reading
            In order; empty until a window is complete.
        """
        if filled is not None:
            self._note_filled(np.asarray(filled, bool), np.shape(samples)[-1])
        steps = (
            _Step(window, elapsed, self._is_rest(window, elapsed), self._centres)
            for window, elapsed in self.windows(samples)
        )
        readings = []
        while batch := list(islice(steps, _BATCH)):
            decoded = self._decode(batch)
            readings += [self._read(step, decoded) for step in batch]
        return readings

    def gap(self) -> None:
        """The next sample does not follow the last one, so no window may span the two."""
        self._conditioner.gap()
        self._cleaner.gap()
        self._smoother.reset()

    def set_input(self, ch_names: Sequence[str], sfreq: float) -> None:
        """Go on with a stream of other channels or another rate. The baseline is kept.

        Parameters
        ----------
        ch_names : sequence of str
            The name of each row of the samples. The model's channels must be among them, in any
            order.
        sfreq : float
            Samples a second. The signal is resampled to the model's rate.
        """
        elapsed = self.elapsed
        self._connect(ch_names, sfreq)
        self._input_start = elapsed
        self.gap()

    def start_baseline(self, seconds: float = DEFAULT_BASELINE_SECONDS) -> None:
        """Take the coming signal as rest. Does nothing if the model needs no baseline.

        Parameters
        ----------
        seconds : float
            How long; 0 keeps the baseline in use. It lasts longer if most of its signal is poor.
        """
        if not self.model.needs_baseline or seconds <= 0:
            return
        recipe = self.model.recipe
        n_windows = (seconds - recipe.seconds) * recipe.sfreq / recipe.hop
        needed = max(1, math.floor(n_windows / 2))
        self._baseline = _Baseline(self.elapsed, self.elapsed + seconds, needed)

    def use_baseline(
        self, windows: Windows | None, spans: Sequence[tuple[float, float]] = ()
    ) -> None:
        """Offline: refer to rest that was read beforehand.

        Parameters
        ----------
        windows : Windows or None
            The rest's cleaned windows. With None, refer to the calibration's own baseline.
        spans : sequence of (float, float)
            Where the rest lies, in seconds. Readings there have the status "baseline".
        """
        decoder = self._decoder
        self._centres = decoder.centres(windows) if windows else decoder.calibration_centres
        self._rest_spans = spans

    def windows(self, samples: Floats) -> Iterator[tuple[CleanWindow, float]]:
        """The first half of `push`, to be called in its place: clean, but do not decode.

        Parameters
        ----------
        samples : ndarray, shape (n_channels, n_samples)
            The next samples in µV, any number of them, with a row for each of `ch_names`.

        Returns
        -------
        iterator of (CleanWindow, float)
            Each cleaned window, with the seconds at its end.
        """
        samples = np.asarray(samples)
        if samples.ndim != 2 or len(samples) != self._n_inputs:
            raise WorkloadError(
                f"Samples must be an array of {self._n_inputs} channels by samples, but its shape "
                f"is {samples.shape}. Transpose it, or call set_input with the new channels."
            )
        for block in self._conditioner.push(samples[self._picks]):
            if window := self._cleaner.push(block):
                yield window, self._input_start + window.end / self._sfreq

    def _connect(self, ch_names: Sequence[str], sfreq: float) -> None:
        recipe = self.model.recipe
        picks = find_channels(self.model.ch_names, ch_names)
        sections = self.model.arrays["cleaner/conditioning"]
        self._conditioner = Conditioner(len(picks), sfreq, recipe.sfreq, recipe.block, sections)
        self._picks = slice(None) if picks == list(range(len(ch_names))) else picks
        self._n_inputs = len(ch_names)
        self._sfreq = sfreq
        self._filled: Ints = np.empty(0, int)  # sample numbers, as far back as a window reaches

    def _note_filled(self, filled: Bools, n_samples: int) -> None:
        if filled.shape != (n_samples,):
            raise WorkloadError(
                f"`filled` has the shape {filled.shape}. Give a flag for each of the "
                f"{n_samples} samples."
            )
        first = self._conditioner.n_samples
        recent = self._filled[self._filled >= first - self.model.recipe.seconds * self._sfreq]
        self._filled = np.concatenate([recent, first + np.flatnonzero(filled)])

    def _received_share(self, window: CleanWindow) -> float:
        if not len(self._filled):
            return 1.0
        size = round(self.model.recipe.seconds * self._sfreq)
        first, last = np.searchsorted(self._filled, [window.end - size, window.end])
        return 1 - int(last - first) / size

    def _is_rest(self, window: CleanWindow, elapsed: float) -> bool:
        """Whether the window belongs to a baseline; a live one gathers it, and ends when done."""
        baseline = self._baseline
        if baseline is None:
            return any(start < elapsed <= end + SLACK for start, end in self._rest_spans)
        if elapsed > baseline.end + SLACK and baseline.gathered.count >= baseline.windows_needed:
            self._centres = self._decoder.centres(baseline.gathered.windows())
            self._baseline = None
            return False
        if window.usable and lies_within(
            elapsed, self.model.recipe.seconds, baseline.start, math.inf
        ):
            baseline.gathered.add(window.data)
        return True

    def _decode(self, batch: Sequence[_Step]) -> Iterator[Floats]:
        """The probabilities of each window that gets a level. Several at once cost less."""
        wanted = (step for step in batch if step.gets_level)
        for _, group in groupby(wanted, lambda step: id(step.centres)):
            steps = list(group)
            windows = Windows.join([step.window.data for step in steps])
            yield from self._decoder.probabilities(windows, steps[0].centres)

    def _read(self, step: _Step, decoded: Iterator[Floats]) -> Reading:
        model, window = self.model, step.window
        faults = tuple(FAULTS[fault] for fault in window.faults.tolist())
        bad = {name: fault for name, fault in zip(model.ch_names, faults, strict=True) if fault}
        status: Status = "ok"
        reason = level = index = named = None
        if step.is_rest:
            self._smoother.reset()
            status, reason = "baseline", "Taking the rest baseline."
        if not window.usable:
            kinds = ", ".join(sorted(set(bad.values())))
            status = "poor_signal"
            reason = f"{len(bad)} of {len(faults)} electrodes are bad ({kinds})."
        if step.gets_level:
            probabilities = next(decoded)
            index, rank = self._smoother.update(probabilities, step.elapsed)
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
            quality=round(
                self._received_share(window) * float(window.quality.sum()) / len(faults), 4
            ),
            bad_channels=tuple(bad),
            repaired=round(window.repaired, 4),
            model=model.id,
            reason=reason,
            sample=window.end,
            signal=SignalReport(
                model.ch_names, window.quality, faults, window.data.samples[0], model.recipe.sfreq
            ),
        )
