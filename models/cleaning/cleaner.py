"""Filtered frames to cleaned windows.

The steps: judge the electrodes, predict bad ones from the others (bridging), ASR, re-reference,
remove the eyes if the recipe asks for it, and the filter bank.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from models.arrays import Arrays, Bools, Floats, Ints, under
from models.cleaning.asr import Asr
from models.cleaning.conditioning import Frame
from models.cleaning.filters import FrameFilters
from models.cleaning.lone_noise import LASTING_SECONDS, LoneNoise
from models.cleaning.quality import QualityJudge
from models.reading import NOISY
from models.recipe import Recipe
from models.windows import FilterBank, Windows, batch_size

LEAST_RECEIVED = 0.8  # of a window's samples; the others may be filled in


@dataclass(frozen=True, eq=False)
class CleanWindow:
    data: Windows  # of this one window
    usable: bool
    faults: Ints
    quality: Floats
    repaired: float  # the share of its variance that ASR removed
    end: int  # input samples up to and including the window's last
    received: float = 1.0  # the share of its samples that were not filled in
    not_eeg: bool = False  # the pipeline sets it


class _CleanFrame(NamedTuple):
    samples: Floats
    covariances: Floats
    signals: Floats
    faults: Ints
    energy: float
    energy_left: float
    filled: float


class Cleaner:
    def __init__(self, recipe: Recipe, bank: FilterBank, arrays: Arrays) -> None:
        n_channels = len(arrays["covariance"])
        self._recipe = recipe
        self._arrays = arrays
        self._max_bad = min(recipe.max_bad_channels, n_channels // 3)
        self._judge = QualityJudge(recipe.frames_in(2.0), arrays["typical"])
        self._lone_noise = (
            LoneNoise(arrays["slow_precision"], recipe.sfreq, recipe.frames_in(LASTING_SECONDS))
            if "slow_precision" in arrays
            else None
        )
        self._asr = (
            Asr(under("asr", arrays), recipe.sfreq, recipe.frame) if recipe.asr_cutoff else None
        )
        wanted = bank.covariances + bank.signals
        self._after_asr = np.array([each.after_asr for each in wanted], bool)[:, None, None]
        self._bank = FrameFilters(arrays["bank"], n_channels, recipe.frame) if wanted else None
        self._n_covariances = len(bank.covariances)
        self.batch_size = batch_size(n_channels)
        self._window_frames = recipe.window // recipe.frame
        self._hop_frames = recipe.hop // recipe.frame
        self._recent: deque[_CleanFrame] = deque(maxlen=self._window_frames)
        self.gap()

    def gap(self) -> None:
        for part in (self._judge, self._lone_noise, self._asr, self._bank):
            if part is not None:
                part.reset()
        self._recent.clear()
        self.frames_until_window = self._window_frames

    def push(self, frame: Frame) -> CleanWindow | None:
        return self.push_all([frame])[0]

    def push_all(self, frames: Sequence[Frame]) -> list[CleanWindow | None]:
        """For each of these consecutive frames, the window that it completes, if any."""
        faults, qualities = self._judge.judge_all(frames)
        windows: list[CleanWindow | None] = []
        cleaned = self._clean(frames, faults)
        for frame, clean, quality in zip(frames, cleaned, qualities, strict=True):
            self._recent.append(clean)
            self.frames_until_window -= 1
            windows.append(None if self.frames_until_window else self._window(quality, frame.end))
            self.frames_until_window = self.frames_until_window or self._hop_frames
        return windows

    def spatial_filter(self, samples: Floats) -> Floats:
        """Re-reference (..., n_channels, n), and remove the eyes if the recipe asks for it."""
        if self._recipe.remove_eyes:
            samples = self._arrays["without_eyes"] @ samples
        if self._recipe.reference == "average" and samples.shape[-2] > 1:
            samples = samples - samples.mean(axis=-2, keepdims=True)
        return samples

    def _clean(self, frames: Sequence[Frame], faults: Ints) -> Iterator[_CleanFrame]:
        samples = np.array([frame.samples for frame in frames])
        self._replace_bad_channels(samples, faults)
        repaired = self._asr.repair(samples) if self._asr else {}
        cleaned = samples.copy() if repaired else samples
        for place, own in repaired.items():
            cleaned[place] = own
            unrepaired = self._judge.beyond_limits(own)
            faults[place] = np.where(faults[place], faults[place], unrepaired * NOISY)
        energies = [np.vecdot(x, x).sum(axis=1).tolist() for x in (samples, cleaned)]
        cleaned = self.spatial_filter(cleaned)
        inputs = cleaned[:, None]
        if repaired:
            inputs = np.where(self._after_asr, inputs, self.spatial_filter(samples)[:, None])
        banded = self._bank.apply_all(inputs) if self._bank else inputs[:, :0]
        for_covariance, signals = banded[:, : self._n_covariances], banded[:, self._n_covariances :]
        covariances = for_covariance @ (for_covariance * (1 / self._recipe.window)).mT
        filled = [frame.filled for frame in frames]
        return map(_CleanFrame, cleaned, covariances, signals, faults, *energies, filled)

    def _replace_bad_channels(self, samples: Floats, faults: Ints) -> None:
        """In place, for a stack of frames. One noisy electrode is added to the faults."""
        n_bad = (faults > 0).sum(axis=1)
        for place in n_bad.nonzero()[0]:
            samples[place] = self._bridge(samples[place], faults[place] > 0)
        with_room = (n_bad < self._max_bad).nonzero()[0]
        if not self._lone_noise or not len(with_room):
            return
        for place, noisy in zip(with_room, self._lone_noise.find(samples[with_room]), strict=True):
            if noisy is not None and not faults[place, noisy]:
                faults[place, noisy] = NOISY
                samples[place] = self._bridge(samples[place], faults[place] > 0)

    def _bridge(self, samples: Floats, bad: Bools) -> Floats:
        if np.count_nonzero(bad) > self._max_bad:
            return samples * ~bad[:, None]  # there will be no level; keep noise out of the filters
        return bridge_matrix(self._arrays["covariance"], bad) @ samples

    def _window(self, quality: Floats, end: int) -> CleanWindow:
        frames = self._recent
        faults = reduce(np.maximum, (frame.faults for frame in frames))
        covariances = reduce(np.add, (frame.covariances for frame in frames))
        n_bad = np.count_nonzero(faults)
        received = 1 - sum(frame.filled for frame in frames) / len(frames)
        usable = bool(n_bad <= self._max_bad) and received >= LEAST_RECEIVED
        if n_bad:
            quality = np.where(faults, np.minimum(quality, 0.4), quality)
            if usable and "band_covariances" in self._arrays:
                typical = self._arrays["band_covariances"]
                covariances = bridge_covariances(covariances, typical, faults > 0)
        energy = sum(frame.energy for frame in frames)
        left = sum(frame.energy_left for frame in frames)
        data = Windows(
            np.concatenate([frame.samples for frame in frames], axis=-1)[None],
            covariances[None],
            np.concatenate([frame.signals for frame in frames], axis=-1)[None],
        )
        repaired = max(0.0, 1 - left / energy) if energy else 0.0
        return CleanWindow(data, usable, faults, quality, repaired, end, received)


def bridge_matrix(covariance: Floats, bad: Bools) -> Floats:
    """Maps all channels to all channels: good ones unchanged, bad ones by regression on them.

    `covariance` is (..., n, n), from calibration, so the channels need no names or positions.
    """
    good, lost = np.flatnonzero(~bad), np.flatnonzero(bad)
    among_good = covariance[..., good[:, None], good]
    ridge = 1e-3 * np.trace(among_good, axis1=-2, axis2=-1)[..., None, None] / len(good)
    weights = np.linalg.solve(
        among_good + ridge * np.eye(len(good)), covariance[..., good[:, None], lost]
    )
    matrix = np.zeros(covariance.shape)
    matrix[..., good, good] = 1.0
    matrix[..., lost[:, None], good] = weights.mT
    return matrix


def bridge_covariances(covariances: Floats, typical: Floats, bad: Bools) -> Floats:
    """Band covariances with the bad channels predicted from the others, at full rank.

    A predicted channel has no activity of its own, which a matrix logarithm would see as a huge
    change. So the calibration's residual covariance is added to it.
    """
    matrix = bridge_matrix(typical, bad)
    residual = np.eye(len(bad)) - matrix
    return matrix @ covariances @ matrix.mT + residual @ typical @ residual.mT
