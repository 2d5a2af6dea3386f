"""The channels beside the EEG that hold markers or reveal lost samples."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from calibration.readers import emotiv
from calibration.readers.losses import Losses
from calibration.readers.triggers import TriggerScanner
from calibration.recording import Marker
from calibration.recording.channels import Channels, is_trigger
from models.arrays import Floats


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
        if triggers is None:
            triggers = (r for r, x in enumerate(labels) if is_trigger(x) and r not in channels.rows)
        self.losses = Losses()
        self._intervals = emotiv.MarkerChannels()
        self._of_emotiv = emotiv.marker_rows(labels) or []
        self._counting = (channels.counter, channels.filled_flag)
        self._scaled = scaled
        self.triggers = {
            row: TriggerScanner(labels[row]) for row in triggers if row not in self._of_emotiv
        }
        wanted = {*self.triggers, *self._of_emotiv, *self._counting}
        self.rows = sorted(row for row in wanted if row is not None)

    def push(self, values: Mapping[int, Floats]) -> None:
        """Take the next values of each of `rows`, with shape (n_samples,)."""
        for row, scanner in self.triggers.items():
            scanner.push(values[row], rounded=self._scaled)
        counts = (None if row is None else values[row] for row in self._counting)
        self.losses.push(*(x.round() if self._scaled and x is not None else x for x in counts))
        if self._of_emotiv:
            self._intervals.push([None if row is None else values[row] for row in self._of_emotiv])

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
