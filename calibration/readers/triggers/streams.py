"""Which samples of an LSL marker stream are markers, live and in an XDF file."""

import re

from calibration.readers.triggers.resting import LONGEST_PULSE_SECONDS, NO_CHANGE, Resting

# Their connectors send each change of the trigger port, and so a 0 when a pulse ends.
_AMPLIFIER = re.compile(r"(?i)(BrainAmp|actiCHamp|LiveAmp|VAmp|eego)")
_CODE = re.compile(r"-?\d{1,10}", re.ASCII)
_REPEAT_SECONDS = 0.25  # eego's connector sends a code that is held again with each chunk
_OVERLAP_SECONDS = 0.02  # a port may pass through another code on its way


class MarkerFilter:
    """Takes a stream's labels in order, and leaves out those that only tell of a port's state."""

    def __init__(self, stream_name: str) -> None:
        self.note: str | None = None
        self._name = stream_name
        self._is_amplifier = _AMPLIFIER.match(stream_name) is not None
        self._last, self._last_at = "", 0.0
        self._pulses = 0  # the codes that a 0 soon followed, less those that none did
        self._resting = Resting()
        self._n_samples = 0

    def marker(self, label: str, time: float, *, sampled: bool) -> str:
        """The marker, or "" for none. A `sampled` stream sends its state at a steady rate."""
        before, since = self._last, time - self._last_at
        self._last, self._last_at = label, time
        self._n_samples += 1
        if sampled:
            return self._change(before, label)
        if self._is_amplifier:
            is_repeat = label == before and since < _REPEAT_SECONDS
            return "" if is_repeat or label == "0" else label
        if before == "0" or not _CODE.fullmatch(before):
            return label
        if label != "0" or not 0 < since <= LONGEST_PULSE_SECONDS:
            self._pulses -= since > _OVERLAP_SECONDS
            return label
        self._pulses += 1
        if self._pulses <= 0:
            return label  # a task's own code, such as that of a 0-back block
        self.note = f"In '{self._name}', a 0 just after a code ends a pulse, and is no marker."
        return ""

    def _change(self, before: str, label: str) -> str:
        if label == "nan" or (label == before and not label.startswith("{")):
            return ""
        if not _CODE.fullmatch(label):
            return label
        level = int(label)
        if self._n_samples == 1 or (self._n_samples == 2 and level == NO_CHANGE):
            self._resting = Resting.guessed(level)
        self._resting.see(level)
        return str(self._resting.code(level) or "")
