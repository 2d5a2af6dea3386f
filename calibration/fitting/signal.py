"""A recording's conditioned blocks, stacked, so that folds can pick from them cheaply."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from calibration.manifest import Block
from calibration.recording import Recording
from models.arrays import Bools, Floats, Ints
from models.channels import find_channels
from models.cleaning.conditioning import Conditioner, Frame
from models.cleaning.filter_design import conditioning_filter
from models.cleaning.quality import measure_frames
from models.decoding.baseline import SLACK
from models.recipe import Recipe


@dataclass(frozen=True, eq=False)
class Signal:
    samples: Floats  # (n_blocks, n_channels, block)
    measures: Floats  # (n_blocks, 3, n_channels), as `measure_frames` gives them
    faults: Ints  # (n_blocks, n_channels), that the raw samples showed
    elapsed: Floats  # at each block's end
    places: Ints  # blocks since the file's start or its last gap
    filled: Floats  # the share of each block's samples that stand in for lost ones

    @staticmethod
    def join(parts: Sequence["Signal"]) -> "Signal":
        columns = ([getattr(part, each.name) for part in parts] for each in fields(Signal))
        return Signal(*map(np.concatenate, columns))

    def take(self, rows: slice | Bools) -> "Signal":
        return Signal(*(getattr(self, each.name)[rows] for each in fields(self)))

    def pick(self, channels: Sequence[int]) -> "Signal":
        if list(channels) == list(range(self.faults.shape[1])):
            return self
        return replace(
            self,
            samples=self.samples[:, channels],
            measures=self.measures[:, :, channels],
            faults=self.faults[:, channels],
        )

    def blocks(self) -> Iterator[tuple[Frame, float, int]]:
        """Each with the seconds at its end, and its place."""
        for row, (elapsed, place) in enumerate(zip(self.elapsed, self.places, strict=True)):
            block = Frame(
                self.samples[row],
                self.faults[row],
                self.measures[row, 2],
                0,
                float(self.filled[row]),
            )
            yield block, float(elapsed), int(place)

    def inside(self, spans: Sequence[Block], block_seconds: float) -> Bools:
        return _within(self.elapsed, spans, SLACK - block_seconds)

    def near(self, spans: Sequence[Block], lead: float, hop_blocks: int) -> list[slice]:
        """The rows in the spans and the `lead` seconds before each, as unbroken stretches.

        Each starts on a hop, to cut the windows that a live run would.
        """
        rows = np.flatnonzero(_within(self.elapsed, spans, lead))
        breaks = (np.diff(rows) != 1) | (np.diff(self.places[rows]) != 1)
        stretches = []
        for stretch in np.split(rows, np.flatnonzero(breaks) + 1):
            if len(on_hop := stretch[self.places[stretch] % hop_blocks == 0]):
                stretches.append(slice(int(on_hop[0]), int(stretch[-1]) + 1))
        return stretches


def condition(
    recording: Recording,
    ch_names: Sequence[str],
    recipe: Recipe,
    spans: Sequence[Block],
    lead: float,
) -> list[Signal]:
    """The unbroken stretches in the spans and the `lead` seconds before each; at least one."""
    picks = find_channels(ch_names, recording.ch_names)
    sections = conditioning_filter(recipe.highpass, recipe.mains, recipe.sfreq)
    conditioner = Conditioner(len(picks), recording.sfreq, recipe.sfreq, recipe.frame, sections)
    last = int(np.ceil(max(block.end for block in spans) * recording.sfreq)) + 1
    kept: list[tuple[Frame, int]] = []
    for start, stop in zip((0, *recording.gaps), (*recording.gaps, last), strict=True):
        conditioner.gap()
        n_blocks = 0
        for chunk in recording.chunks(start, min(stop, last)):
            first = conditioner.n_samples
            filled = recording.filled_mask(first, first + chunk.shape[1])
            blocks = list(conditioner.push(chunk[picks], filled))
            ends = np.array([block.end for block in blocks]) / recording.sfreq
            wanted = np.flatnonzero(_within(ends, spans, lead)).tolist()
            kept += [(blocks[row], n_blocks + row) for row in wanted]
            n_blocks += len(blocks)

    shape = len(kept), len(picks)
    samples = np.reshape([block.samples for block, _ in kept], (*shape, recipe.frame))
    signal = Signal(
        samples,
        measure_frames(samples, np.reshape([block.mains for block, _ in kept], shape)),
        np.array([block.faults for block, _ in kept], int).reshape(shape),
        np.array([block.end for block, _ in kept]) / recording.sfreq,
        np.array([place for _, place in kept], int),
        np.array([block.filled for block, _ in kept]),
    )
    stretches = signal.near(spans, lead, recipe.hop // recipe.frame)
    return [signal.take(rows) for rows in stretches or [slice(0)]]


def _within(ends: Floats, spans: Sequence[Block], lead: float) -> Bools:
    starts, stops = np.array([(span.start, span.end) for span in spans]).T
    inside = (ends[:, None] > starts - lead) & (ends[:, None] <= stops + SLACK)
    return np.asarray(inside.any(axis=1))
