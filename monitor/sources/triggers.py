"""Turns the trigger channels inside a live EEG stream into its chunks' markers."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from calibration.readers.triggers.lines import LiveLine
from calibration.recording.markers import kind_of_text
from models.arrays import Floats
from monitor.sources.base import Annotation, Chunk

_REMEMBERED_SAMPLES = 1024  # a line may tell of a code some samples after it came
_APART = 1e-6  # seconds


class LiveTriggers:
    """For one connection. `labels` names the trigger channels, by their rows in the stream."""

    def __init__(self, labels: Mapping[int, str], sfreq: float, start_conditions: bool) -> None:
        self._lines = {row: LiveLine(label, sfreq) for row, label in labels.items()}
        self._start_conditions = start_conditions
        self._stamps: Floats = np.empty(0)
        self._n_samples = 0
        self._told: set[str] = set()

    def marked(self, chunk: Chunk, table: Floats, events: Iterable[tuple[int, str]] = ()) -> Chunk:
        """The chunk with its triggers.

        Parameters
        ----------
        table : ndarray, shape (n_rows, n_samples)
            All of the stream's channels.
        events : iterable of (int, str)
            Triggers that came as no channel: each one's place in the chunk, and its label.
        """
        found = [(self._n_samples + place, label) for place, label in events]
        if not (self._lines or found):
            return chunk
        for row, line in self._lines.items():
            line.push(table[row])
            found += line.take()
        size = len(chunk.timestamps)
        stamps = np.concatenate([self._stamps[-_REMEMBERED_SAMPLES:], chunk.timestamps])
        self._stamps, self._n_samples = stamps, self._n_samples + size
        notes = self._news(has_triggers=bool(found))
        if not (found or notes):
            return chunk
        markers: list[Annotation] = []
        for sample, label in sorted(found):
            place = max(0, len(stamps) - self._n_samples + sample)
            # A marker finds its sample by the timestamp, which some boards give to a whole packet.
            if place >= len(stamps) - size and (stamps == stamps[place]).sum() > 1:
                stamps[place] += _APART * (1 + len(markers))
            kind = kind_of_text(label) if self._start_conditions else "trigger"
            markers.append((float(stamps[place]), label, 0.0, kind))
        return replace(
            chunk, timestamps=stamps[-size:], markers=tuple(markers), notes=(*chunk.notes, *notes)
        )

    def _news(self, *, has_triggers: bool) -> list[str]:
        notes = [line.note for line in self._lines.values() if line.note]
        if has_triggers and not self._start_conditions:
            notes.append(
                "The EEG stream carries triggers. They go into a recording, but start conditions "
                "only with --triggers."
            )
        news = [note for note in notes if note not in self._told]
        self._told.update(news)
        return news
