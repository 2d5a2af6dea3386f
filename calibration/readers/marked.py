"""A file's channels, with the types and the bad ones that it or its BIDS sidecars mark."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from calibration.readers.bids_sidecars import Sidecars, read_sidecars
from calibration.readers.losses import blanked
from calibration.recording import ReadOptions, Recording
from calibration.recording.channels import Channels, choose_channels
from models.channels import channel_key
from models.errors import WorkloadError


class Marked:
    """What is marked about one file. Its sidecars' word outweighs its own."""

    def __init__(self, path: Path | None, options: ReadOptions) -> None:
        self._sidecars = (path and read_sidecars(path, options.encoding)) or Sidecars()
        self._montage = options.montage
        self._bad: tuple[str, ...] = ()

    def channels(
        self,
        labels: Sequence[str],
        *,
        types: Sequence[str] | None = None,
        units: Sequence[str] | None = None,
        bad: Sequence[str] = (),
        used: Sequence[int] = (),
    ) -> Channels:
        """Choose the EEG by the file's own facts and its sidecar's."""
        declared = {channel_key(label): kind for label, kind in self._sidecars.types.items()}
        own = zip(labels, types or [""] * len(labels), strict=True)
        kinds = [declared.get(channel_key(label), kind) for label, kind in own]
        channels = choose_channels(labels, kinds, units, self._montage, used=used)
        keys = set(map(channel_key, (*bad, *self._sidecars.bad)))
        named = zip(channels.rows, channels.names, strict=True)
        self._bad = tuple(name for row, name in named if channel_key(labels[row]) in keys)
        return channels

    def with_events(self, draft: Recording) -> Recording:
        """A draft with the events of its sidecar in place of its own markers."""
        events, notes = self._sidecars.markers, self._sidecars.notes
        markers = draft.markers if events is None else events
        return replace(draft, markers=markers, notes=(*draft.notes, *notes))

    def with_bad_channels(self, recording: Recording) -> Recording:
        """They keep their place, so that a model that needs one can do without it."""
        rows = [row for row, name in enumerate(recording.ch_names) if name in self._bad]
        if not rows:
            return recording
        if len(rows) == len(recording.ch_names):
            raise WorkloadError("Every EEG channel is marked as bad. Unmark those that are sound.")
        bad = tuple(recording.ch_names[row] for row in rows)
        note = f"These channels are marked as bad, and count as missing: {', '.join(bad)}."
        marked = replace(recording, bad_channels=bad, notes=(*recording.notes, note))
        return blanked(marked, [], rows)
