"""Labelled windows, and the feature vectors that classifiers are fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from models.arrays import Arrays, Bools, Floats, Ints, prefixed
from models.decoding.augmentation import disturbed, with_gaze
from models.decoding.baseline import OTHERS_REST_SECONDS, OWN_REST_SECONDS, baseline_share
from models.decoding.decoder import centre_of, location_of, vectors_of, weigh_baseline
from models.decoding.watch import Watch, fit_watch
from models.features.base import Feature
from models.features.registry import build_features
from models.recipe import FilteredSpec, Recipe
from models.windows import Windows


class Opening(NamedTuple):
    """The rest that opens a run, which a live run would take as its baseline."""

    rest: Windows
    blocks: Sequence[int]  # those that follow it


@dataclass(frozen=True, eq=False)
class Examples:
    windows: Windows  # each block's windows are consecutive
    labels: Ints  # each window's level, by rank; 0 for rest
    is_rest: Bools  # only the ordered scale has rest among its examples
    blocks: Ints  # the block that each window comes from
    runs: Ints  # each window's run, as an index into `baselines`
    baselines: Sequence[Windows]  # empty for a model that takes none
    folds: Sequence[Bools]  # each marks windows to hold out, to choose feature count and scale
    seconds: Floats  # of signal in each block
    n_people: int = 1
    eyes: Floats | None = None  # the eye patterns to draw from, as the cleaned windows show them
    gaze: Floats | None = None  # the covariance that scanning adds
    openings: Sequence[Opening] = ()  # only if each run's rest sets its zero

    def for_training(self) -> "Examples":
        """With several people, drop a run's only rest block: it is needed as the reference."""
        if self.n_people == 1 or not self.baselines:
            return self
        rests = np.unique(np.column_stack([self.runs, self.blocks])[self.is_rest], axis=0)
        n_rests = np.bincount(rests[:, 0], minlength=self.runs.max() + 1)
        rows = np.flatnonzero(~self.is_rest | (n_rests[self.runs] > 1))
        if len(rows) == len(self.labels):
            return self
        columns = {
            name: getattr(self, name)[rows] for name in ("labels", "is_rest", "blocks", "runs")
        }
        folds = [fold[rows] for fold in self.folds]
        return replace(self, windows=self.windows.take(rows), folds=folds, **columns)

    @property
    def rest_worth(self) -> float:
        """How many seconds of a run's own baseline the calibration's is worth."""
        return OWN_REST_SECONDS if self.n_people == 1 else OTHERS_REST_SECONDS


@dataclass(frozen=True, eq=False)
class Vectors:
    """For each feature, (n_windows, n_values)."""

    plain: Sequence[Floats]
    copies: Sequence[Sequence[Floats]] = ()  # the same for each of `Recipe.copy_weights`

    def take(self, rows: Bools) -> "Vectors":
        plain, *copies = ([v[rows] for v in own] for own in (self.plain, *self.copies))
        return Vectors(plain, copies)


@dataclass(frozen=True, eq=False)
class Extracted:
    """Fitted features and their vectors, which any selection and classifier can share."""

    arrays: Arrays  # the decoder's, apart from its classifiers and scale
    vectors: Vectors
    folds: Sequence[tuple[Bools, Vectors]]  # each with vectors fitted without its labels
    labels: Ints
    is_rest: Bools
    blocks: Ints


@dataclass(frozen=True, eq=False)
class _FittedFeature:
    arrays: Arrays
    vectors: list[Floats] = field(default_factory=list)  # plain, then each kind of copy


class _Zero(NamedTuple):
    """An opening, weighed as a live run weighs its baseline."""

    calm: Windows
    share: float
    blocks: Sequence[int]


