"""The one causal path from samples to readings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from models.arrays import Floats
from models.baseline import SLACK, BaselineWindows, lies_within
from models.channels import find_channels
from models.cleaning import CleanWindow
from models.conditioning import Conditioner
from models.errors import WorkloadError
from models.model import Model
from models.reading import FAULTS, Reading, SignalReport, Status
from models.smoothing import Smoother
from models.windows import Windows

DEFAULT_BASELINE_SECONDS = 30.0


@dataclass
class _Baseline:
    start: float
    end: float
    windows_needed: int
    gathered: BaselineWindows = field(default_factory=BaselineWindows)


class Pipeline:
    """Push samples in any chunks and get the same readings. For use from one thread.

    A model that needs a baseline refers to its calibration's until `start_baseline` is called.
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
        return self._conditioner.missing_for(self._cleaner.blocks_until_window)

    def push(self, samples: Floats) -> list[Reading]:
        """`samples` is (n_channels, n_samples) in µV."""
        return [self._read(window, elapsed) for window, elapsed in self.windows(samples)]

    def gap(self) -> None:
        """The next sample does not follow the last one, so no window may span the two."""
        self._conditioner.gap()
        self._cleaner.gap()
        self._smoother.reset()

    def set_input(self, ch_names: Sequence[str], sfreq: float) -> None:
        """Go on with a stream of other channels or another rate. The baseline is kept."""
        elapsed = self.elapsed
        self._connect(ch_names, sfreq)
        self._input_start = elapsed
        self.gap()

    def start_baseline(self, seconds: float = DEFAULT_BASELINE_SECONDS) -> None:
        """Take the coming seconds as rest. It lasts longer if most of their signal is poor."""
        if not self.model.needs_baseline or seconds <= 0:
            return
        recipe = self.model.recipe
        n_windows = (seconds - recipe.seconds) * recipe.sfreq / recipe.hop
        needed = max(1, math.floor(n_windows / 2))
        self._baseline = _Baseline(self.elapsed, self.elapsed + seconds, needed)

    def use_baseline(
        self, windows: Windows | None, spans: Sequence[tuple[float, float]] = ()
    ) -> None:
        """Offline: refer to rest that was read beforehand, and that lies at these seconds.

        With None, refer to the calibration's own baseline.
        """
        decoder = self._decoder
        self._centres = decoder.centres(windows) if windows else decoder.calibration_centres
        self._rest_spans = spans

    def windows(self, samples: Floats) -> Iterator[tuple[CleanWindow, float]]:
        """The first half of `push`: each cleaned window, with the seconds at its end."""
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

    def _read(self, window: CleanWindow, elapsed: float) -> Reading:
        model = self.model
        faults = tuple(FAULTS[fault] for fault in window.faults.tolist())
        bad = {name: fault for name, fault in zip(model.ch_names, faults, strict=True) if fault}
        is_rest = self._is_rest(window, elapsed)
        status: Status = "ok"
        reason = level = index = named = None
        if is_rest:
            self._smoother.reset()
            status, reason = "baseline", "taking the rest baseline"
        if not window.usable:
            kinds = ", ".join(sorted(set(bad.values())))
            status, reason = (
                "poor_signal",
                f"{len(bad)} of {len(faults)} electrodes are bad ({kinds})",
            )
        if status == "ok":
            probabilities = self._decoder.probabilities(window.data, self._centres)[0]
            index, rank = self._smoother.update(probabilities, elapsed)
            index, level = round(index, 6), model.levels[rank]
            named = dict(zip(model.levels, probabilities.round(9).tolist(), strict=True))
        self._seq += 1
        return Reading(
            seq=self._seq - 1,
            elapsed=round(elapsed, 6),
            status=status,
            level=level,
            index=index,
            probabilities=named,
            quality=round(float(window.quality.mean()), 4),
            bad_channels=tuple(bad),
            repaired=round(window.repaired, 4),
            model=model.id,
            reason=reason,
            sample=window.end,
            signal=SignalReport(
                model.ch_names, window.quality, faults, window.data.samples[0], model.recipe.sfreq
            ),
        )
