"""Trigger channels as each vendor's connector sends them, for one series of pulses."""

import numpy as np
from scipy import signal

SFREQ, N_SAMPLES = 512, 2048
CODES = {200: 11, 500: 5, 800: 5, 1100: 200, 1400: 1, 1700: 99}
MARK_2_STATUS = -0x680000  # bits 19, 20 and 23 of 24, with their sign


def held(width=5, codes=CODES, n_samples=N_SAMPLES, oversampled=1):
    line = np.zeros(n_samples * oversampled)
    for sample, code in codes.items():
        line[sample * oversampled : round((sample + width) * oversampled)] = code
    return line


def changes_only(line):
    """Brain Products: the new level where it changes, and -1 elsewhere."""
    return np.where(np.diff(line, prepend=0) != 0, line, -1)


def biosemi(width=5, codes=CODES, *, window="lanczos", idle=MARK_2_STATUS, gain=1.0):
    """Resampled from 2048 Hz. Half-way, the common-mode electrode goes out of range."""
    line = held(width, codes, oversampled=4) + idle
    line[4 * 950 :] -= 2**20
    taps = np.sinc(np.arange(-19, 20) / 4) * np.sinc(np.arange(-19, 20) / 20)
    taps = taps / taps.sum() if window == "lanczos" else ("kaiser", 5.0)
    return (gain * signal.resample_poly(line, 1, 4, window=taps)).astype(np.float32)


# The channel's label, its type and its values.
SENDERS = {
    "EmotivPRO": ("Markers", "", held(1)),
    "EmotivPRO's hardware input": ("HardwareMarker", "", held(1)),
    "BioSemi at its own rate": ("Trig1", "Trigger", held() + MARK_2_STATUS),
    "BioSemi resampled": ("Trig1", "Trigger", biosemi()),
    "BioSemi with an 8-bit cable": ("Trig1", "Trigger", biosemi(idle=MARK_2_STATUS + 0xFF00)),
    "BrainAmp": ("triggerStream", "EEG", changes_only(held())),
    "an early BrainAmp": ("triggerStream", "EEG", held(1)),
    "actiCHamp": ("Markers", "Marker", changes_only(held())),
    "LiveAmp": ("DeviceTrigger", "Trigger", changes_only(held())),
    "LiveAmp's extension": ("STETriggerIn", "Trigger", changes_only(held())),
    "an early LiveAmp": ("", "STETriggerIn", changes_only(held())),
    "g.USBamp": ("Digital IOs", "DigitalIOs", held()),
    "g.HIamp with open inputs": ("Trigger", "Trigger", held() + 0xFF00),
}
