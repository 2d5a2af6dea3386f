"""Simulated EEG whose rhythms follow a workload. It proves plumbing, never accuracy."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import signal

from models.arrays import Floats
from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError

CAP64_CHANNELS = (
    "Fp1", "Fpz", "Fp2", "AF7", "AF3", "AFz", "AF4", "AF8",
    "F7", "F5", "F3", "F1", "Fz", "F2", "F4", "F6", "F8",
    "FT7", "FC5", "FC3", "FC1", "FCz", "FC2", "FC4", "FC6", "FT8",
    "T7", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "T8",
    "TP7", "CP5", "CP3", "CP1", "CPz", "CP2", "CP4", "CP6", "TP8",
    "P9", "P7", "P5", "P3", "P1", "Pz", "P2", "P4", "P6", "P8", "P10",
    "PO7", "PO3", "POz", "PO4", "PO8", "O1", "Oz", "O2", "Iz",
)  # fmt: skip
# Channels, usual rate, and the amplifier's offset in µV.
MONTAGES = {"epoc": (EPOC_CHANNELS, 128.0, 4200.0), "cap64": (CAP64_CHANNELS, 500.0, 0.0)}
MIN_SIMULATED_SFREQ, MAX_SIMULATED_SFREQ = 128.0, 32768.0
MAINS_HZ = 50.0
SIMULATED_PERSON = "simulated"

_THETA_UV = (3.0, 17.0)  # root mean square at rest and at full load, over the rhythm's centre
_ALPHA_UV = (22.0, 4.0)
_CLOSED_EYES_ALPHA = 2.0  # times its amplitude with open eyes
_FIRM_BLINK_UV, _CLENCH_UV = 240.0, 40.0
_BACKGROUND_AT_1_HZ = 20.0  # µV²/Hz
_SENSOR_NOISE = 0.03  # µV²/Hz
_BLINKS_A_SECOND = 0.15
_BURSTS_A_SECOND = 0.04
# How far each cue of the eye step turns the eyes, in degrees to the right and upwards.
_GAZE_DEGREES = {"left": (-15, 0), "right": (15, 0), "up": (0, 10), "down": (0, -10)}
_UV_A_DEGREE = 8.0  # at the eye
# From the nose (1) to the neck (-1).
_ROW_Y = {
    "Fp": 0.8, "AF": 0.6, "F": 0.4, "FC": 0.2, "FT": 0.2, "C": 0.0, "T": 0.0,
    "CP": -0.2, "TP": -0.2, "P": -0.4, "PO": -0.6, "O": -0.8, "I": -1.0,
}  # fmt: skip


class Simulator:
    """One simulated head. The seed picks the noise; the head depends on the montage alone.

    Everything random is drawn a second at a time, so any chunking gives the same samples.
    """

    def __init__(self, montage: str = "epoc", sfreq: float | None = None, seed: int = 0) -> None:
        if montage not in MONTAGES:
            raise WorkloadError(
                f"There is no simulated headset '{montage}'. Choose {' or '.join(MONTAGES)}."
            )
        self.ch_names: tuple[str, ...]
        self.ch_names, usual_sfreq, offset = MONTAGES[montage]
        self.sfreq = usual_sfreq if sfreq is None else float(sfreq)
        if not MIN_SIMULATED_SFREQ <= self.sfreq <= MAX_SIMULATED_SFREQ:
            raise WorkloadError(
                f"The simulator runs at {MIN_SIMULATED_SFREQ:g} to {MAX_SIMULATED_SFREQ:g} Hz, "
                f"not {self.sfreq:g}."
            )
        self._rng = np.random.default_rng(seed)
        self._head = _Head(self.ch_names, offset)
        self.sites = self._head.sites
        self._block_size = round(self.sfreq)
        self._pink = _pink_filter(self.sfreq)
        self._pink_state = np.zeros((len(self._pink), len(self.ch_names), 2))
        self._theta = _Rhythms((5.4, 6.0, 6.6), self.sfreq, self._rng)
        self._alpha = _Rhythms((9.6, 10.2, 10.8), self.sfreq, self._rng)
        self._artifacts = np.zeros((len(self.ch_names), 2 * self._block_size))
        self._n_drawn = 0
        self._gaze, self._blink = np.zeros(2), np.zeros(0)
        self._cue: str | None = None
        self._muscle_rng = np.random.default_rng([seed, 1])
        for _ in range(2):  # lets the slowest part of the background reach its level
            self._draw_block()

    def generate(self, n_samples: int, load: float) -> Floats:
        """The next (n_channels, n_samples) in µV, at a load from 0 (rest) to 1."""
        load = min(max(load, 0.0), 1.0)
        theta_uv, alpha_uv = (rest * (full / rest) ** load for rest, full in (_THETA_UV, _ALPHA_UV))
        alpha_uv *= _CLOSED_EYES_ALPHA if self._cue == "eyes-closed" else 1
        samples = np.empty((len(self.ch_names), n_samples))
        done = 0
        while done < n_samples:
            if self._used == self._block_size:
                self._draw_block()
            count = min(n_samples - done, self._block_size - self._used)
            rest, theta, alpha = (part[:, self._used : self._used + count] for part in self._parts)
            samples[:, done : done + count] = rest + theta_uv * theta + alpha_uv * alpha
            self._used += count
            done += count
        blink, self._blink = self._blink[:n_samples], self._blink[n_samples:]
        samples[:, : len(blink)] += np.outer(self._head.eyes, blink)
        samples += (self._head.gaze @ self._gaze)[:, None]
        if self._cue == "jaw":
            samples += self._head.jaws @ self._muscle_rng.normal(0, _CLENCH_UV, (2, n_samples))
        return samples

    def follow_cue(self, cue: str | None) -> None:
        """From the next sample on, do as a cue asks. Any other, or None, is to look ahead.

        The cues are left, right, up, down, blink, eyes-closed and jaw.
        """
        self._cue = cue
        self._gaze = _UV_A_DEGREE * np.array(_GAZE_DEGREES.get(cue or "", (0, 0)))
        if cue == "blink":
            self._blink = _FIRM_BLINK_UV * np.hanning(round(0.35 * self.sfreq))

    def _draw_block(self) -> None:
        head, size = self._head, self._block_size
        sources, sensors = self._rng.standard_normal((2, len(self.ch_names), size))
        pink, self._pink_state = signal.sosfilt(self._pink, sources, zi=self._pink_state)
        seconds = (self._n_drawn + np.arange(size)) / self.sfreq
        rest = (
            head.background @ pink
            + np.sqrt(_SENSOR_NOISE * self.sfreq / 2) * sensors
            + np.outer(head.hum, np.sin(2 * np.pi * MAINS_HZ * seconds))
            + head.offsets[:, None]
            + self._draw_artifacts()
        )
        theta, alpha = head.theta @ self._theta.draw(size), head.alpha @ self._alpha.draw(size)
        self._parts = (rest, theta, alpha)
        self._n_drawn += size
        self._used = 0

    def _draw_artifacts(self) -> Floats:
        """Blinks and jaw bursts. One that starts late runs on into the next block."""
        rng, size = self._rng, self._block_size
        if rng.random() < _BLINKS_A_SECOND:
            wave = np.hanning(round(rng.uniform(0.3, 0.45) * size)) * rng.uniform(80, 140)
            self._add_artifact(self._head.eyes, wave)
        if rng.random() < _BURSTS_A_SECOND:
            length = round(rng.uniform(0.3, 0.8) * size)
            band = signal.butter(
                2, (22, min(150, 0.45 * size)), "bandpass", fs=self.sfreq, output="sos"
            )
            noise = signal.sosfilt(band, rng.standard_normal(length))
            wave = noise / noise.std() * np.hanning(length) * rng.uniform(20, 40)
            self._add_artifact(self._head.jaws[:, rng.integers(2)], wave)
        due = self._artifacts[:, :size]
        self._artifacts = np.hstack([self._artifacts[:, size:], np.zeros_like(due)])
        return due

    def _add_artifact(self, pattern: Floats, wave: Floats) -> None:
        start = self._rng.integers(self._block_size)
        self._artifacts[:, start : start + len(wave)] += np.outer(pattern, wave)


class _Head:
    """How strongly each source reaches each electrode."""

    def __init__(self, ch_names: Sequence[str], offset: float) -> None:
        self.sites = np.array([_site(name) for name in ch_names])
        rng = np.random.default_rng(len(ch_names))
        background = self._spread(self.sites, 0.3) + 0.6 * np.eye(len(ch_names))
        self.background = background / np.linalg.norm(background, axis=1, keepdims=True)
        self.theta = self._spread([(-0.25, 0.5), (0.0, 0.4), (0.25, 0.5)], 0.3) / np.sqrt(2)
        self.alpha = self._spread([(-0.35, -0.65), (0.0, -0.55), (0.35, -0.65)], 0.3) / np.sqrt(2)
        self.eyes = self._spread([(0.0, 1.0)], 0.42)[:, 0]
        sideways = self._spread([(-0.7, 0.7), (0.7, 0.7)], 0.35) @ (-1, 1)
        self.gaze = np.column_stack([sideways, self.eyes])
        self.jaws = self._spread([(-0.9, 0.1), (0.9, 0.1)], 0.25)
        self.hum = rng.uniform(2.0, 6.0, len(ch_names))
        self.offsets = offset + rng.normal(0.0, 60.0, len(ch_names))

    def _spread(self, centres: Sequence[tuple[float, float]] | Floats, width: float) -> Floats:
        distance = np.linalg.norm(self.sites[:, None] - np.asarray(centres)[None], axis=2)
        weights: Floats = np.exp(-0.5 * (distance / width) ** 2)
        return weights


class _Rhythms:
    """Oscillators of unit power whose pitch and strength wander a little."""

    def __init__(self, frequencies: Sequence[float], sfreq: float, rng: np.random.Generator):
        self._frequencies = np.array(frequencies)[:, None]
        self._sfreq, self._rng = sfreq, rng
        self._phase = rng.uniform(0, 2 * np.pi, self._frequencies.shape)
        self._strength = np.ones(len(frequencies))

    def draw(self, size: int) -> Floats:
        count = len(self._strength)
        pitch = self._frequencies + self._rng.normal(0.0, 0.4, (count, 1))
        phase = self._phase + 2 * np.pi * pitch * np.arange(1, size + 1) / self._sfreq
        target = self._rng.lognormal(0.0, 0.15, count)
        strength = np.linspace(self._strength, target, size, axis=1)
        self._phase, self._strength = phase[:, -1:] % (2 * np.pi), target
        waves: Floats = np.sqrt(2) * strength * np.sin(phase)
        return waves


def _site(name: str) -> tuple[float, float]:
    """A rough place on the scalp, which spares the live process MNE's montages."""
    row, number = re.split(r"(?=z$)|(?<=\D)(?=\d)", name)
    y = _ROW_Y[row]
    if number == "z":
        return 0.0, y
    side = -1 if int(number) % 2 else 1
    return side * (int(number) + 1) // 2 * 0.2, y


