"""A manifest's recordings, conditioned once and then cleaned as often as folds ask."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from calibration.fitting.signal import Signal, condition
from calibration.fitting.splits import in_time_order
from calibration.manifest import BASELINE, Block, Manifest, check_within
from calibration.manifest.block import RunKey, by_file, run_of
from calibration.readers import open_recording
from calibration.recording import Recording
from models.channels import channel_key, find_channels, region_of
from models.cleaning import conditioning
from models.cleaning.cleaner import Cleaner, CleanWindow
from models.decoding.baseline import lies_within
from models.errors import WorkloadError
from models.pipeline import DEFAULT_BASELINE_SECONDS
from models.recipe import Recipe

# Cleaning starts this long before a block. Its filters have forgotten all that came earlier, so
# the windows equal those of a pass over the whole file.
_WARM_UP_SECONDS = 8.0
_MAX_OPEN_FILES = 32
_SPARE_BYTES = 30_000_000  # of signal kept for later folds; its windows take four times as much


@dataclass(eq=False)
class _Memory:
    """Work that no fold's fitting has a say in."""

    recipe: tuple[Any, ...] = ()  # the settings that `signals` were conditioned with
    signals: dict[Path, list[Signal]] = field(default_factory=dict)
    bank: tuple[Any, ...] = ()  # the further ones that `windows` were filtered with
    windows: dict[tuple[Path, int], list[tuple[CleanWindow, float]]] = field(default_factory=dict)


@lru_cache(maxsize=1)
def _memory_in_worker(token: str) -> _Memory:
    """A worker gets a copy of the corpus with each fold, and keeps what it has read."""
    return _Memory()


@dataclass(frozen=True, eq=False)
class Stretch:
    """Windows of one file that follow on from each other, each with the seconds at its end."""

    file: Path
    windows: list[tuple[CleanWindow, float]]


