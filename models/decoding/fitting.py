"""Fits selection, classifiers and the scale to extracted features."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Arrays, Bools, Floats, Ints, prefixed
from models.decoding.decoder import Head, head_scores, heads_of, vote
from models.decoding.examples import Extracted, Vectors
from models.decoding.probability import cautious_slope, fit_offsets, fit_slope, to_probabilities
from models.decoding.ridge import fit_ordered_ridge
from models.decoding.scale import Placed, fit_scale, position_of, untested_scale, zeroed_middle
from models.recipe import Recipe


@dataclass(frozen=True, eq=False)
class _Training:
    vectors: Vectors
    labels: Ints
    is_rest: Bools


@dataclass(frozen=True, eq=False)
class _HeldOut:
    """The scores of the windows that the inner folds held out."""

    scores: Floats
    labels: Ints
    n_blocks: int


def fit_decoder(recipe: Recipe, extracted: Extracted) -> Arrays:
    counts = [0] if recipe.selection.method == "none" else sorted(set(recipe.selection.keep))
    tried = _hold_out(recipe, extracted, counts)
    chosen = max(
        tried, key=lambda n: _selection_score(recipe, tried[n]), default=counts[len(counts) // 2]
    )
    everything = _Training(extracted.vectors, extracted.labels, extracted.is_rest)
    heads = _fit_heads(recipe, everything, [chosen])[chosen]
    if recipe.is_ordered:
        arrays = prefixed("scale", _ordered_scale(recipe, extracted, heads, tried.get(chosen)))
    else:
        arrays = _offsets_and_slope(int(extracted.labels.max()) + 1, tried.get(chosen))
    for place, head in enumerate(heads):
        arrays |= prefixed(f"head{place}", head)
    return extracted.arrays | arrays


def _hold_out(recipe: Recipe, extracted: Extracted, counts: Sequence[int]) -> dict[int, _HeldOut]:
    """Held-out scores for each number of features (0 is all); none if there are too few folds."""
    parts: dict[int, list[Floats]] = {count: [] for count in counts}
    rows = [np.flatnonzero(fold & ~extracted.is_rest) for fold, _ in extracted.folds]
    held_out = np.concatenate([np.empty(0, int), *rows])
    labels = extracted.labels[held_out]
    if not rows or (recipe.is_ordered and set(labels) != set(extracted.labels)):
        return {}
    for (fold, vectors), own in zip(extracted.folds, rows, strict=True):
        seen = _Training(vectors.take(~fold), extracted.labels[~fold], extracted.is_rest[~fold])
        unseen = [plain[own] for plain in vectors.plain]
        for count, heads in _fit_heads(recipe, seen, counts).items():
            parts[count].append(vote(recipe, heads_of(recipe), heads, unseen))
    n_blocks = len(np.unique(extracted.blocks[held_out]))
    return {count: _HeldOut(np.concatenate(own), labels, n_blocks) for count, own in parts.items()}


def _selection_score(recipe: Recipe, held_out: _HeldOut) -> float:
    """Correlation with the level on the ordered scale; otherwise the sum of the levels' recalls."""
    labels = held_out.labels
    if recipe.is_ordered:
        positions = position_of(held_out.scores)
        return float(np.cov(labels, positions)[0, 1] / max(labels.std() * positions.std(), 1e-9))
    return float((1 / np.bincount(labels)[labels]) @ (held_out.scores.argmax(axis=1) == labels))


def _offsets_and_slope(n_levels: int, held_out: _HeldOut | None) -> Arrays:
    if held_out is None:
        return {"offsets": np.zeros(n_levels), "slope": np.array(cautious_slope(n_levels))}
    offsets = fit_offsets(held_out.scores, held_out.labels)
    shifted = held_out.scores + offsets
    slope = fit_slope(lambda s: to_probabilities(shifted, s), held_out.labels, held_out.n_blocks)
    return {"offsets": offsets, "slope": np.array(slope)}


