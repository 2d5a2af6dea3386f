"""Recordings of a check-up, made without waiting for one."""

from functools import cache
from pathlib import Path

import numpy as np

from calibration.checkup.faults import plant
from calibration.recording import Marker, Recording
from calibration.simulation import Simulator
from models.channels import head_position

COURSE = [
    ("eyes-open", 12),
    ("eyes-closed", 12),
    *[("blink", 1)] * 4,
    *[("left", 1), ("right", 1)] * 3,
    ("jaw", 3),
]


def in_memory(samples, ch_names, sfreq, markers=()):
    read = lambda start, stop: samples[:, start:stop].copy()  # noqa: E731
    n_samples = samples.shape[1]
    return Recording(Path("x"), "test", tuple(ch_names), sfreq, n_samples, read, None, (*markers,))


@cache
def simulated_checkup(montage="epoc", follows=True):
    """A simulated person, who does as each step asks if they `follow`."""
    simulator, pieces, markers, onset = Simulator(montage, 128, seed=5), [], [], 0
    for step, seconds in COURSE:
        simulator.follow_cue(step if follows else None)
        pieces.append(simulator.generate(128 * seconds, 0))
        markers.append(Marker(onset, 0, step))
        onset += seconds
    return in_memory(np.hstack(pieces), simulator.ch_names, 128.0, markers)


def changed(recording, change):
    samples = change(recording.read(0, recording.n_samples))
    return in_memory(samples, recording.ch_names, recording.sfreq, recording.markers)


def with_fault(recording, fault):
    sites = np.array([head_position(name) for name in recording.ch_names])
    seconds = np.arange(recording.n_samples) / recording.sfreq
    return changed(recording, lambda x: plant(fault, x, sites, seconds, np.random.default_rng(0)))


def amiss(findings):
    return {each.name: each.grade for each in findings if each.grade in ("doubtful", "failed")}
