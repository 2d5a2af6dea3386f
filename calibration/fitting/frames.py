"""A recording's resampled and filtered frames: the preprocessing that every fold shares."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import dropwhile, groupby
from typing import NamedTuple

from calibration.manifest import Block
from calibration.recording import Recording
from calibration.replay import replay
from models.channels import find_channels
from models.cleaning.conditioning import Conditioner, Frame
from models.cleaning.filter_design import conditioning_filter
from models.decoding.baseline import SLACK
from models.recipe import Recipe

# Cleaning starts this long before a block. By then the filters have forgotten all that came
# earlier, so the block's windows equal those of a pass over the whole file.
_WARM_UP_SECONDS = 8.0


class TimedFrame(NamedTuple):
    frame: Frame
    elapsed: float  # seconds at its end
    n_gaps: int  # before it in the file
    number: int  # frames since the last gap

    def ends_in(self, blocks: Sequence[Block], lead: float) -> bool:
        return any(block.start - lead < self.elapsed <= block.end + SLACK for block in blocks)

    def pick(self, rows: list[int]) -> Frame:
        """The frame with only these channels."""
        own = self.frame
        if rows == list(range(len(own.samples))):
            return own
        return replace(
            own, samples=own.samples[rows], faults=own.faults[rows], mains=own.mains[rows]
        )


def condition(
    recording: Recording, ch_names: Sequence[str], recipe: Recipe, blocks: Sequence[Block]
) -> list[TimedFrame]:
    """The frames in the blocks, and in the warm-up before each."""
    picks = find_channels(ch_names, recording.ch_names)
    sections = conditioning_filter(recipe.highpass, recipe.mains, recipe.sfreq)
    conditioner = Conditioner(len(picks), recording.sfreq, recipe.sfreq, recipe.frame, sections)
    last = max(block.end for block in blocks)
    n_gaps = number = 0

    def gap() -> None:
        nonlocal n_gaps, number
        conditioner.gap()
        n_gaps, number = n_gaps + 1, 0

    frames = []
    for chunk, filled in replay(recording, gap):
        for frame in conditioner.push(chunk[picks], filled):
            timed = TimedFrame(frame, frame.end / recording.sfreq, n_gaps, number)
            number += 1
            if timed.ends_in(blocks, _WARM_UP_SECONDS):
                frames.append(timed)
        if conditioner.n_samples > last * recording.sfreq:
            break
    return frames


def continuous(
    frames: Sequence[TimedFrame], blocks: Sequence[Block], recipe: Recipe
) -> Iterator[Iterator[TimedFrame]]:
    """The frames in the blocks and their warm-up, split wherever one is missing.

    Each piece starts on a hop, so that its windows are those of a live run.
    """
    near = enumerate(timed for timed in frames if timed.ends_in(blocks, _WARM_UP_SECONDS))
    for _, piece in groupby(near, lambda row: (row[1].n_gaps, row[1].number - row[0])):
        own = [timed for _, timed in piece]
        yield dropwhile(lambda timed: timed.number * recipe.frame % recipe.hop, own)
