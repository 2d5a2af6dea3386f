"""Fits on a fold's training side and predicts its test side."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal

import numpy as np

from calibration.evaluation.attribution.patterns import Pattern, mean_pattern, run_pattern
from calibration.evaluation.attribution.rivals import RivalBlock, rival_scores
from calibration.evaluation.live import LiveBlock, stream_fold
from calibration.fitting.corpus import Cleaning, Corpus
from calibration.fitting.preparation import prepare
from calibration.fitting.splits import Fold, in_time_order
from calibration.manifest import Block
from calibration.manifest.block import by_file, run_of
from calibration.replay import gather_baseline
from models.arrays import Arrays, Floats
from models.cleaning.cleaner import Cleaner, CleanWindow
from models.decoding.baseline import lies_within
from models.decoding.decoder import Decoder, Encoder
from models.decoding.examples import Extracted, extract
from models.decoding.fitting import fit_decoder
from models.decoding.scale import ScaleSmoother, position_of
from models.decoding.smoothing import Smoother
from models.decoding.watch import Finding
from models.errors import WorkloadError
from models.features.base import log_power
from models.model import assemble
from models.reading import band_powers
from models.recipe import ClassifierSpec, Recipe, SelectionSpec
from models.windows import Windows

# What is tested: single windows; also a live replay; also a replay with disturbances.
Depth = Literal["windows", "live", "stress"]


@dataclass(frozen=True, eq=False)
class Prediction:
    """One held-out block."""

    block: Block
    n_windows: int  # with or without a reading
    elapsed: Floats  # of each window that got one
    probabilities: Floats  # (n_readings, n_levels)
    evidence: Floats  # the smoother's input for each reading
    smoother: Smoother | ScaleSmoother  # of the fold's model
    weights: Floats  # of each reading in the smoother
    part_positions: Sequence[Floats] = ()  # each voting classifier's own output for each reading

    @property
    def expected_ranks(self) -> Floats:
        ranks: Floats = self.probabilities @ np.arange(self.probabilities.shape[1])
        return ranks


@dataclass(frozen=True, eq=False)
class FoldResult:
    predictions: tuple[Prediction, ...]
    pattern: dict[str, Pattern]
    used_baseline: bool
    notes: tuple[str, ...]
    live: Sequence[LiveBlock] = ()
    rivals: dict[Block, RivalBlock] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class _TestBlock:
    block: Block
    n_windows: int
    elapsed: Floats
    weights: Floats
    vectors: list[Floats]  # empty if no window was usable
    powers: Floats  # (n_readings, n_channels, n_bands)
    baseline_share: float


@dataclass(frozen=True, eq=False)
class FoldFeatures:
    ch_names: tuple[str, ...]
    cleaner_arrays: Arrays
    extracted: Extracted
    test: list[_TestBlock]
    used_baseline: bool
    notes: tuple[str, ...]
    rivals: dict[Block, RivalBlock]


FeatureMaker = Callable[[Corpus, Fold, Sequence[str], Recipe], FoldFeatures]


def feature_recipe(recipe: Recipe) -> Recipe:
    """The recipe without its steps after the features. Equal ones can share a fold's features."""
    later = {"selection": SelectionSpec(), "classifier": ClassifierSpec()}
    return recipe.model_copy(update={"name": "", "smoothing": 0.0, "hysteresis": 0.0, **later})


def fold_features(
    corpus: Corpus, fold: Fold, levels: Sequence[str], recipe: Recipe
) -> FoldFeatures:
    corpus.keep_people_of([*fold.training, *fold.test])
    prepared = prepare(corpus, fold.training, levels, recipe, fold.test)
    extracted = extract(recipe, prepared.ch_names, prepared.examples)
    encoder = Encoder(recipe, prepared.ch_names, extracted.arrays)
    cleaner = Cleaner(recipe, encoder.bank, prepared.cleaner_arrays)
    cleaning = Cleaning(recipe, prepared.ch_names, cleaner)
    used_baseline = bool(prepared.examples.baselines)
    test = []
    for _, group in groupby(in_time_order(fold.test), run_of):
        blocks = list(group)
        rests = corpus.references_for(blocks, recipe) if used_baseline else []
        test += _test_run(corpus, blocks, rests, cleaning, encoder)
    return FoldFeatures(
        prepared.ch_names,
        prepared.cleaner_arrays,
        extracted,
        test,
        used_baseline,
        prepared.notes,
        rival_scores(corpus, fold, levels, recipe),
    )


