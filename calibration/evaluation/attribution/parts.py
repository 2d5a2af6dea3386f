"""What each of a model's voting classifiers gives on its own, on held-out blocks."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from calibration.evaluation.decisions import area_under_curve
from calibration.evaluation.folds import Prediction
from models.arrays import Floats
from models.decoding.decoder import heads_of
from models.model import Part
from models.recipe import Recipe

_FEATURE_NAMES = {
    "tangent": "tangent space",
    "csp": "CSP",
    "fbcsp": "CSP",
    "power": "band power",
    "bandpower": "band power",
    "negativity": "theta negativity",
    "theta": "theta negativity",
}


def voting_parts(
    recipe: Recipe, predictions: Sequence[Prediction], levels: Sequence[str]
) -> tuple[Part, ...]:
    """Empty if nothing votes, or nobody has held-out windows at both ends of the levels."""
    found: dict[str, dict[str, list[Floats]]] = defaultdict(lambda: defaultdict(list))
    for each in predictions:
        if each.part_positions:
            found[each.block.person][each.block.level].append(np.array(each.part_positions))
    aucs = [
        list(map(area_under_curve, np.hstack(own[levels[0]]), np.hstack(own[levels[-1]])))
        for own in found.values()
        if own[levels[0]] and own[levels[-1]]
    ]
    heads = heads_of(recipe)
    if len(heads) < 2 or not aucs:
        return ()
    total = sum(head.vote for head in heads)
    kinds = [[recipe.features[place].kind for place in head.features] for head in heads]
    names = [" with ".join(_FEATURE_NAMES.get(kind, kind) for kind in own) for own in kinds]
    return tuple(
        Part(name, head.vote / total, float(auc))
        for name, head, auc in zip(names, heads, np.mean(aucs, axis=0), strict=True)
    )
