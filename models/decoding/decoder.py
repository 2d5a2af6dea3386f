"""Cleaned windows to calibrated probabilities."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.arrays import Arrays, Floats, under
from models.decoding.baseline import MAX_CENTRE_WINDOWS, baseline_share, zero_share
from models.decoding.classifiers import SCORERS
from models.decoding.probability import to_probabilities
from models.decoding.scale import OrderedScale, ScaleSmoother
from models.decoding.smoothing import Smoother
from models.decoding.watch import Watch
from models.features.base import Feature
from models.features.registry import build_features
from models.recipe import Recipe
from models.windows import Windows

_REST_SAMPLE = 20  # windows
Centres = list[Floats]  # for each feature, the value at rest that windows are compared with


class Reference(NamedTuple):
    """What a run's windows are compared with."""

    centres: Centres
    trust: float = 1.0  # how steady and free of artifacts the run's baseline was, from 0 to 1
    share: float = 0.0  # that baseline's weight against the calibration's rest


@dataclass(frozen=True)
class Head:
    """One classifier: the features that it sees and the weight of its vote."""

    features: tuple[int, ...]
    vote: float

    def join(self, vectors: Sequence[Floats]) -> Floats:
        return np.hstack([vectors[feature] for feature in self.features])


def heads_of(recipe: Recipe) -> list[Head]:
    heads = [Head((place,), spec.vote) for place, spec in enumerate(recipe.features) if spec.vote]
    shared = tuple(place for place, spec in enumerate(recipe.features) if not spec.vote)
    return [*heads, Head(shared, 1.0)] if shared else heads


def head_scores(kind: str, fitted: Arrays, vectors: Floats) -> Floats:
    """Scores that sum to 0 in each window, scaled to the spread that they had in training."""
    if "selected" in fitted:
        vectors = vectors[:, fitted["selected"]]
    scores = SCORERS[kind](fitted, (vectors - fitted["mean"]) * fitted["gain"])
    scaled: Floats = (scores - scores.mean(axis=1, keepdims=True)) / fitted["spread"]
    return scaled


def vote(
    recipe: Recipe, heads: Sequence[Head], fitted: Sequence[Arrays], vectors: Sequence[Floats]
) -> Floats:
    scores = [
        head.vote * head_scores(recipe.classifier.kind, arrays, head.join(vectors))
        for head, arrays in zip(heads, fitted, strict=True)
    ]
    return sum(scores[1:], scores[0]) / sum(head.vote for head in heads)


def location_of(feature: Feature, fitted: Arrays, windows: Windows) -> Floats:
    batches = windows.spread_sample(MAX_CENTRE_WINDOWS).batches()
    return feature.location(np.concatenate([feature.values(batch, fitted) for batch in batches]))


def centre_of(feature: Feature, fitted: Arrays, windows: Windows) -> Floats:
    return feature.centre_at(location_of(feature, fitted, windows))


def vectors_of(feature: Feature, fitted: Arrays, windows: Windows, centre: Floats) -> Floats:
    parts = [feature.vectors(feature.values(batch, fitted), centre) for batch in windows.batches()]
    return np.concatenate(parts)


def weigh_baseline(
    recipe: Recipe, watch: Watch, rest: Windows, rest_worth: float
) -> tuple[Windows, float, float]:
    """A baseline's calm windows, with the `trust` and the `share` of a `Reference` to them."""
    calm, steadiness = watch.judge_baseline(rest)
    trust = steadiness * len(calm) / len(rest)
    seconds = len(rest) * rest.stride * recipe.hop / recipe.sfreq
    share_of = zero_share if recipe.zeroes_each_run else baseline_share
    return rest.take(calm), trust, share_of(trust * seconds, rest_worth)


