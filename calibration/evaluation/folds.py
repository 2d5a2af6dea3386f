"""Fits on a fold's training side and predicts its test side."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from calibration.fitting.corpus import Corpus
from calibration.fitting.preparation import prepare
from calibration.fitting.splits import Fold
from calibration.manifest import BASELINE, Block
from calibration.manifest.block import RunKey, run_of
from models.arrays import Floats
from models.cleaning.cleaner import Cleaner
from models.decoding.baseline import BaselineWindows
from models.decoding.decoder import Decoder, centre_of, vectors_of
from models.decoding.fitting import Extracted, extract, fit_decoder
from models.errors import WorkloadError
from models.features import build_features
from models.features.base import log_power
from models.reading import band_powers
from models.recipe import ClassifierSpec, Recipe, SelectionSpec
from models.windows import Windows


@dataclass(frozen=True, eq=False)
class Prediction:
    """One held-out block."""

    block: Block
    n_windows: int  # with or without a reading
    elapsed: Floats  # of each window that got one
    probabilities: Floats  # (n_readings, n_levels)


@dataclass(frozen=True, eq=False)
class FoldResult:
    predictions: tuple[Prediction, ...]
    # For each channel and band, how its power correlates with the rank that the model expects.
    pattern: dict[str, Floats]
    used_baseline: bool
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _TestBlock:
    block: Block
    n_windows: int
    elapsed: Floats
    vectors: list[Floats]  # empty if no window was usable
    powers: Floats  # (n_readings, n_channels, n_bands)


@dataclass(frozen=True, eq=False)
class FoldFeatures:
    ch_names: tuple[str, ...]
    extracted: Extracted
    test: list[_TestBlock]
    used_baseline: bool
    notes: tuple[str, ...]


FeatureMaker = Callable[[Corpus, Fold, Sequence[str], Recipe], FoldFeatures]


def feature_recipe(recipe: Recipe) -> Recipe:
    """Equal for recipes that differ only after the features, and so can share them."""
    later = {"selection": SelectionSpec(), "classifier": ClassifierSpec()}
    return recipe.model_copy(update={"name": "", "smoothing": 0.0, "hysteresis": 0.0, **later})


def fold_features(
    corpus: Corpus, fold: Fold, levels: Sequence[str], recipe: Recipe
) -> FoldFeatures:
    prepared = prepare(corpus, fold.training, levels, recipe)
    extracted = extract(recipe, prepared.ch_names, prepared.examples)
    features, bank = build_features(recipe, prepared.ch_names)
    fitted = list(zip(features, extracted.fitted, strict=True))
    used_baseline = bool(prepared.examples.baselines)
    rests = corpus.baselines_for(fold.test) if used_baseline else []

    cleaner = Cleaner(recipe, bank, prepared.cleaner_arrays)
    counts = dict.fromkeys(fold.test, 0)
    usable: dict[Block, dict[float, Windows]] = {block: {} for block in fold.test}
    baselines: dict[RunKey, BaselineWindows] = defaultdict(BaselineWindows)
    for block, elapsed, window in corpus.windows(
        [*fold.test, *rests], recipe, prepared.ch_names, cleaner
    ):
        if block.level != BASELINE:
            counts[block] += 1
        if window.usable and block.level == BASELINE:
            baselines[run_of(block)].add(window.data)
        elif window.usable:
            usable[block][elapsed] = window.data.astype(np.float32)

    centres = {
        run: [centre_of(feature, arrays, rest.windows()) for feature, arrays in fitted]
        for run, rest in baselines.items()
    }
    calibration_centres = [arrays["centre"] for _, arrays in fitted]
    test = []
    for block, found in usable.items():
        vectors = []
        powers: Floats = np.empty(0)
        if found:
            windows = Windows.join(list(found.values()))
            own = zip(fitted, centres.get(run_of(block), calibration_centres), strict=True)
            vectors = [vectors_of(f, arrays, windows, centre) for (f, arrays), centre in own]
            powers = log_power(band_powers(windows.samples, recipe.sfreq))
        test.append(_TestBlock(block, counts[block], np.array(list(found)), vectors, powers))
    return FoldFeatures(prepared.ch_names, extracted, test, used_baseline, prepared.notes)


def run_fold(
    corpus: Corpus,
    fold: Fold,
    levels: Sequence[str],
    recipes: Sequence[Recipe],
    make_features: FeatureMaker = fold_features,
) -> list[FoldResult] | WorkloadError:
    """One result for each of these recipes, which share their features, or why there is none."""
    try:
        features = make_features(corpus, fold, levels, feature_recipe(recipes[0]))
    except WorkloadError as error:
        return error
    return [_predict(features, recipe, len(levels)) for recipe in recipes]


def _predict(features: FoldFeatures, recipe: Recipe, n_levels: int) -> FoldResult:
    decoder = Decoder(recipe, features.ch_names, fit_decoder(recipe, features.extracted))
    predictions = tuple(
        Prediction(
            test.block,
            test.n_windows,
            test.elapsed,
            decoder.classify(test.vectors) if test.vectors else np.empty((0, n_levels)),
        )
        for test in features.test
    )
    pattern = _pattern(features, predictions)
    return FoldResult(predictions, pattern, features.used_baseline, features.notes)


def _pattern(features: FoldFeatures, predictions: Sequence[Prediction]) -> dict[str, Floats]:
    """Weights mislead, since a model also weighs what it must cancel (Haufe et al. 2014).
    Correlations with the output do not, and exist for every classifier."""
    runs = defaultdict(list)
    for test, prediction in zip(features.test, predictions, strict=True):
        if test.vectors:
            ranks = prediction.probabilities @ np.arange(prediction.probabilities.shape[1])
            runs[run_of(test.block)].append((ranks, test.powers))
    correlations = []
    for pairs in runs.values():
        ranks, powers = (np.concatenate(part) for part in zip(*pairs, strict=True))
        covariance = np.tensordot(ranks - ranks.mean(), powers, 1) / len(ranks)
        correlations.append(covariance / np.maximum(ranks.std() * powers.std(axis=0), 1e-9))
    if not correlations:
        return {}
    return dict(zip(features.ch_names, np.mean(correlations, axis=0), strict=True))