def _test_run(
    corpus: Corpus,
    blocks: Sequence[Block],
    rests: Sequence[Block],
    cleaning: Cleaning,
    encoder: Encoder,
) -> list[_TestBlock]:
    recipe, spans = cleaning.recipe, by_file([*blocks, *rests])
    seen: dict[Block, list[tuple[float, Finding, CleanWindow]]] = defaultdict(list)
    for file, segment in corpus.segments([*blocks, *rests], cleaning):
        watch = encoder.watch()
        for window, elapsed in segment:
            finding = (
                watch.look(window.data, window.repaired) if watch and window.usable else Finding()
            )
            for block in spans[file]:
                if lies_within(elapsed, recipe.seconds, block.start, block.end):
                    seen[block].append((elapsed, finding, window))

    rest = gather_baseline(
        w.data for own in in_time_order(rests) for *_, w in seen[own] if w.usable
    )
    centres, _, share = encoder.refer_to(rest)
    test = []
    for block in blocks:
        found = [
            (end, f.weight, w.data) for end, f, w in seen[block] if w.usable and not f.withheld
        ]
        vectors = []
        powers: Floats = np.empty(0)
        if found:
            windows = Windows.join([data for *_, data in found])
            vectors = encoder.vectors(windows, centres)
            powers = log_power(band_powers(windows.samples, recipe.sfreq))
        ends, weights = np.reshape([row[:2] for row in found], (-1, 2)).T
        test.append(_TestBlock(block, len(seen[block]), ends, weights, vectors, powers, share))
    return test


def run_fold(
    corpus: Corpus,
    fold: Fold,
    levels: Sequence[str],
    recipes: Sequence[Recipe],
    make_features: FeatureMaker = fold_features,
    depth: Depth = "windows",
) -> list[FoldResult] | WorkloadError:
    """One result for each of these recipes, which share their features, or why there is none."""
    try:
        features = make_features(corpus, fold, levels, feature_recipe(recipes[0]))
    except WorkloadError as error:
        return error
    results = []
    for recipe in recipes:
        arrays = fit_decoder(recipe, features.extracted)
        model = assemble(
            recipe,
            features.ch_names,
            levels,
            features.used_baseline,
            features.cleaner_arrays,
            arrays,
        )
        decoder = Decoder(recipe, features.ch_names, arrays)
        predictions = tuple(_predict(test, decoder, len(levels)) for test in features.test)
        live = [] if depth == "windows" else stream_fold(corpus, fold, model, depth == "stress")
        pattern = _pattern(features, predictions)
        results.append(
            FoldResult(
                predictions, pattern, features.used_baseline, features.notes, live, features.rivals
            )
        )
    return results


def _predict(test: _TestBlock, decoder: Decoder, n_levels: int) -> Prediction:
    nothing: Floats = np.empty((0, n_levels))
    probabilities, evidence = (
        decoder.classify(test.vectors, test.baseline_share) if test.vectors else (nothing, nothing)
    )
    return Prediction(
        test.block,
        test.n_windows,
        test.elapsed,
        probabilities,
        evidence,
        decoder.smoother(),
        test.weights,
        [position_of(own) for own in decoder.part_scores(test.vectors)] if test.vectors else (),
    )


def _pattern(features: FoldFeatures, predictions: Sequence[Prediction]) -> dict[str, Pattern]:
    """Within each run, so that a shift between runs is no part of it."""
    runs = defaultdict(list)
    for test, prediction in zip(features.test, predictions, strict=True):
        if test.vectors:
            runs[run_of(test.block)].append((prediction.expected_ranks, test.powers))
    joined = (map(np.concatenate, zip(*pairs, strict=True)) for pairs in runs.values())
    return mean_pattern(run_pattern(ranks, powers, features.ch_names) for ranks, powers in joined)