class Encoder:
    """The part of a decoder that comes before its classifiers: windows to feature vectors."""

    def __init__(self, recipe: Recipe, ch_names: Sequence[str], arrays: Arrays) -> None:
        self._recipe, self._arrays = recipe, arrays
        features, self.bank = build_features(recipe, ch_names)
        self._features = [
            (feature, under(f"feature{place}", arrays)) for place, feature in enumerate(features)
        ]
        self.calibration_centres: Centres = [fitted["centre"] for _, fitted in self._features]

    def watch(self) -> Watch | None:
        if not self._recipe.is_ordered:
            return None
        return Watch(self._recipe, self.bank, under("watch", self._arrays))

    def refer_to(self, rest: Windows | None) -> Reference:
        """The reference that this baseline gives. With none, it is the calibration's rest."""
        if not rest:
            return Reference(self.calibration_centres)
        watch = self.watch()
        if watch is None:
            centres = [centre_of(feature, fitted, rest) for feature, fitted in self._features]
            return Reference(centres, share=1.0)
        rest_worth = float(self._arrays["rest_worth"])
        calm, trust, share = weigh_baseline(self._recipe, watch, rest, rest_worth)
        if not trust:
            return Reference(self.calibration_centres, trust)
        return Reference(self.centres_at(self.locations_towards(calm, share)), trust, share)

    def locations_towards(self, windows: Windows, share: float) -> list[Floats]:
        """Each feature's mean, blended: `share` from these windows, the rest from calibration."""
        return [
            (1 - share) * fitted["location"] + share * location_of(feature, fitted, windows)
            for feature, fitted in self._features
        ]

    def centres_at(self, locations: Sequence[Floats]) -> Centres:
        pairs = zip(self._features, locations, strict=True)
        return [feature.centre_at(location) for (feature, _), location in pairs]

    def vectors(self, windows: Windows, centres: Centres) -> list[Floats]:
        return [
            vectors_of(feature, fitted, windows, centre)
            for (feature, fitted), centre in zip(self._features, centres, strict=True)
        ]


class Decoder(Encoder):
    def __init__(self, recipe: Recipe, ch_names: Sequence[str], arrays: Arrays) -> None:
        super().__init__(recipe, ch_names, arrays)
        self._heads = heads_of(recipe)
        self._head_arrays = [under(f"head{place}", arrays) for place in range(len(self._heads))]
        self._scale = OrderedScale(under("scale", arrays)) if recipe.is_ordered else None

    def smoother(self) -> Smoother | ScaleSmoother:
        recipe = self._recipe
        if self._scale:
            return ScaleSmoother(self._scale, recipe.smoothing, recipe.hysteresis)
        return Smoother(len(self._arrays["offsets"]), recipe.smoothing, recipe.hysteresis)

    def scores(self, vectors: Sequence[Floats]) -> Floats:
        return vote(self._recipe, self._heads, self._head_arrays, vectors)

    def part_scores(self, vectors: Sequence[Floats]) -> list[Floats]:
        """The scores of each classifier before the vote, in the order of `heads_of`."""
        pairs = zip(self._heads, self._head_arrays, strict=True)
        return [vote(self._recipe, [head], [arrays], vectors) for head, arrays in pairs]

    def reads_as_work(self, rest: Windows, reference: Reference) -> bool:
        """Whether a rest that set the zero still lies in the upper half of the scale.

        A long baseline taken at work reads low by its own zero. So it counts as well if, by the
        calibration's zero, it lies in the top quarter.
        """
        if not (self._scale and self._recipe.zeroes_each_run):
            return False
        sample = rest.spread_sample(_REST_SAMPLE)
        zeroed, unzeroed = (
            self.classify(self.vectors(sample, own.centres), own.share)[1].mean()
            for own in (reference, self.refer_to(None))
        )
        return bool(zeroed > 0 or unzeroed > self._scale.half_range / 2)

    def classify(self, vectors: Sequence[Floats], share: float = 0.0) -> tuple[Floats, Floats]:
        """Each window's probabilities, (n_windows, n_levels), and its input for the smoother.

        That input is the position on the ordered scale, or else the probabilities again.
        `share` is that of the vectors' `Reference`.
        """
        scores = self.scores(vectors)
        if self._scale:
            positions = self._scale.positions(scores, share)
            return self._scale.probabilities(positions), positions
        shifted = scores + self._arrays["offsets"]
        probabilities = to_probabilities(shifted, float(self._arrays["slope"]))
        return probabilities, probabilities
