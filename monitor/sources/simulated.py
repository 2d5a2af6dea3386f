"""A simulated headset, in real time or faster."""

from calibration.simulation import Simulator, level_loads
from models.arrays import Floats
from models.errors import WorkloadError
from monitor.sources.base import Chunk, StreamInfo
from monitor.sources.options import SourceOptions, parse_parameters, whole_number
from monitor.sources.pacing import Pacer

REST_SECONDS = 12.0
STEP_SECONDS = 20.0
MAX_SPEED = 100


def scheduled_load(seconds: float) -> float:
    """Rest, then low, medium and high over and over."""
    if seconds < REST_SECONDS:
        return 0.0
    return level_loads(3)[int((seconds - REST_SECONDS) // STEP_SECONDS) % 3]


class SimulatedSource:
    """Gives `speed` seconds of simulated EEG in each second."""

    def __init__(
        self, montage: str = "epoc", seed: int = 1, sfreq: float | None = None, speed: int = 1
    ) -> None:
        if not 1 <= speed <= MAX_SPEED:
            raise WorkloadError(f"The parameter 'speed' goes from 1 to {MAX_SPEED}, not {speed}.")
        self.speed = speed
        self._simulator = Simulator(montage, sfreq, seed if seed >= 0 else seed % 2**64)
        self._name = f"Simulated {montage}"
        self._pacer = Pacer(self._simulator.sfreq, self.speed)
        self._held_load: float | None = None
        self._n_samples = 0

    @property
    def load(self) -> float:
        held = self._held_load
        return scheduled_load(self._n_samples / self._simulator.sfreq) if held is None else held

    def hold_load(self, load: float | None) -> None:
        """Stay at a load from 0 to 1, or with None go back to the schedule."""
        self._held_load = load

    def follow_cue(self, cue: str | None) -> None:
        """Move the simulated eyes as a cue of the calibration's eye step asks."""
        self._simulator.follow_cue(cue)

    def open(self) -> StreamInfo:
        self._pacer = Pacer(self._simulator.sfreq, self.speed)
        simulator = self._simulator
        return StreamInfo(self._name, simulator.ch_names, simulator.sfreq, simulated=True)

    def read(self, timeout: float) -> Chunk | None:
        timestamps = self._pacer.take(timeout, limit=round(self._simulator.sfreq))
        if not len(timestamps):
            return None
        samples = self._simulator.generate(len(timestamps), self.load)
        self._n_samples += len(timestamps)
        return Chunk(samples, timestamps)

    def real_times(self, timestamps: Floats) -> Floats:
        return self._pacer.real_times(timestamps)

    def close(self) -> None:
        """There is no device to let go of."""


def make(argument: str, options: SourceOptions) -> SimulatedSource:
    montage, _, query = argument.partition("?")
    parameters = parse_parameters(query, ("seed", "sfreq", "speed"), "sim")
    numbers = {name: whole_number(name, text) for name, text in parameters.items()}
    return SimulatedSource(
        montage.lower() or "epoc",
        numbers.get("seed", options.seed),
        numbers.get("sfreq", options.read.sfreq),
        numbers.get("speed", 1),
    )