# Alters a block before it is cleaned, given its place.
FrameEdit = Callable[[conditioning.Frame, int], conditioning.Frame]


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
        self._openings, self._rests_after = _arrange_rests(manifest, self.labelled, self._baselines)
        self._files: dict[Path, _FileFacts] = {}
        self._memory = _Memory()
        self._opened: dict[Path, Recording] = {}  # until first read, so that none is parsed twice
        noted: dict[str, list[str]] = defaultdict(list)
        for file, blocks in self._spans.items():
            recording = open_recording(file, self._options)
            for block in blocks:
                check_within(block, recording)
            if len(self._opened) < _MAX_OPEN_FILES:
                self._opened[file] = recording
            status = file.stat()
            self._files[file] = _FileFacts(recording.ch_names, (status.st_size, status.st_mtime_ns))
            for note in recording.notes:
                noted[note].append(file.name)
        self.notes = [f"{_some_of(names)}: {note}" for note, names in noted.items()]
        for opening in self._openings.values():
            for span in opening:
                if span not in self._spans[span.file]:
                    self._spans[span.file].append(span)
        self.ch_names = self._shared_channels()

    def __getstate__(self) -> dict[str, Any]:
        """Workers read the files themselves."""
        return {**self.__dict__, "_memory": None, "_opened": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._memory = _memory_in_worker(repr((self._spans, self._files, self._options)))

    def make_room_for(self, blocks: Sequence[Block]) -> None:
        """Forget the files of other people, once they add up, so that memory follows one fold."""
        memory, people = self._memory, {block.person for block in blocks}
        spare = {file for file in memory.signals if self._spans[file][0].person not in people}
        if sum(s.samples.nbytes for file in spare for s in memory.signals[file]) > _SPARE_BYTES:
            memory.signals = {f: own for f, own in memory.signals.items() if f not in spare}
            memory.windows = {k: own for k, own in memory.windows.items() if k[0] not in spare}

    def baselines_for(self, blocks: Sequence[Block]) -> list[Block]:
        runs = {run_of(block) for block in blocks}
        return [block for block in self._baselines if run_of(block) in runs]

    def opening_of(self, run: RunKey) -> list[Block]:
        """What a live run would have had as its baseline: the rest before its first block."""
        return self._openings[run]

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

    def conditioned(
        self, blocks: Sequence[Block], recipe: Recipe, ch_names: Sequence[str]
    ) -> Signal:
        """The filtered signal inside these blocks, end to end."""
        parts = [
            signal.take(signal.inside(spans, recipe.frame / recipe.sfreq))
            for file, spans in by_file(blocks).items()
            for signal in self._signals_of(file, recipe)
        ]
        return Signal.join(parts).pick(find_channels(ch_names, self.ch_names))

    def windows(
        self, blocks: Sequence[Block], recipe: Recipe, ch_names: Sequence[str], cleaner: Cleaner
    ) -> Iterator[tuple[Block, float, CleanWindow]]:
        """Each window that lies wholly in one of these blocks, with the seconds at its end."""
        spans = by_file(blocks)
        for stretch in self.stretches(blocks, recipe, ch_names, cleaner):
            for window, elapsed in stretch.windows:
                for block in spans[stretch.file]:
                    if lies_within(elapsed, recipe.seconds, block.start, block.end):
                        yield block, elapsed, window

    def stretches(
        self,
        blocks: Sequence[Block],
        recipe: Recipe,
        ch_names: Sequence[str],
        cleaner: Cleaner,
        change: FrameEdit | None = None,
    ) -> Iterator[Stretch]:
        """The windows in these blocks and in the seconds before each."""
        picks = find_channels(ch_names, self.ch_names)
        for file, spans in by_file(blocks).items():
            for number, whole in enumerate(self._signals_of(file, recipe)):
                parts = whole.near(spans, _WARM_UP_SECONDS, recipe.hop // recipe.frame)
                if not parts:
                    continue
                whole = whole.pick(picks)
                if change or not cleaner.only_filters(whole.measures, whole.faults):
                    for rows in parts:
                        yield Stretch(file, _clean(whole.take(rows), cleaner, change))
                    continue
                shared = self._shared_windows(recipe, ch_names)
                if (file, number) not in shared:
                    shared[file, number] = _clean(whole, cleaner)
                for rows in parts:
                    first = (
                        whole.elapsed[rows.start] + (recipe.window - recipe.frame) / recipe.sfreq
                    )
                    last = whole.elapsed[rows.stop - 1]
                    slack = recipe.frame / recipe.sfreq / 2
                    own = [pair for pair in shared[file, number] if first - slack < pair[1] <= last]
                    yield Stretch(file, own)

    def _shared_windows(
        self, recipe: Recipe, ch_names: Sequence[str]
    ) -> dict[tuple[Path, int], list[tuple[CleanWindow, float]]]:
        bank = (recipe.features, recipe.scale, recipe.reference, recipe.window, tuple(ch_names))
        if bank != self._memory.bank:
            self._memory.bank, self._memory.windows = bank, {}
        return self._memory.windows

    def _signals_of(self, file: Path, recipe: Recipe) -> list[Signal]:
        """The unbroken stretches of a file that any fold can need."""
        memory = self._memory
        settings = (recipe.sfreq, recipe.frame, recipe.hop, recipe.highpass, recipe.mains)
        if settings != memory.recipe:
            memory.recipe, memory.signals, memory.windows = settings, {}, {}
        if file not in memory.signals:
            recording = self._opened.pop(file, None) or open_recording(file, self._options)
            memory.signals[file] = condition(
                recording, self.ch_names, recipe, self._spans[file], _WARM_UP_SECONDS
            )
        return memory.signals[file]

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


def _some_of(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} other files"


def _arrange_rests(
    manifest: Manifest, labelled: Sequence[Block], baselines: Sequence[Block]
) -> tuple[dict[RunKey, list[Block]], dict[Block, list[Block]]]:
    """Each run's rest before its first block, and the rests that follow each block."""
    listed = {*labelled, *baselines}
    files = by_file(manifest.blocks)
    openings: dict[RunKey, list[Block]] = defaultdict(list)
    rests_after: dict[Block, list[Block]] = defaultdict(list)
    latest: dict[RunKey, Block] = {}
    for block in in_time_order([block for block in manifest.blocks if block in listed]):
        run = run_of(block)
        if block.level == BASELINE:
            (rests_after[latest[run]] if run in latest else openings[run]).append(block)
            continue
        if run not in latest and not openings[run]:
            openings[run] = _lead_in(block, files[block.file])
        latest[run] = block
    return dict(openings), dict(rests_after)


def _lead_in(first: Block, in_file: Sequence[Block]) -> list[Block]:
    """With no baseline row, the unlabelled seconds before a run's first block."""
    earlier = [block.end for block in in_file if block.start < first.start]
    start = max([0.0, first.start - DEFAULT_BASELINE_SECONDS, *earlier])
    return (
        [replace(first, start=start, end=first.start, level=BASELINE)]
        if start < first.start
        else []
    )


def _clean(
    signal: Signal, cleaner: Cleaner, change: FrameEdit | None = None
) -> list[tuple[CleanWindow, float]]:
    cleaner.gap()
    windows = []
    for block, elapsed, place in signal.blocks():
        if window := cleaner.push(change(block, place) if change else block):
            windows.append((replace(window, data=window.data.astype(np.float32)), elapsed))
    return windows
