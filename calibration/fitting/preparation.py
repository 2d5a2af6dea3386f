"""From a training side's blocks to a fitted cleaner and labelled windows."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from calibration.fitting.corpus import Corpus
from calibration.fitting.splits import strictest_groups
from calibration.manifest import BASELINE, Block
from calibration.manifest.block import RunKey, run_of
from models.arrays import Arrays, Bools, Floats, Ints
from models.cleaning.cleaner import Cleaner
from models.cleaning.fitting import fit_cleaner
from models.cleaning.quality import QualityJudge
from models.decoding.baseline import BaselineWindows
from models.decoding.fitting import Examples
from models.errors import WorkloadError
from models.features import build_features
from models.reading import FAULTS
from models.recipe import Recipe, RejectSpec
from models.windows import Windows

_MAX_BAD_SHARE = 0.3  # of calibration, before an electrode is left out
_MIN_WINDOWS = 4  # of each level
_INNER_FOLDS = 3


@dataclass(frozen=True, eq=False)
class Prepared:
    ch_names: tuple[str, ...]
    cleaner_arrays: Arrays
    examples: Examples
    notes: tuple[str, ...]


def prepare(
    corpus: Corpus, blocks: Sequence[Block], levels: Sequence[str], recipe: Recipe
) -> Prepared:
    """Nothing outside `blocks` and their runs' baselines has any say in the result."""
    rests = corpus.baselines_for(blocks)
    ch_names, arrays, notes = _fit_cleaning(corpus, [*blocks, *rests], recipe)
    cleaner = Cleaner(recipe, build_features(recipe, ch_names)[1], arrays)

    found: dict[Block, list[Windows]] = {block: [] for block in blocks}
    baselines: dict[RunKey, BaselineWindows] = defaultdict(BaselineWindows)
    rests = rests if recipe.baseline else []
    for block, _, window in corpus.windows([*blocks, *rests], recipe, ch_names, cleaner):
        if window.usable and block.level == BASELINE:
            baselines[run_of(block)].add(window.data)
        elif window.usable:
            found[block].append(window.data.astype(np.float32))
    if recipe.reject:
        found = _without_artifacts(found, recipe.reject, recipe.sfreq)
    if empty := [block for block in blocks if not found[block]]:
        rows = ", ".join(f"{block.file.name} at {block.start:g} s" for block in empty[:5])
        notes.append(f"{len(empty)} of {len(blocks)} blocks gave no usable window: {rows}.")
    used = [block for block in blocks if found[block]]
    _check_levels(levels, found, recipe)

    runs = list(dict.fromkeys(map(run_of, used)))
    lacking = [run for run in runs if run not in baselines]
    if rests and lacking:
        notes.append(
            f"Trained without baselines, since run {lacking[0][1]} of {lacking[0][0]} has no "
            "usable one. Give every run a baseline row to use them."
        )
    places = np.repeat(np.arange(len(used)), [len(found[block]) for block in used])
    labels = np.array([levels.index(block.level) for block in used])[places]
    examples = Examples(
        Windows.join([window for block in used for window in found.pop(block)]),
        labels,
        places,
        np.array([runs.index(run_of(block)) for block in used])[places],
        [] if lacking else [baselines[run].windows() for run in runs],
        _inner_folds(used, places, labels),
    )
    arrays["band_covariances"] = examples.windows.covariances.mean(axis=0, dtype=float)
    return Prepared(ch_names, arrays, examples, tuple(notes))


def _fit_cleaning(
    corpus: Corpus, blocks: Sequence[Block], recipe: Recipe
) -> tuple[tuple[str, ...], Arrays, list[str]]:
    ch_names = corpus.channels_for(recipe)
    signal = list(corpus.conditioned(blocks, recipe, ch_names))
    if not signal:
        raise WorkloadError("The blocks are too short to train on. Give start and end in seconds.")
    judge = QualityJudge(recipe.blocks_in(2.0))
    faults = np.array([judge.judge(block)[0] for block in signal])
    is_bad = (faults > 0).mean(axis=0) > _MAX_BAD_SHARE
    named = ", ".join(
        f"{ch_names[row]} ({FAULTS[np.bincount(faults[:, row])[1:].argmax() + 1]})"
        for row in np.flatnonzero(is_bad)
    )
    if is_bad.mean() > 0.5:
        raise WorkloadError(
            f"Most electrodes were bad during calibration: {named}. Check their contact and record "
            "again, or give the samples' real unit with --unit."
        )
    good = np.flatnonzero(~is_bad).tolist()
    ch_names = tuple(ch_names[row] for row in good)
    _, bank = build_features(recipe, ch_names)
    arrays = fit_cleaner([block.pick(good) for block in signal], faults[:, good], recipe, bank)
    notes = [f"Left out electrodes that were bad during calibration: {named}."] if named else []
    return ch_names, arrays, notes


def _check_levels(levels: Sequence[str], found: dict[Block, list[Windows]], recipe: Recipe) -> None:
    for level in levels:
        count = sum(len(windows) for block, windows in found.items() if block.level == level)
        if count < _MIN_WINDOWS:
            raise WorkloadError(
                f"The level {level!r} has {count} usable windows of {recipe.seconds:g} s, and "
                f"needs at least {_MIN_WINDOWS}. Record longer blocks, or check the electrodes."
            )


def _without_artifacts(
    found: dict[Block, list[Windows]], limits: RejectSpec, sfreq: float
) -> dict[Block, list[Windows]]:
    """Drops windows over the limits, but keeps each block's calmest quarter: some people blink
    in nearly every window."""

    def excess(samples: Floats) -> float:
        size = round(0.2 * sfreq)
        step = ndimage.maximum_filter1d(samples, size) - ndimage.minimum_filter1d(samples, size)
        return float(max(np.abs(samples).max() / limits.amplitude, step.max() / limits.step))

    kept = {}
    for block, windows in found.items():
        excesses = [excess(window.samples) for window in windows]
        allowed = max(1.0, np.percentile(excesses or [0], 25))
        kept[block] = [w for w, size in zip(windows, excesses, strict=True) if size <= allowed]
    return kept


def _inner_folds(blocks: Sequence[Block], places: Ints, labels: Ints) -> list[Bools]:
    _, groups = strictest_groups(blocks, _INNER_FOLDS)
    folds = [np.array([block in group for block in blocks])[places] for group in groups]
    return [fold for fold in folds if np.bincount(labels[~fold]).min() >= _MIN_WINDOWS]
