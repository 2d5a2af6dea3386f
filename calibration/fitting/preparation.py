"""Fits the cleaner on the training blocks, and turns them into labelled windows."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from calibration.fitting.corpus import Cleaning, Corpus
from calibration.fitting.splits import strictest_groups
from calibration.manifest import BASELINE, Block
from calibration.manifest.block import RunKey, run_of
from calibration.replay import gather_baseline
from models.arrays import Arrays, Bools, Floats
from models.cleaning.cleaner import Cleaner
from models.cleaning.eyes import gaze_covariance, pattern_variants
from models.cleaning.fitting import fit_cleaner
from models.cleaning.quality import QualityJudge
from models.decoding.examples import Examples, Opening
from models.errors import WorkloadError
from models.features.registry import build_features
from models.reading import FAULTS
from models.recipe import Recipe, RejectSpec
from models.windows import Windows, batched

_MAX_BAD_SHARE = 0.3  # of calibration, before an electrode is left out
_MIN_WINDOWS = 4  # of each level
_INNER_FOLDS = 3
_MIN_EYE_SECONDS = 4.0


@dataclass(frozen=True, eq=False)
class Prepared:
    ch_names: tuple[str, ...]
    cleaner_arrays: Arrays
    examples: Examples
    notes: tuple[str, ...]


class _Group(NamedTuple):
    """The examples from one block, or from half of a rest."""

    block: Block
    windows: list[Windows]


def prepare(
    corpus: Corpus,
    blocks: Sequence[Block],
    levels: Sequence[str],
    recipe: Recipe,
    held_out: Sequence[Block] = (),
) -> Prepared:
    """Fit on `blocks` and the rests of their runs, and on nothing else.

    The ordered scale uses rest as training examples, so there the rests that follow the
    `held_out` blocks are left out too.
    """
    rests = corpus.baselines_for(blocks)
    if recipe.is_ordered:
        unseen = set(corpus.rests_after(held_out))
        rests = [rest for rest in rests if rest not in unseen]
    eye_blocks = corpus.eye_blocks_for(blocks, held_out)
    ch_names, arrays, notes = _fit_cleaning(corpus, [*blocks, *rests], eye_blocks, recipe)
    cleaner = Cleaner(recipe, build_features(recipe, ch_names)[1], arrays)

    rests = rests if recipe.baseline or recipe.is_ordered else []
    # Without a baseline row, the seconds before a run's first block open it.
    zeroed = dict.fromkeys(map(run_of, blocks if rests and recipe.zeroes_each_run else ()))
    openings = {run: corpus.opening_of(run) for run in zeroed}
    wanted = list(dict.fromkeys(chain(blocks, rests, *openings.values())))
    usable = corpus.usable_windows(wanted, Cleaning(recipe, ch_names, cleaner))
    found = {block: list(usable[block].values()) for block in (*blocks, *rests)}
    at_rest = [_Group(rest, own) for rest in rests if (own := found.pop(rest, []))]
    if recipe.reject:
        found = _without_artifacts(found, recipe.reject, recipe.sfreq)
    if empty := [block for block in blocks if not found[block]]:
        rows = ", ".join(f"{block.file.name} at {block.start:g} s" for block in empty[:5])
        notes.append(f"{len(empty)} of {len(blocks)} blocks gave no usable window: {rows}.")
    _check_levels(levels, found, recipe)
    groups = [_Group(block, found[block]) for block in blocks if found[block]]

    runs = list(dict.fromkeys(run_of(group.block) for group in groups))
    at_rest = [rest for rest in at_rest if run_of(rest.block) in runs]
    baselines = {
        run: gather_baseline(w for rest, own in at_rest if run_of(rest) == run for w in own)
        for run in runs
    }
    lacking = [run for run in runs if not baselines[run]]
    if recipe.is_ordered:
        if len({person for person, _ in runs}) == 1:
            at_rest = _in_parts(at_rest, recipe)
        groups += at_rest
        takes_baseline = recipe.baseline and len(at_rest) > 1
    else:
        takes_baseline = not lacking
    if rests and recipe.baseline and (lacking or not takes_baseline):
        notes.append(_baseline_note((lacking or runs)[0], takes_baseline))
    own_baselines = [own for own in baselines.values() if own and takes_baseline]
    examples = _examples(corpus, groups, levels, runs, own_baselines, recipe)
    varied = cleaner.spatial_filter(pattern_variants(arrays["eyes"], ch_names))
    # Blinks show the vertical pattern exactly, but few people look sideways in a calibration.
    own_eyes = np.where([True, False], cleaner.spatial_filter(arrays["eyes"]), varied)
    examples = replace(
        examples,
        eyes=own_eyes if recipe.gaze_patterns == "own" else varied,
        gaze=gaze_covariance(varied),
        openings=tuple(_openings(openings, usable, groups)),
    )
    arrays["band_covariances"] = examples.windows.covariances.mean(axis=0, dtype=float)
    return Prepared(ch_names, arrays, examples, tuple(notes))


def _openings(
    spans: dict[RunKey, list[Block]],
    usable: dict[Block, dict[float, Windows]],
    groups: Sequence[_Group],
) -> Iterator[Opening]:
    for run, own in spans.items():
        if rest := gather_baseline(window for span in own for window in usable[span].values()):
            later = [run_of(block) == run and block not in own for block, _ in groups]
            yield Opening(rest, np.flatnonzero(later).tolist())


def _baseline_note(run: RunKey, takes_baseline: bool) -> str:
    person, name = run
    if takes_baseline:
        return f"Run {name} of {person} has no usable baseline, so the other runs' rest serves."
    return (
        f"Trained without baselines, since run {name} of {person} has no usable one. "
        "Give every run a baseline row to use them."
    )


def _in_parts(at_rest: Sequence[_Group], recipe: Recipe) -> list[_Group]:
    """Split a run's only rest in two, so that each half can be the other's baseline."""
    counts = Counter(run_of(rest.block) for rest in at_rest)
    overlapping = math.ceil(recipe.window / recipe.hop) - 1
    parts = []
    for rest, windows in at_rest:
        half = (len(windows) - overlapping) // 2
        if counts[run_of(rest)] == 1 and half > 0:
            parts += [_Group(rest, windows[:half]), _Group(rest, windows[-half:])]
        else:
            parts.append(_Group(rest, windows))
    return parts


def _examples(
    corpus: Corpus,
    groups: Sequence[_Group],
    levels: Sequence[str],
    runs: Sequence[RunKey],
    baselines: Sequence[Windows],
    recipe: Recipe,
) -> Examples:
    blocks = [group.block for group in groups]
    # Windows that share over half their samples add next to nothing to a ridge regression.
    step = max(1, recipe.window // (2 * recipe.hop)) if recipe.is_ordered else 1
    kept = [own[::step] if len(own) > 2 * _MIN_WINDOWS * step else own for _, own in groups]
    places = np.repeat(np.arange(len(blocks)), [len(own) for own in kept])
    ranks = {BASELINE: 0, **{level: rank for rank, level in enumerate(levels)}}
    labels = np.array([ranks[block.level] for block in blocks])[places]
    is_rest = np.array([block.level == BASELINE for block in blocks])[places]
    numbers = {run: number for number, run in enumerate(runs)}
    folds = [fold[places] for fold in _inner_folds(corpus, blocks)]
    return Examples(
        Windows.join([window for own in kept for window in own]),
        labels,
        is_rest,
        places,
        np.array([numbers[run_of(block)] for block in blocks])[places],
        baselines,
        [f for f in folds if np.bincount(labels[~f & ~is_rest]).min() >= _MIN_WINDOWS],
        np.array([len(own) for _, own in groups]) * recipe.hop / recipe.sfreq,
        len({block.person for block in blocks}),
    )


def _fit_cleaning(
    corpus: Corpus, blocks: Sequence[Block], eye_blocks: Sequence[Block], recipe: Recipe
) -> tuple[tuple[str, ...], Arrays, list[str]]:
    ch_names = corpus.channels_for(recipe)
    frames = corpus.frames(blocks, recipe, ch_names)
    if not frames:
        raise WorkloadError("The blocks are too short to train on. Give start and end in seconds.")
    judge = QualityJudge(recipe.frames_in(2.0))
    faults = np.concatenate([judge.judge_all(batch)[0] for batch in batched(frames)])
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
    samples = np.array([frame.samples for frame in frames])
    clean = samples[~faults[:, good].any(axis=1)][:, good]
    notes = [f"Left out electrodes that were bad during calibration: {named}."] if named else []
    moving = [f.samples for f in corpus.frames(eye_blocks, recipe, ch_names) if not f.faults.any()]
    has_eye_step = len(moving) >= recipe.frames_in(_MIN_EYE_SECONDS)
    if eye_blocks and not has_eye_step:
        notes.append(
            f"The eye movements gave under {_MIN_EYE_SECONDS:g} s of usable signal, so the eye "
            "patterns are estimated from the other blocks."
        )
    arrays = fit_cleaner(clean, recipe, bank, ch_names, np.array(moving) if has_eye_step else None)
    if recipe.gaze_robustness and not arrays["eyes"].any():
        notes.append(
            "No channel has a known position, so the model is not trained to ignore gaze. Name "
            "the channels with --montage."
        )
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
    from scipy import ndimage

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


def _inner_folds(corpus: Corpus, blocks: Sequence[Block]) -> list[Bools]:
    """For each fold, which of these blocks and rests it holds out."""
    split, groups = strictest_groups([b for b in blocks if b.level != BASELINE], _INNER_FOLDS)
    folds = []
    for group in groups:
        own = list(group)
        rests = corpus.rests_after(own) if split == "block" else corpus.baselines_for(own)
        held_out = {*own, *rests}
        folds.append(np.array([block in held_out for block in blocks]))
    return folds