def extract(recipe: Recipe, ch_names: Sequence[str], examples: Examples) -> Extracted:
    features, bank = build_features(recipe, ch_names)
    training = examples.for_training()
    versions = [training.windows]
    arrays: Arrays = {}
    zeros = []
    if recipe.is_ordered:
        hop_seconds = float(examples.seconds.sum()) / len(examples.windows)
        watch = fit_watch(bank, examples.windows, examples.blocks, hop_seconds, examples.gaze)
        arrays = prefixed("watch", watch)
        arrays["rest_worth"] = np.array(examples.rest_worth)
        judge = Watch(recipe, bank, watch)
        for rest, blocks in examples.openings:
            calm, _, share = weigh_baseline(recipe, judge, rest, examples.rest_worth)
            zeros.append(_Zero(calm, share, blocks))
    if "muscle" in recipe.copy_weights:
        reads_samples = not all(isinstance(spec, FilteredSpec) for spec in recipe.features)
        versions.append(disturbed(training.windows, bank, recipe.sfreq, reads_samples))
    if "gaze" in recipe.copy_weights and examples.eyes is not None:
        versions.append(with_gaze(training.windows, bank, recipe, examples.eyes))

    def fit(feature: Feature, fitted_on: Bools) -> _FittedFeature:
        return _fit_feature(
            feature, examples, training, versions, fitted_on, zeros, recipe.is_ordered
        )

    fitted = [fit(feature, np.ones(len(training.labels), bool)) for feature in features]
    for place, own in enumerate(fitted):
        arrays |= prefixed(f"feature{place}", own.arrays)
    folds = []
    for fold in training.folds:
        refitted = [
            fit(feature, ~fold) if feature.uses_labels else known
            for feature, known in zip(features, fitted, strict=True)
        ]
        folds.append((fold, _vectors(refitted)))
    return Extracted(
        arrays, _vectors(fitted), folds, training.labels, training.is_rest, training.blocks
    )


def _vectors(fitted: Sequence[_FittedFeature]) -> Vectors:
    plain, *copies = zip(*(own.vectors for own in fitted), strict=True)
    return Vectors(plain, copies)


def _fit_feature(
    feature: Feature,
    examples: Examples,
    training: Examples,
    versions: Sequence[Windows],
    fitted_on: Bools,
    zeros: Sequence[_Zero],
    is_ordered: bool,
) -> _FittedFeature:
    """Fit a feature to the windows that `fitted_on` marks, and compute every window's vector."""
    windows = training.windows
    seen = windows if fitted_on.all() else windows.take(np.flatnonzero(fitted_on))
    fitted = feature.fit(seen, training.labels[fitted_on])
    if not examples.baselines:
        location = location_of(feature, fitted, seen)
        groups, centres = np.zeros(len(windows), int), [feature.centre_at(location)]
    elif is_ordered:
        location, own = _blended_locations(feature, fitted, examples, zeros)
        groups, centres = training.blocks, [feature.centre_at(each) for each in own]
    else:
        pooled = Windows.join([baseline.spread_sample(20) for baseline in examples.baselines])
        location = location_of(feature, fitted, pooled)
        groups = examples.runs
        centres = [centre_of(feature, fitted, baseline) for baseline in examples.baselines]

    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    spans = list(map(slice, starts, [*starts[1:], len(windows)]))
    vectors = [
        np.concatenate(
            [vectors_of(feature, fitted, v.take(s), centres[groups[s.start]]) for s in spans]
        )
        for v in versions
    ]
    arrays = {**fitted, "centre": feature.centre_at(location)}
    return _FittedFeature(arrays | ({"location": location} if is_ordered else {}), vectors)


def _blended_locations(
    feature: Feature, fitted: Arrays, examples: Examples, zeros: Sequence[_Zero]
) -> tuple[Floats, list[Floats]]:
    """The feature's mean over all rests, and each block's reference.

    A block's reference blends that mean with its run's zero, or without one with the mean of its
    run's rests. Each rest block is normalised by the other rest blocks, as in live use.
    """
    starts = np.flatnonzero(np.diff(examples.blocks, prepend=-1))
    runs, is_rest = examples.runs[starts], examples.is_rest[starts]
    seconds = examples.seconds * is_rest
    sums = {
        block: seconds[block] * location_of(feature, fitted, examples.windows.take(rows))
        for block, rows in enumerate(np.split(np.arange(len(examples.blocks)), starts[1:]))
        if is_rest[block]
    }
    everything = np.sum(list(sums.values()), axis=0)
    run_seconds = np.bincount(runs, seconds)
    run_sums = np.zeros((len(run_seconds), *everything.shape))
    for block, own in sums.items():
        run_sums[runs[block]] += own

    openings: dict[int, tuple[float, Floats | float]] = {}
    for calm, share, blocks in zeros:
        opening = location_of(feature, fitted, calm) if share else 0.0
        openings |= dict.fromkeys(blocks, (share, opening))

    locations = []
    for block, run in enumerate(runs):
        left_out = sums.get(block, 0.0)
        location = (everything - left_out) / max(seconds.sum() - seconds[block], 1e-9)
        if block in openings:
            share, opening = openings[block]
            location += share * (opening - location)
        elif (own_seconds := run_seconds[run] - seconds[block]) > 1e-6:
            share = baseline_share(own_seconds, examples.rest_worth)
            location += share * ((run_sums[run] - left_out) / own_seconds - location)
        locations.append(location)
    return everything / seconds.sum(), locations
