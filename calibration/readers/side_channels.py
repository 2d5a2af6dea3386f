"""The channels beside the EEG that hold markers or the headset's status, or reveal lost samples."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from calibration.readers import emotiv
from calibration.readers.losses import Losses
from calibration.readers.triggers.lines import TriggerScanner
from calibration.recording import Marker
from calibration.recording.channels import Channels
from calibration.recording.headset import HeadsetStatus, StatusChannels
from models.arrays import Floats

_MOST_STATUSES = 50_000  # seven hours, if it changed each time it is measured


class StatusLog:
    """Each change of the headset's status, in channels that are pushed piece by piece."""

    def __init__(self, channels: StatusChannels) -> None:
        self.channels = channels
        self.changes: list[tuple[int, HeadsetStatus]] = []
        self._last = np.full((len(channels.rows), 1), np.nan)
        self._n_samples = 0

    def push(self, values: Floats) -> None:
        """Take the next values, of shape (n_rows, n_samples). An empty cell changes nothing."""
        both = np.hstack([self._last, values])
        moved = ((both[:, 1:] != both[:, :-1]) & ~np.isnan(values)).any(axis=0)
        for at in np.flatnonzero(moved)[: _MOST_STATUSES - len(self.changes)].tolist():
            status = self.channels.status(values[:, at].tolist())
            if not self.changes or status != self.changes[-1][1]:
                self.changes.append((self._n_samples + at, status))
        self._last, self._n_samples = both[:, -1:], self._n_samples + values.shape[1]


class SideChannels:
    """Collects markers and losses from the channels in `rows`, in one pass over a file.

    `triggers` are the trigger channels' rows, if their labels do not tell. `scaled` says that
    codes went through a gain, and must be rounded.
    """

    def __init__(
        self,
        labels: Sequence[str],
        channels: Channels,
        triggers: Iterable[int] | None = None,
        *,
        scaled: bool = False,
    ) -> None:
        named = channels.triggers if triggers is None else {row: labels[row] for row in triggers}
        self.headset = StatusLog(StatusChannels(labels))
        self.losses = Losses()
        self._intervals = emotiv.MarkerChannels()
        self._of_emotiv = emotiv.marker_rows(labels) or []
        self._counting = (channels.counter, channels.filled_flag)
        self._scaled = scaled
        self.triggers = {
            row: TriggerScanner(name) for row, name in named.items() if row not in self._of_emotiv
        }
        wanted = {*self.triggers, *self._of_emotiv, *self._counting, *self.headset.channels.rows}
        self.rows = sorted(row for row in wanted if row is not None)

    def push(self, values: Mapping[int, Floats]) -> None:
        """Take the next values of each of `rows`, with shape (n_samples,)."""
        for row, scanner in self.triggers.items():
            scanner.push(values[row], rounded=self._scaled)
        counts = (None if row is None else values[row] for row in self._counting)
        self.losses.push(*(x.round() if self._scaled and x is not None else x for x in counts))
        if self._of_emotiv:
            self._intervals.push([None if row is None else values[row] for row in self._of_emotiv])
        if rows := self.headset.channels.rows:
            self.headset.push(np.array([values[row] for row in rows]))

    def markers(self, sfreq: float, rate_of: Callable[[int], float] | None = None) -> list[Marker]:
        """The markers found. `rate_of` gives a row's rate, where that can differ from the EEG's."""
        scanners = self.triggers.items()
        coded = [m for row, s in scanners for m in s.markers(rate_of(row) if rate_of else sfreq)]
        return coded + self._intervals.markers(sfreq)

    @property
    def notes(self) -> list[str]:
        """Notes on what gave no markers. Complete once `markers` has been called."""
        notes = (scanner.note for scanner in self.triggers.values())
        return [*filter(None, notes), *self._intervals.notes]
