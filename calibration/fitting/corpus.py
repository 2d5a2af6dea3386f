"""A manifest's recordings, from which training and evaluation take cleaned windows."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from calibration.fitting.block_prints import BlockPrint, digest_at
from calibration.fitting.frames import TimedFrame, condition, continuous
from calibration.fitting.rests import arrange_rests
from calibration.fitting.splits import in_time_order
from calibration.manifest import BASELINE, Block, Manifest, check_within
from calibration.manifest.block import RunKey, by_file, run_of
from calibration.readers import open_recording
from calibration.replay import gather_baseline
from models.channels import channel_key, find_channels, region_of
from models.cleaning.cleaner import Cleaner, CleanWindow
from models.cleaning.conditioning import Frame
from models.decoding.baseline import SLACK, lies_within
from models.errors import WorkloadError
from models.recipe import Recipe
from models.windows import Windows, batched
from models.wording import first_few

FrameEdit = Callable[[Frame, int], Frame]  # alters a frame before cleaning, given its number


class Segment(NamedTuple):
    """Consecutive windows of one file, each with the seconds at its end."""

    file: Path
    windows: list[tuple[CleanWindow, float]]


class Cleaning(NamedTuple):
    """A fitted cleaner, with the recipe and the channels that it was fitted for."""

    recipe: Recipe
    ch_names: tuple[str, ...]
    cleaner: Cleaner


class Corpus:
    def __init__(self, manifest: Manifest, levels: Sequence[str], gaze: Path | None = None) -> None:
        """Holds the blocks at these levels, the baselines of their runs, and their people's eye
        movements. `gaze` is a recording of someone who looks around, for the stress test."""
        self.gaze = gaze
        self.labelled = [block for block in manifest.blocks if block.level in levels]
        runs = {run_of(block) for block in self.labelled}
        self._baselines = [b for b in manifest.blocks if b.level == BASELINE and run_of(b) in runs]
        people = {block.person for block in self.labelled}
        self._eye_blocks = [b for b in manifest.eye_blocks if b.person in people]
        self._options = manifest.options
        self._spans = by_file(self.labelled + self._baselines + self._eye_blocks)
        self._openings, self._rests_after = arrange_rests(manifest, self.labelled, self._baselines)
        self._frames: dict[Path, tuple[object, list[TimedFrame]]] = {}  # with the settings used
        channels = {}
        noted: dict[str, list[str]] = defaultdict(list)
        # A fingerprint of each labelled block. It holds no name, and no EEG can be read from it.
        self.prints: list[BlockPrint] = []
        first_with: dict[str, Block] = {}  # by fingerprint
        for file, blocks in self._spans.items():
            recording = open_recording(file, self._options)
            for block in blocks:
                check_within(block, recording)
            for block in (block for block in blocks if block.level in levels):
                digest = digest_at(recording, block.start)
                self.prints.append((float(block.start), float(block.end), digest))
                first = first_with.setdefault(digest, block)
                if digest and first.file != file and run_of(first) != run_of(block):
                    copy = f"It repeats EEG of {first.file.name}, which is in another run"
                    noted[f"{copy}: held-out figures will be too high."].append(file.name)
            channels[file] = recording.ch_names
            for note in recording.notes:
                noted[note].append(file.name)
        self.notes = [f"{first_few(names, 3)}: {note}" for note, names in noted.items()]
        for opening in self._openings.values():
            for span in opening:
                if span not in self._spans[span.file]:
                    self._spans[span.file].append(span)
        self.ch_names = self._shared_channels(channels)

    def __getstate__(self) -> dict[str, Any]:
        """Workers read the files themselves."""
        return {**self.__dict__, "_frames": {}}

    def digest(self) -> str:
        """A hash of the recordings as they are read, whichever files they are read from."""
        digest = hashlib.sha256()
        for file in self._spans:
            recording = open_recording(file, self._options)
            digest.update(repr(recording).encode())  # all but its samples
            for chunk in recording.chunks():
                digest.update(chunk.tobytes())
        return digest.hexdigest()

    def keep_people_of(self, blocks: Sequence[Block]) -> None:
        """Forget the frames of everyone else, so that memory is bounded by one fold."""
        people = {block.person for block in blocks}
        self._frames = {
            f: own for f, own in self._frames.items() if self._spans[f][0].person in people
        }

    def baselines_for(self, blocks: Sequence[Block]) -> list[Block]:
        runs = {run_of(block) for block in blocks}
        return [block for block in self._baselines if run_of(block) in runs]

    def eye_blocks_for(self, blocks: Sequence[Block], held_out: Sequence[Block]) -> list[Block]:
        """The eye movements of these blocks' people, apart from those in a held-out run."""
        people = {block.person for block in blocks}
        unseen = set(map(run_of, held_out)) - set(map(run_of, blocks))
        return [b for b in self._eye_blocks if b.person in people and run_of(b) not in unseen]

    def opening_of(self, run: RunKey) -> list[Block]:
        """The rest before a run's first block, which a live run would have as its baseline."""
        return self._openings[run]

    def references_for(self, blocks: Sequence[Block], recipe: Recipe) -> list[Block]:
        """The rests that single windows of these blocks are scored against.

        Where a run's opening rest sets its zero, that is the one, as in training and in live use.
        """
        runs = dict.fromkeys(map(run_of, blocks))
        openings = self._openings if recipe.zeroes_each_run else {}
        return [
            rest
            for run in runs
            for rest in openings.get(run) or [b for b in self._baselines if run_of(b) == run]
        ]

    def rests_after(self, blocks: Sequence[Block]) -> list[Block]:
        """The rests that follow these blocks, which are held out along with them."""
        return [rest for block in blocks for rest in self._rests_after.get(block, ())]

    def channels_for(self, recipe: Recipe) -> tuple[str, ...]:
        """The channels that a recipe picks: those it names and those of its regions, or all."""
        if not recipe.channels and not recipe.regions:
            return self.ch_names
        keys = {channel_key(name): name for name in recipe.channels}
        absent = keys.keys() - map(channel_key, self.ch_names)
        picked = tuple(
            name
            for name in self.ch_names
            if channel_key(name) in keys or region_of(name) in recipe.regions
        )
        if absent or not picked:
            lacking = sorted(keys[key] for key in absent) or [
                f"any {r} one" for r in recipe.regions
            ]
            raise WorkloadError(
                f"The recipe asks for channels that the recordings lack: {', '.join(lacking)}. "
                f"Choose among {', '.join(self.ch_names)}."
            )
        return picked

    def frames(
        self, blocks: Sequence[Block], recipe: Recipe, ch_names: Sequence[str]
    ) -> list[Frame]:
        """The filtered frames that lie wholly inside these blocks."""
        rows = find_channels(ch_names, self.ch_names)
        return [
            timed.pick(rows)
            for file, spans in by_file(blocks).items()
            for timed in self.frames_of(file, recipe)
            if timed.ends_in(spans, SLACK - recipe.frame / recipe.sfreq)
        ]

    def segments(
        self, blocks: Sequence[Block], cleaning: Cleaning, edit: FrameEdit | None = None
    ) -> Iterator[Segment]:
        """The cleaned windows in these blocks, and in the warm-up before each."""
        recipe, ch_names, cleaner = cleaning
        rows = find_channels(ch_names, self.ch_names)
        for file, spans in by_file(blocks).items():
            for piece in continuous(self.frames_of(file, recipe), spans, recipe):
                cleaner.gap()
                windows = []
                for batch in batched(piece, cleaner.batch_size):
                    frames = [edit(t.pick(rows), t.number) if edit else t.pick(rows) for t in batch]
                    windows += [
                        (replace(window, data=window.data.astype(np.float32)), timed.elapsed)
                        for timed, window in zip(batch, cleaner.push_all(frames), strict=True)
                        if window
                    ]
                yield Segment(file, windows)

    def usable_windows(
        self, blocks: Sequence[Block], cleaning: Cleaning, edit: FrameEdit | None = None
    ) -> dict[Block, dict[float, Windows]]:
        """For each block, the usable windows that lie wholly in it, by the seconds at their end."""
        found: dict[Block, dict[float, Windows]] = {block: {} for block in blocks}
        spans, seconds = by_file(blocks), cleaning.recipe.seconds
        for file, windows in self.segments(blocks, cleaning, edit):
            for window, elapsed in windows:
                for block in spans[file]:
                    if window.usable and lies_within(elapsed, seconds, block.start, block.end):
                        found[block][elapsed] = window.data
        return found

    def baseline(
        self, rests: Sequence[Block], cleaning: Cleaning, edit: FrameEdit | None = None
    ) -> Windows | None:
        """The baseline that these blocks of rest give; None if they have no usable window."""
        found = self.usable_windows(in_time_order(rests), cleaning, edit)
        return gather_baseline(window for own in found.values() for window in own.values())

    def frames_of(self, file: Path, recipe: Recipe) -> list[TimedFrame]:
        """A file's filtered frames before any cleaning, with all of `ch_names`."""
        settings = (recipe.sfreq, recipe.frame, recipe.highpass, recipe.mains)
        if file not in self._frames or self._frames[file][0] != settings:
            recording = open_recording(file, self._options)
            frames = condition(recording, self.ch_names, recipe, self._spans[file])
            self._frames[file] = settings, frames
        return self._frames[file][1]

    def _shared_channels(self, channels: dict[Path, tuple[str, ...]]) -> tuple[str, ...]:
        (first, shared), *others = channels.items()
        for file, names in others:
            keys = set(map(channel_key, names))
            if lacking := [name for name in shared if channel_key(name) not in keys]:
                if len(lacking) == len(shared):
                    raise WorkloadError(
                        f"{file.name} shares no channel with {first.name}. Use recordings "
                        "from one kind of headset, or name unnamed channels with --montage."
                    )
                self.notes.append(f"Left out {', '.join(lacking)}, which {file.name} lacks.")
                shared = tuple(name for name in shared if name not in lacking)
        return shared
