"""A file's channels, with the types and the bad ones that it or its BIDS sidecars mark."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from calibration.readers.annotations import with_annotations_applied
from calibration.readers.bids_sidecars import acquired_at, find_sidecar, read_channels, read_events
from calibration.readers.losses import blanked
from calibration.recording import Marker, ReadOptions, Recording
from calibration.recording.channels import Channels, choose_channels
from models.channels import channel_key
from models.errors import WorkloadError
from models.wording import first_few

UNFIT_TABLE = "The channels.tsv does not fit the file"  # how that note begins


class Marked:
    """Applies channel types, bad channels and events. BIDS sidecars overrule the file itself."""

    def __init__(self, path: Path | None, options: ReadOptions) -> None:
        self._montage = options.montage
        self._types: dict[str, str] = {}
        self._bad: tuple[str, ...] = ()
        self._events: tuple[Marker, ...] = ()
        self._started: float | None = None
        self._notes: list[str] = []
        try:
            if path and (table := find_sidecar(path, "events")):
                self._events, self._notes = read_events(table, options.encoding)
        except WorkloadError as error:
            self._notes.append(f"{error} Until then its events are not used.")
        try:
            if path and (table := find_sidecar(path, "channels")):
                self._types, self._bad = read_channels(table, options.encoding)
        except WorkloadError as error:
            self._notes.append(f"{error} Until then its types and bad channels are not used.")
        try:
            self._started = acquired_at(path, options.encoding) if path else None
        except WorkloadError as error:
            self._notes.append(f"{error} Until then the file's own start time is used.")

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
        declared = {channel_key(label): kind for label, kind in self._types.items()}
        own = zip(labels, types or [""] * len(labels), strict=True)
        kinds = [declared.get(channel_key(label)) or kind for label, kind in own]
        present = set(map(channel_key, labels))
        if absent := [label for label in self._types if channel_key(label) not in present]:
            unmarked = first_few(label for label in absent if label in self._bad)
            self._notes.append(
                f"{UNFIT_TABLE}, which has no channel {first_few(absent)}. Those rows are not used"
                f"{f', though they mark {unmarked} as bad' if unmarked else ''}. Give the channels "
                "the same names in both."
            )
        channels = choose_channels(labels, kinds, units, self._montage, used=used)
        keys = set(map(channel_key, (*bad, *self._bad)))
        named = zip(channels.rows, channels.names, strict=True)
        self._bad = tuple(name for row, name in named if channel_key(labels[row]) in keys)
        return channels

    def with_events(self, draft: Recording) -> Recording:
        """A draft with its sidecars' events and start time in place of its own."""
        draft = replace(draft, notes=(*draft.notes, *self._notes))
        # A date before 1970 is one that was shifted to hide the real one.
        if self._started is not None and self._started > 0:
            shift = self._started - (draft.start_time or 0)
            known = draft.gap_times if draft.start_time else ()
            times = tuple((sample, time + shift) for sample, time in known)
            draft = replace(draft, start_time=self._started, gap_times=times)
        if not self._events:
            return draft
        return with_annotations_applied(replace(draft, markers=self._events))

    def with_bad_channels(self, recording: Recording) -> Recording:
        """Read bad channels as NaN. They keep their rows, so that a model can replace them."""
        rows = [row for row, name in enumerate(recording.ch_names) if name in self._bad]
        if not rows:
            return recording
        if len(rows) == len(recording.ch_names):
            raise WorkloadError("Every EEG channel is marked as bad. Unmark those that are sound.")
        bad = tuple(recording.ch_names[row] for row in rows)
        note = f"These channels are marked as bad, and count as missing: {', '.join(bad)}."
        marked = replace(recording, bad_channels=bad, notes=(*recording.notes, note))
        return blanked(marked, [], rows)
