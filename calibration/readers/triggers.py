"""Markers from a channel that holds event codes."""

import re

import numpy as np

from calibration.recording import Marker
from calibration.recording.limits import MAX_MARKERS
from models.arrays import Floats

_TRIGGER_LABEL = re.compile(
    r"(eeg\.)?(status|trig(ger)?s?|trg|sti|stim(ulus)?|events?|markers?( channel)?|"
    r"marker[ _]?(hardware|value( ?int)?)|hardware[ _]?marker)[ _]?\d*",
    re.IGNORECASE,
)


def is_trigger(label: str) -> bool:
    return _TRIGGER_LABEL.fullmatch(label.strip()) is not None


class TriggerScanner:
    """Notes each step to a code other than zero, a piece of the channel at a time."""

    def __init__(self) -> None:
        self._steps: list[tuple[int, float]] = []
        self._n_samples = 0
        self._last = 0.0

    def push(self, codes: Floats) -> None:
        if len(codes) == 0:
            return
        codes = np.where(np.isfinite(codes), codes, 0.0)
        changed = codes != np.concatenate([[self._last], codes[:-1]])
        # One over the limit, so that the recording's notes say that there were more.
        steps = np.flatnonzero(changed & (codes != 0))[: MAX_MARKERS + 1 - len(self._steps)]
        self._steps += [(self._n_samples + int(step), float(codes[step])) for step in steps]
        self._n_samples += len(codes)
        self._last = float(codes[-1])

    def markers(self, sfreq: float) -> list[Marker]:
        return [Marker(sample / sfreq, 0.0, f"{code:.10g}") for sample, code in self._steps]