def _ordered_scale(
    recipe: Recipe, extracted: Extracted, heads: Sequence[Arrays], held_out: _HeldOut | None
) -> Arrays:
    work = ~extracted.is_rest
    vectors = [plain[work] for plain in extracted.vectors.plain]
    seen = Placed(
        position_of(vote(recipe, heads_of(recipe), heads, vectors)), extracted.labels[work]
    )
    if held_out is None:
        scale = untested_scale(seen)
    else:
        # The final classifier sees more blocks than each fold's, so its scores spread further.
        correction = np.sqrt(len(work) / np.mean([np.sum(~fold) for fold, _ in extracted.folds]))
        unseen = Placed(position_of(held_out.scores), held_out.labels)
        scale = fit_scale(seen, unseen, held_out.n_blocks, float(correction))
    return scale | ({"zeroed_middle": zeroed_middle(seen, scale)} if recipe.zeroes_each_run else {})


def _fit_heads(
    recipe: Recipe, training: _Training, counts: Sequence[int]
) -> dict[int, list[Arrays]]:
    heads: dict[int, list[Arrays]] = {count: [] for count in counts}
    for head in heads_of(recipe):
        for count, columns in _selections(recipe, head, training, counts).items():
            selected = {"selected": columns} if isinstance(columns, np.ndarray) else {}
            heads[count].append(_fit_head(recipe, head, training, columns) | selected)
    return heads


def _selections(
    recipe: Recipe, head: Head, training: _Training, counts: Sequence[int]
) -> dict[int, Ints | slice]:
    """The columns for each number of features to keep."""
    if recipe.selection.method == "none":
        return {0: slice(None)}
    from models.decoding.selection import rank_features  # scikit-learn is slow to import

    vectors = training.vectors.plain
    optional = np.concatenate(
        [np.full(vectors[f].shape[1], recipe.features[f].select) for f in head.features]
    )
    ranked = np.flatnonzero(optional)[
        rank_features(recipe.selection.method, head.join(vectors)[:, optional], training.labels)
    ]
    return {count: np.union1d(ranked[:count], np.flatnonzero(~optional)) for count in counts}


def _fit_head(recipe: Recipe, head: Head, training: _Training, columns: Ints | slice) -> Arrays:
    spec = recipe.classifier
    vectors = head.join(training.vectors.plain)[:, columns]
    variances = vectors.var(axis=0)
    if not spec.standardize:
        variances = np.full_like(variances, variances.mean())
    mean, gain = vectors.mean(axis=0), 1 / np.sqrt(np.maximum(variances, 1e-12) * len(variances))
    copies = [(head.join(own)[:, columns] - mean) * gain for own in training.vectors.copies]
    fitted = _fit_classifier(recipe, (vectors - mean) * gain, copies, training)
    fitted |= {"mean": mean, "gain": gain, "spread": np.array(1.0)}
    sample = vectors[:: 1 + len(vectors) // 500]
    spread = np.sqrt(np.mean(head_scores(spec.kind, fitted, sample) ** 2))
    return fitted | {"spread": np.array(max(spread, 1e-9))}


def _fit_classifier(
    recipe: Recipe, vectors: Floats, copies: Sequence[Floats], training: _Training
) -> Arrays:
    labels = training.labels
    if recipe.is_ordered and recipe.classifier.kind == "ridge":
        kinds = np.where(training.is_rest, 0, labels + 1)  # rest weighs as much as a level
        shares = 1 / np.bincount(kinds)[kinds]
        weighted = zip(copies, recipe.copy_weights.values(), strict=False)
        changes = np.vstack([vectors[:0], *((own - vectors) * np.sqrt(w) for own, w in weighted)])
        targets, c = labels / labels.max(), recipe.classifier.c
        return fit_ordered_ridge(vectors, targets, shares / shares.sum(), changes, c)
    from models.decoding.classifier_fitting import fit_classifier  # as slow to import

    vectors, labels = np.vstack([vectors, *copies]), np.tile(labels, 1 + len(copies))
    return fit_classifier(recipe.classifier, vectors, labels)
