"""Timestamps and arrival times as different kinds of sender make them. No clock runs."""

import numpy as np

START = 5000.0


def stamped_by_count(seconds, sfreq=128, chunk=8, speed=1.0):
    """Pairs of (timestamps, arrival time), one for each push."""
    for first in range(0, round(seconds * sfreq), chunk):
        numbers = first + np.arange(chunk)
        yield START + numbers / sfreq, START + numbers[-1] / sfreq / speed


def push_times(seconds, sfreq, chunk, speed=1.0, stalls=(), seed=0):
    """When a sender on a busy machine pushes. After each (time, length) stall it catches up."""
    rng, last = np.random.default_rng(seed), 0.0
    for first in range(0, round(seconds * sfreq), chunk):
        due = (first + chunk) / sfreq / speed
        for start, length in stalls:
            due = start + length if start <= due < start + length else due
        last = max(last + 1e-4, due + rng.exponential(0.003))
        yield START + last


def stamped_at_push(seconds, sfreq=128, chunk=8, **how):
    """liblsl stamps a chunk's last sample, and dates the others back at the declared rate."""
    for now in push_times(seconds, sfreq, chunk, **how):
        yield now - np.arange(chunk)[::-1] / sfreq, now


def stamped_one_by_one(seconds, sfreq=128, chunk=8, **how):
    """Each sample of a radio packet is stamped as it is unpacked."""
    for now in push_times(seconds, sfreq, chunk, **how):
        yield now - np.arange(chunk)[::-1] * 1e-6, now
