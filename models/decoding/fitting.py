"""Fits features, selection, classifiers and the probability scale to labelled windows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Arrays, Bools, Floats, Ints, prefixed
from models.decoding.classifier_fitting import fit_classifier
from models.decoding.decoder import centre_of, head_scores, heads_of, vectors_of, vote
from models.decoding.probability import cautious_slope, fit_offsets, fit_slope
from models.decoding.selection import rank_features
from models.features import build_features
from models.features.base import Feature
from models.recipe import Recipe
from models.windows import Windows


@dataclass(frozen=True, eq=False)
class Examples:
    windows: Windows
    labels: Ints  # each window's level, by rank
    blocks: Ints  # the block that each window comes from
    runs: Ints  # each window's place in `baselines`
    baselines: Sequence[Windows]  # empty for a model that takes none
    folds: Sequence[Bools]  # each marks windows to hold out, to choose feature count and slope


@dataclass(frozen=True, eq=False)
class Extracted:
    """Fitted features and their vectors, which any selection and classifier can share."""

    fitted: Sequence[Arrays]
    vectors: Sequence[Floats]
    folds: Sequence[tuple[Bools, Sequence[Floats]]]  # with the vectors that each fold may see
    labels: Ints
    blocks: Ints


def extract(recipe: Recipe, ch_names: Sequence[str], examples: Examples) -> Extracted:
    features, _ = build_features(recipe, ch_names)
    everything = np.ones(len(examples.labels), bool)
    fitted, vectors = zip(*(_fit_feature(f, examples, everything) for f in features), strict=True)
    folds = []
    for fold in examples.folds:
        refitted = [
            _fit_feature(feature, examples, ~fold)[1] if feature.uses_labels else known
            for feature, known in zip(features, vectors, strict=True)
        ]
        folds.append((fold, refitted))
    return Extracted(fitted, vectors, folds, examples.labels, examples.blocks)


def fit_decoder(recipe: Recipe, extracted: Extracted) -> Arrays:
    keep, offsets, slope = _tune(recipe, extracted)
    arrays: Arrays = {"offsets": offsets, "slope": np.array(slope)}
    for place, fitted in enumerate(extracted.fitted):
        arrays |= prefixed(f"feature{place}", fitted)
    heads = _fit_heads(recipe, extracted.vectors, extracted.labels, [keep])[keep]
    for place, head in enumerate(heads):
        arrays |= prefixed(f"head{place}", head)
    return arrays


def _tune(recipe: Recipe, extracted: Extracted) -> tuple[int, Floats, float]:
    """From the held-out folds: how many features to keep, and the scores' offsets and slope."""
    counts = [0] if recipe.selection.method == "none" else sorted(set(recipe.selection.keep))
    if not extracted.folds:
        n_levels = int(extracted.labels.max()) + 1
        return counts[len(counts) // 2], np.zeros(n_levels), cautious_slope(n_levels)
    parts: dict[int, list[Floats]] = {count: [] for count in counts}
    for fold, vectors in extracted.folds:
        seen, unseen = [v[~fold] for v in vectors], [v[fold] for v in vectors]
        for count, heads in _fit_heads(recipe, seen, extracted.labels[~fold], counts).items():
            parts[count].append(vote(recipe, heads_of(recipe), heads, unseen))
    held_out = np.concatenate([np.flatnonzero(fold) for fold, _ in extracted.folds])
    labels = extracted.labels[held_out]
    scores = {count: np.concatenate(own) for count, own in parts.items()}
    weights = 1 / np.bincount(labels)[labels]
    keep = max(counts, key=lambda count: weights @ (scores[count].argmax(axis=1) == labels))
    offsets = fit_offsets(scores[keep], labels)
    n_blocks = len(np.unique(extracted.blocks[held_out]))
    return keep, offsets, fit_slope(scores[keep] + offsets, labels, n_blocks)


def _fit_feature(feature: Feature, examples: Examples, training: Bools) -> tuple[Arrays, Floats]:
    """Fitted on the training windows; the vectors are those of all windows."""
    windows = examples.windows
    seen = windows if training.all() else windows.take(np.flatnonzero(training))
    fitted = feature.fit(seen, examples.labels[training])
    if not examples.baselines:
        centre = centre_of(feature, fitted, seen)
        return {**fitted, "centre": centre}, vectors_of(feature, fitted, windows, centre)
    parts = []
    # Windows of one run mostly lie together, so slices reach them without copies.
    starts = np.flatnonzero(np.diff(examples.runs, prepend=-1))
    centres = [centre_of(feature, fitted, baseline) for baseline in examples.baselines]
    for start, stop in zip(starts, [*starts[1:], len(windows)], strict=True):
        stretch = windows.take(slice(start, stop))
        parts.append(vectors_of(feature, fitted, stretch, centres[examples.runs[start]]))
    pooled = Windows.join([baseline.spread_sample(20) for baseline in examples.baselines])
    return {**fitted, "centre": centre_of(feature, fitted, pooled)}, np.concatenate(parts)


def _fit_heads(
    recipe: Recipe, vectors: Sequence[Floats], labels: Ints, counts: Sequence[int]
) -> dict[int, list[Arrays]]:
    """The fitted heads for each number of features to keep."""
    heads: dict[int, list[Arrays]] = {count: [] for count in counts}
    for head in heads_of(recipe):
        joined = head.join(vectors)
        if recipe.selection.method == "none":
            heads[0].append(_fit_head(recipe, joined, labels))
            continue
        optional = np.concatenate(
            [np.full(vectors[f].shape[1], recipe.features[f].select) for f in head.features]
        )
        ranked = np.flatnonzero(optional)[
            rank_features(recipe.selection.method, joined[:, optional], labels)
        ]
        for count in counts:
            selected = np.union1d(ranked[:count], np.flatnonzero(~optional))
            fitted = _fit_head(recipe, joined[:, selected], labels)
            heads[count].append({**fitted, "selected": selected})
    return heads


def _fit_head(recipe: Recipe, vectors: Floats, labels: Ints) -> Arrays:
    spec = recipe.classifier
    variances = vectors.var(axis=0)
    if not spec.standardize:
        variances = np.full_like(variances, variances.mean())
    mean, gain = vectors.mean(axis=0), 1 / np.sqrt(np.maximum(variances, 1e-12) * len(variances))
    fitted = fit_classifier(spec, (vectors - mean) * gain, labels)
    fitted |= {"mean": mean, "gain": gain, "spread": np.array(1.0)}
    sample = vectors[:: 1 + len(vectors) // 500]
    spread = np.sqrt(np.mean(head_scores(spec.kind, fitted, sample) ** 2))
    return {**fitted, "spread": np.array(max(spread, 1e-9))}