def _pink_filter(sfreq: float) -> Floats:
    """Alternating poles and zeros that turn unit white noise into the 1/f background."""
    poles_hz = 0.3 * 4.0 ** np.arange(np.ceil(np.log(sfreq / 2 / 0.3) / np.log(4)))
    poles, zeros = (np.exp(-2 * np.pi * hz / sfreq) for hz in (poles_hz, 2 * poles_hz))
    gain_at_10_hz = abs(signal.freqz_zpk(zeros, poles, 1.0, worN=[10.0], fs=sfreq)[1][0])
    gain = np.sqrt(_BACKGROUND_AT_1_HZ / 10 * sfreq / 2) / gain_at_10_hz
    sections: Floats = signal.zpk2sos(zeros, poles, gain)
    return sections


def level_loads(n_levels: int) -> list[float]:
    """The simulated load that stands for each level, lowest first. Rest is 0."""
    return [float(load) for load in np.linspace(0.1, 0.9, n_levels)]


def write_simulated_calibration(
    folder: Path,
    montage: str = "epoc",
    *,
    seed: int = 0,
    levels: Sequence[str] = ("low", "medium", "high"),
    runs: int = 3,
    block_seconds: float = 20,
    baseline: bool = True,
) -> Path:
    """Write one recording a run, with the levels in rotating order. Returns the manifest's path."""
    from calibration.manifest import BASELINE, Block, write_manifest
    from calibration.recording.writer import RecordingWriter

    folder = Path(folder).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    simulator = Simulator(montage, seed=seed)
    block_size = round(block_seconds * simulator.sfreq)
    seconds = block_size / simulator.sfreq
    steps = list(zip(levels, level_loads(len(levels)), strict=True))
    blocks = []
    for run in range(runs):
        path = folder / f"simulated-run{run + 1}.vhdr"
        turn = run % len(steps)
        order = [(BASELINE, 0.0)] * baseline + steps[turn:] + steps[:turn]
        writer = RecordingWriter(path, simulator.ch_names, simulator.sfreq)
        try:
            for place, (level, load) in enumerate(order):
                writer.write(simulator.generate(block_size, load))
                start = place * seconds
                blocks.append(
                    Block(path, SIMULATED_PERSON, str(run + 1), start, start + seconds, level)
                )
        finally:
            writer.close()
    manifest = folder / "manifest.csv"
    write_manifest(blocks, manifest)
    return manifest
