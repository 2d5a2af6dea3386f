"""Cleaned windows to calibrated probabilities."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Arrays, Floats, under
from models.decoding.classifiers import SCORERS
from models.decoding.probability import to_probabilities
from models.features import build_features
from models.features.base import Feature
from models.recipe import Recipe
from models.windows import Windows

Centres = list[Floats]  # one for each feature: what a baseline leaves behind
MAX_CENTRE_WINDOWS = 120


@dataclass(frozen=True)
class Head:
    """One classifier: the features that it sees and the weight of its vote."""

    features: tuple[int, ...]
    vote: float

    def join(self, vectors: Sequence[Floats]) -> Floats:
        if len(self.features) == 1:
            return vectors[self.features[0]]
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


def centre_of(feature: Feature, fitted: Arrays, windows: Windows) -> Floats:
    batches = windows.spread_sample(MAX_CENTRE_WINDOWS).batches()
    return feature.centre(np.concatenate([feature.values(batch, fitted) for batch in batches]))


def vectors_of(feature: Feature, fitted: Arrays, windows: Windows, centre: Floats) -> Floats:
    parts = [feature.vectors(feature.values(batch, fitted), centre) for batch in windows.batches()]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


class Decoder:
    def __init__(self, recipe: Recipe, ch_names: Sequence[str], arrays: Arrays) -> None:
        self._recipe = recipe
        features, self.bank = build_features(recipe, ch_names)
        self._features = [
            (feature, under(f"feature{place}", arrays)) for place, feature in enumerate(features)
        ]
        self._heads = heads_of(recipe)
        self._head_arrays = [under(f"head{place}", arrays) for place in range(len(self._heads))]
        self._offsets, self._slope = arrays["offsets"], float(arrays["slope"])
        self.calibration_centres: Centres = [fitted["centre"] for _, fitted in self._features]

    def centres(self, baseline: Windows) -> Centres:
        return [centre_of(feature, fitted, baseline) for feature, fitted in self._features]

    def vectors(self, windows: Windows, centres: Centres) -> list[Floats]:
        return [
            vectors_of(feature, fitted, windows, centre)
            for (feature, fitted), centre in zip(self._features, centres, strict=True)
        ]

    def classify(self, vectors: Sequence[Floats]) -> Floats:
        scores = vote(self._recipe, self._heads, self._head_arrays, vectors)
        return to_probabilities(scores + self._offsets, self._slope)

    def probabilities(self, windows: Windows, centres: Centres) -> Floats:
        """(n_windows, n_levels), each row from its window alone."""
        return self.classify(self.vectors(windows, centres))
