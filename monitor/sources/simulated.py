"""A simulated headset, in real time or faster."""

from collections import deque
from collections.abc import Collection

import numpy as np

from calibration.checkup.faults import SIGNAL_FAULTS, plant
from calibration.simulation import Simulator, level_loads
from models.arrays import Floats
from models.errors import WorkloadError
from monitor import lsl
from monitor.sources.base import Chunk, StreamInfo
from monitor.sources.options import SourceOptions, parse_parameters, whole_number
from monitor.sources.pacing import Pacer

REST_SECONDS = 12.0
STEP_SECONDS = 20.0
MAX_SPEED = 100
FAULTS = (*SIGNAL_FAULTS, "no-alpha", "rate", "jitter", "loss", "late")
_JITTER_SECONDS, _LATE_SECONDS, _LOST_SHARE = 0.04, 0.7, 0.1


def scheduled_load(seconds: float) -> float:
    """Rest, then low, medium and high over and over."""
    if seconds < REST_SECONDS:
        return 0.0
    return level_loads(3)[int((seconds - REST_SECONDS) // STEP_SECONDS) % 3]


class SimulatedSource:
    """Gives `speed` seconds of simulated EEG in each second, with any of `FAULTS`."""

    def __init__(
        self,
        montage: str = "epoc",
        seed: int = 1,
        sfreq: float | None = None,
        speed: int = 1,
        faults: Collection[str] = (),
    ) -> None:
        for fault in set(faults) - set(FAULTS):
            raise WorkloadError(f"There is no fault '{fault}'. Choose from {', '.join(FAULTS)}.")
        if not 1 <= speed <= MAX_SPEED:
            raise WorkloadError(f"The parameter 'speed' goes from 1 to {MAX_SPEED}, not {speed}.")
        self.speed = speed
        self._simulator = Simulator(montage, sfreq, seed if seed >= 0 else seed % 2**64)
        self._name = f"Simulated {montage}"
        self._pacer = Pacer(self._simulator.sfreq, self.speed)
        self._held_load: float | None = None
        self._n_samples = 0
        self._faults, self._rng = faults, np.random.default_rng(0)
        self._delayed: deque[tuple[float, Chunk]] = deque()

    @property
    def load(self) -> float:
        held = self._held_load
        return scheduled_load(self._n_samples / self._simulator.sfreq) if held is None else held

    def hold_load(self, load: float | None) -> None:
        """Stay at a load from 0 to 1, or with None go back to the schedule."""
        self._held_load = load

    def follow_cue(self, cue: str | None) -> None:
        """Have the simulated person do as a cue of the eye step or the check-up asks."""
        has_no_effect = cue == "eyes-closed" and "no-alpha" in self._faults
        self._simulator.follow_cue(None if has_no_effect else cue)

    def open(self) -> StreamInfo:
        self._pacer = Pacer(self._simulator.sfreq, self.speed)
        declared = self._simulator.sfreq * (2 if "rate" in self._faults else 1)
        return StreamInfo(self._name, self._simulator.ch_names, declared, simulated=True)

    def read(self, timeout: float) -> Chunk | None:
        timestamps = self._pacer.take(timeout, limit=round(self._simulator.sfreq))
        if not len(timestamps):
            return None
        samples = self._simulator.generate(len(timestamps), self.load)
        self._n_samples += len(timestamps)
        return self._spoiled(samples, timestamps) if self._faults else Chunk(samples, timestamps)

    def _spoiled(self, samples: Floats, timestamps: Floats) -> Chunk | None:
        faults, rng = self._faults, self._rng
        for fault in filter(faults.__contains__, SIGNAL_FAULTS):
            samples = plant(fault, samples, self._simulator.sites, timestamps, rng)
        if "jitter" in faults:
            timestamps = timestamps + rng.uniform(-_JITTER_SECONDS, _JITTER_SECONDS)
        lost = rng.random(len(timestamps)) < _LOST_SHARE if "loss" in faults else None
        chunk = Chunk(samples, timestamps, filled=lost)  # as a headset reports what it made up
        if "late" not in faults:
            return chunk
        self._delayed.append((lsl.clock() + _LATE_SECONDS, chunk))
        return self._delayed.popleft()[1] if self._delayed[0][0] <= lsl.clock() else None

    def real_times(self, timestamps: Floats) -> Floats:
        return self._pacer.real_times(timestamps)

    def close(self) -> None:
        """There is no device to let go of."""


def make(argument: str, options: SourceOptions) -> SimulatedSource:
    montage, _, query = argument.partition("?")
    parameters = parse_parameters(query, ("seed", "sfreq", "speed", "fault"), "sim")
    faults = list(filter(None, parameters.pop("fault", "").lower().split(",")))
    numbers = {name: whole_number(name, text) for name, text in parameters.items()}
    return SimulatedSource(
        montage.lower() or "epoc",
        numbers.get("seed", options.seed),
        numbers.get("sfreq", options.read.sfreq),
        numbers.get("speed", 1),
        faults,
    )
