"""A manifest's recordings, conditioned once and then cleaned as often as folds ask."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from calibration.manifest import BASELINE, Block, Manifest, check_within
from calibration.manifest.block import by_file, run_of
from calibration.readers import open_recording
from calibration.recording import Recording
from models.channels import channel_key, find_channels, region_of
from models.cleaning import conditioning
from models.cleaning.cleaner import Cleaner, CleanWindow
from models.cleaning.filter_design import conditioning_filter
from models.decoding.baseline import lies_within
from models.errors import WorkloadError
from models.recipe import Recipe

# Cleaning starts this long before a block. Its filters have forgotten all that came earlier, so
# the windows equal those of a pass over the whole file.
_WARM_UP_SECONDS = 8.0


@dataclass(frozen=True)
class _Piece:
    block: conditioning.SampleBlock
    elapsed: float  # at its end
    place: int  # blocks since the file's start or its last gap


@dataclass(frozen=True)
class _FileFacts:
    ch_names: tuple[str, ...]
    stamp: tuple[int, int]  # size and time of change, so that caches notice a new version


class Corpus:
    def __init__(self, manifest: Manifest, levels: Sequence[str]) -> None:
        """Holds the blocks at these levels, and the baselines of their runs."""
        self.labelled = [block for block in manifest.blocks if block.level in levels]
        runs = {run_of(block) for block in self.labelled}
        self._baselines = [b for b in manifest.blocks if b.level == BASELINE and run_of(b) in runs]
        self._options = manifest.options
        self._spans = by_file(self.labelled + self._baselines)
        self._files: dict[Path, _FileFacts] = {}
        self._pieces: dict[tuple[Any, ...], list[_Piece]] = {}
        self.notes: list[str] = []
        for file, blocks in self._spans.items():
            recording = open_recording(file, self._options)
            for block in blocks:
                check_within(block, recording)
            status = file.stat()
            self._files[file] = _FileFacts(recording.ch_names, (status.st_size, status.st_mtime_ns))
            self.notes += [f"{file.name}: {note}" for note in recording.notes]
        self.ch_names = self._shared_channels()

    def __getstate__(self) -> dict[str, Any]:
        """Workers read the files themselves."""
        return {**self.__dict__, "_pieces": {}}

    def baselines_for(self, blocks: Sequence[Block]) -> list[Block]:
        runs = {run_of(block) for block in blocks}
        return [block for block in self._baselines if run_of(block) in runs]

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

    def conditioned(
        self, blocks: Sequence[Block], recipe: Recipe, ch_names: Sequence[str]
    ) -> Iterator[conditioning.SampleBlock]:
        """The filtered signal inside these blocks."""
        seconds = recipe.block / recipe.sfreq
        picks = find_channels(ch_names, self.ch_names)
        for file, spans in by_file(blocks).items():
            for piece in self._pieces_of(file, recipe):
                if any(lies_within(piece.elapsed, seconds, b.start, b.end) for b in spans):
                    yield piece.block.pick(picks)

    def windows(
        self, blocks: Sequence[Block], recipe: Recipe, ch_names: Sequence[str], cleaner: Cleaner
    ) -> Iterator[tuple[Block, float, CleanWindow]]:
        """Each window that lies wholly in one of these blocks, with the seconds at its end."""
        picks = find_channels(ch_names, self.ch_names)
        for file, spans in by_file(blocks).items():
            expected = -1
            for piece in self._pieces_of(file, recipe):
                if not _is_near(piece.elapsed, spans):
                    continue
                if piece.place != expected:
                    if piece.place % (recipe.hop // recipe.block):
                        continue  # start on a hop, to cut the windows that a live run would
                    cleaner.gap()
                expected = piece.place + 1
                if window := cleaner.push(piece.block.pick(picks)):
                    for block in spans:
                        if lies_within(piece.elapsed, recipe.seconds, block.start, block.end):
                            yield block, piece.elapsed, window

    def _pieces_of(self, file: Path, recipe: Recipe) -> list[_Piece]:
        key = (file, recipe.sfreq, recipe.block, recipe.highpass, recipe.mains)
        if key not in self._pieces:
            self._pieces = {k: kept for k, kept in self._pieces.items() if k[1:] == key[1:]}
            self._pieces[key] = self._condition(open_recording(file, self._options), file, recipe)
        return self._pieces[key]

    def _condition(self, recording: Recording, file: Path, recipe: Recipe) -> list[_Piece]:
        picks = find_channels(self.ch_names, recording.ch_names)
        sections = conditioning_filter(recipe.highpass, recipe.mains, recipe.sfreq)
        conditioner = conditioning.Conditioner(
            len(picks), recording.sfreq, recipe.sfreq, recipe.block, sections
        )
        spans = self._spans[file]
        last = int(np.ceil(max(block.end for block in spans) * recording.sfreq)) + 1
        pieces = []
        for start, stop in zip((0, *recording.gaps), (*recording.gaps, last), strict=True):
            conditioner.gap()
            chunks = recording.chunks(start, min(stop, last))
            blocks = (block for chunk in chunks for block in conditioner.push(chunk[picks]))
            for place, block in enumerate(blocks):
                if _is_near(elapsed := block.end / recording.sfreq, spans):
                    pieces.append(_Piece(block, elapsed, place))
        return pieces

    def _shared_channels(self) -> tuple[str, ...]:
        first, *others = self._files.items()
        shared = first[1].ch_names
        for file, facts in others:
            keys = set(map(channel_key, facts.ch_names))
            if lacking := [name for name in shared if channel_key(name) not in keys]:
                if len(lacking) == len(shared):
                    raise WorkloadError(
                        f"{file.name} shares no channel with {first[0].name}. Use recordings "
                        "from one kind of headset, or name unnamed channels with --montage."
                    )
                self.notes.append(f"Left out {', '.join(lacking)}, which {file.name} lacks.")
                shared = tuple(name for name in shared if name not in lacking)
        return shared


def _is_near(elapsed: float, spans: Sequence[Block]) -> bool:
    return any(block.start - _WARM_UP_SECONDS < elapsed <= block.end + 1e-6 for block in spans)
