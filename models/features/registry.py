"""Builds the features that a recipe names."""

from collections.abc import Callable, Sequence
from typing import Any

from models import recipe as specs
from models.features.base import Feature, FeatureContext
from models.features.connectivity import Graph, Synchrony
from models.features.covariance import Bipolar, Csp, LocalPower, Tangent
from models.features.negativity import Negativity
from models.features.spectral import Power, WaveletEnergy
from models.windows import FilterBank

# On the ordered scale these covariances are always there, to compare with the calibration's.
WATCHED = specs.CovarianceSpec(bands=((1.0, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 45.0)), order=4)

_FEATURES: dict[type[specs.FeatureSpec], Callable[[Any, FeatureContext], Feature]] = {
    specs.TangentSpec: Tangent,
    specs.BipolarSpec: Bipolar,
    specs.LocalPowerSpec: LocalPower,
    specs.CspSpec: Csp,
    specs.PowerSpec: Power,
    specs.WaveletSpec: WaveletEnergy,
    specs.NegativitySpec: Negativity,
    specs.SynchronySpec: Synchrony,
    specs.GraphSpec: Graph,
}


def build_features(
    recipe: specs.Recipe, ch_names: Sequence[str]
) -> tuple[list[Feature], FilterBank]:
    """A recipe's features, and the filters that they need between them."""
    context = FeatureContext(ch_names, recipe.sfreq, recipe.window, FilterBank())
    features = [_FEATURES[type(spec)](spec, context) for spec in recipe.features]
    if recipe.is_ordered:
        watched = WATCHED.model_copy(update={"after_asr": not recipe.watch_before_asr})
        context.bank.watched = context.bank.covariance_rows(watched)
    return features, context.bank
