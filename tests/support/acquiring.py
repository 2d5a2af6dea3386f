"""Runs an Acquisition and keeps what it gives."""

import time
from contextlib import contextmanager

import numpy as np

from monitor.acquisition import Acquisition, Chunk
from monitor.sources import SourceOptions, make_source
from monitor.sources.base import filled_flags, join_chunks


class Listener:
    def __init__(self, acquisition):
        self.acquisition = acquisition
        self.info = acquisition.start()
        self.events = []
        self.n_samples = 0

    def until(self, kind, containing="", timeout=30):
        """Collect up to the next event of a kind whose text holds those words, and return it."""
        deadline = time.monotonic() + timeout
        while True:
            event = self._next(deadline)
            if isinstance(event, kind) and (not containing or containing in str(event)):
                return event

    def until_samples(self, count, timeout=30):
        deadline = time.monotonic() + timeout
        while self.n_samples < count:
            self._next(deadline)
        return self.samples

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def places_of(self, kind):
        """How many samples came before each event of a kind."""
        sizes = [len(event.timestamps) if isinstance(event, Chunk) else 0 for event in self.events]
        return [sum(sizes[:i]) for i, event in enumerate(self.events) if isinstance(event, kind)]

    @property
    def samples(self):
        return np.hstack([chunk.data for chunk in self.of(Chunk)])

    @property
    def timestamps(self):
        return np.concatenate([chunk.timestamps for chunk in self.of(Chunk)])

    @property
    def filled(self):
        """The numbers of the samples that are flagged as filled in."""
        return np.flatnonzero(filled_flags(join_chunks(self.of(Chunk)))).tolist()

    @property
    def markers(self):
        """The sample, the label and the kind of each marker."""
        stamps, found = self.timestamps, join_chunks(self.of(Chunk)).markers
        return [(stamps.tolist().index(at), label, kind) for at, label, _, kind, *_ in found]

    def _next(self, deadline):
        if time.monotonic() > deadline:
            others = [event for event in self.events if not isinstance(event, Chunk)]
            raise AssertionError(f"gave up after {self.n_samples} samples and {others}")
        event = self.acquisition.get(0.1, min_samples=16)
        if event is not None:
            self.events.append(event)
        if isinstance(event, Chunk):
            self.n_samples += len(event.timestamps)
        return event


@contextmanager
def listening(source, **options):
    if isinstance(source, str):
        source = make_source(source, SourceOptions(**{"timeout": 20.0, **options}))
    acquisition = Acquisition(source)
    try:
        yield Listener(acquisition)
    finally:
        acquisition.stop()
