"""A recipe's features as arrays, for classifiers of the user's own."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calibration.arguments import ManifestLike, RecipeLike, as_manifest, load_recipe
from calibration.fitting.corpus import Cleaning, Corpus
from calibration.fitting.preparation import Prepared, prepare
from calibration.fitting.splits import choose_levels
from calibration.manifest import Block
from calibration.manifest.block import run_of
from models.arrays import Arrays, Floats, Ints, under
from models.cleaning.cleaner import Cleaner
from models.decoding.decoder import Encoder
from models.decoding.examples import extract
from models.errors import WorkloadError
from models.features.names import value_names
from models.features.registry import build_features
from models.recipe import Recipe
from models.windows import Windows

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class FeatureSet:
    """A row for each usable window that lies wholly in a block. Unpacks as `X, y, groups`.

    Attributes
    ----------
    X : ndarray, shape (n_windows, n_features)
        The recipe's features side by side, before any selection or scaling.
    y : ndarray of int, shape (n_windows,)
        Each window's place in `levels`.
    groups : ndarray of int, shape (n_windows,)
        What to hold out whole: people if there are several, else runs, else blocks.
    person, run : ndarray of str, shape (n_windows,)
        As the manifest names them.
    block : ndarray of int, shape (n_windows,)
        Counts the blocks from 0.
    elapsed : ndarray, shape (n_windows,)
        Seconds from the file's start to the window's end.
    levels : tuple of str
        Lowest first.
    ch_names : tuple of str
        The channels that were used.
    columns : tuple of str
        A name for each column of `X`: the feature's kind, the band and the place, such as
        "power alpha O1".
    """

    X: Floats
    y: Ints
    groups: Ints
    person: NDArray[np.str_]
    run: NDArray[np.str_]
    block: Ints
    elapsed: Floats
    levels: tuple[str, ...]
    ch_names: tuple[str, ...]
    columns: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return iter((self.X, self.y, self.groups))


def features(
    manifest: ManifestLike,
    recipe: RecipeLike = None,
    *,
    levels: Sequence[str] | None = None,
    fit_on: ManifestLike | None = None,
) -> FeatureSet:
    """The feature vectors that a model's classifier would see, with labels and groups.

    The classifier is yours, but some steps before it are fitted: which electrodes are bad, the
    limits for noise and artifact repair, a feature's projection or scale, and the centre. Unless
    `fit_on` is given they are fitted on all of `manifest`, without its levels, and so have seen
    the signal of your test folds. Features are relative to the rest before a run's first block.

    Parameters
    ----------
    manifest : Manifest, str or path
        The labelled blocks.
    recipe : Recipe, str or path, optional
        A built-in recipe's name or a TOML file. By default "default".
    levels : sequence of str, optional
        The levels to keep, lowest first. By default all of them.
    fit_on : Manifest, str or path, optional
        The training side, on which alone those steps are then fitted. Without it, features that
        learn from the levels, as CSP does, are left out with a warning.

    Returns
    -------
    FeatureSet
        It unpacks as `X, y, groups`.
    """
    manifest, recipe = as_manifest(manifest), load_recipe(recipe)
    training = manifest if fit_on is None else as_manifest(fit_on)
    levels = choose_levels(training, levels)
    corpus = Corpus(training, levels)
    if fit_on is None:
        recipe = _without_supervised_features(recipe, corpus.channels_for(recipe))
    prepared = prepare(corpus, corpus.labelled, levels, recipe)
    if fit_on is not None:
        if not any(block.level in levels for block in manifest.blocks):
            raise WorkloadError(f"The manifest has no block at the levels {', '.join(levels)}.")
        corpus = Corpus(manifest, levels)
    for note in (*corpus.notes, *prepared.notes):
        logger.warning("%s", note)
    arrays = extract(recipe, prepared.ch_names, prepared.examples).arrays
    found = _gather(list(_encoded(corpus, prepared, recipe, arrays)), levels, prepared.ch_names)
    return replace(found, columns=_columns(recipe, prepared.ch_names, arrays))


def _columns(recipe: Recipe, ch_names: Sequence[str], arrays: Arrays) -> tuple[str, ...]:
    """Where two features of a recipe would share a name, the later one gets a number."""
    seen: Counter[str] = Counter()
    names = []
    for place, spec in enumerate(recipe.features):
        for name in value_names(spec, ch_names, under(f"feature{place}", arrays)):
            seen[name] += 1
            names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return tuple(names)


def _without_supervised_features(recipe: Recipe, ch_names: Sequence[str]) -> Recipe:
    pairs = zip(recipe.features, build_features(recipe, ch_names)[0], strict=True)
    kept = tuple(spec for spec, feature in pairs if not feature.uses_labels)
    problem = (
        f"The recipe {recipe.name!r} has CSP, which learns from the levels, so any "
        "cross-validation on it would be too high. Give the training side as fit_on."
    )
    if not kept:
        raise WorkloadError(problem)
    if kept != recipe.features:
        logger.warning("CSP is left out. %s", problem)
    return recipe.model_copy(update={"features": kept})


def _encoded(
    corpus: Corpus, prepared: Prepared, recipe: Recipe, arrays: Arrays
) -> Iterator[tuple[Block, Floats, Floats]]:
    """Each block with its windows' vectors and times, one run in memory at a time."""
    ch_names = prepared.ch_names
    encoder = Encoder(recipe, ch_names, arrays)
    cleaning = Cleaning(recipe, ch_names, Cleaner(recipe, encoder.bank, prepared.cleaner_arrays))
    runs = defaultdict(list)
    for block in corpus.labelled:
        runs[run_of(block)].append(block)
    for run, blocks in runs.items():
        rest = corpus.baseline(
            corpus.opening_of(run) if prepared.examples.baselines else [], cleaning
        )
        centres = encoder.refer_to(rest).centres
        for block, own in corpus.usable_windows(blocks, cleaning).items():
            if own:
                vectors = encoder.vectors(Windows.join(list(own.values())), centres)
                yield block, np.hstack(vectors), np.array(list(own))


def _gather(
    encoded: Sequence[tuple[Block, Floats, Floats]],
    levels: Sequence[str],
    ch_names: tuple[str, ...],
) -> FeatureSet:
    if not encoded:
        raise WorkloadError("No block holds a usable window. Check the signal: workload inspect")
    blocks, vectors, times = zip(*encoded, strict=True)
    rows = np.repeat(np.arange(len(blocks)), [len(own) for own in times])
    person = np.array([block.person for block in blocks])[rows]
    run = np.array([block.run for block in blocks])[rows]
    held_out = next((names for names in (person, run) if len(set(names)) > 1), rows)
    return FeatureSet(
        X=np.concatenate(vectors),
        y=np.array([levels.index(block.level) for block in blocks])[rows],
        groups=np.unique(held_out, return_inverse=True)[1],
        person=person,
        run=run,
        block=rows,
        elapsed=np.concatenate(times),
        levels=tuple(levels),
        ch_names=ch_names,
    )
