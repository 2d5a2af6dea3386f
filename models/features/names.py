"""A name for each value of a feature's vector, in the vector's order."""

from collections.abc import Sequence
from itertools import combinations, combinations_with_replacement
from typing import assert_never

from models import recipe as specs
from models.arrays import Arrays
from models.reading import POWER_BANDS

_BAND_NAMES = {band: name for name, band in POWER_BANDS.items()}


def value_names(spec: specs.AnyFeature, ch_names: Sequence[str], fitted: Arrays) -> list[str]:
    """Each is the kind, the band and the place, such as "power alpha O1"."""
    bands = [_BAND_NAMES.get(band, f"{band[0]:g}-{band[1]:g}Hz") for band in spec.bands]
    kind, places = _kind(spec), _places(spec, ch_names, fitted)
    if isinstance(spec, specs.PowerSpec | specs.WaveletSpec):  # these go channel by channel
        return [f"{kind} {band} {place}" for place in places for band in bands]
    return [f"{kind} {band} {place}" for band in bands for place in places]


def _kind(spec: specs.AnyFeature) -> str:
    if isinstance(spec, specs.PowerSpec) and spec.relative:
        return f"relative_{spec.kind}"
    return spec.measure if isinstance(spec, specs.SynchronySpec) else spec.kind


def _places(spec: specs.AnyFeature, ch_names: Sequence[str], fitted: Arrays) -> Sequence[str]:
    match spec:
        case specs.TangentSpec():
            if "components" in fitted:
                ch_names = [f"PC{n}" for n in range(fitted["components"].shape[-1], 0, -1)]
            return [f"{a}*{b}" for a, b in combinations_with_replacement(ch_names, 2)]
        case specs.BipolarSpec() | specs.SynchronySpec():
            return [f"{a}-{b}" for a, b in combinations(ch_names, 2)] or ch_names
        case specs.CspSpec():
            return [f"filter{n + 1}" for n in range(fitted["filters"].shape[-1])]
        case specs.NegativitySpec():
            return [ch_names[row] for row in fitted["channels"].tolist()]
        case specs.GraphSpec():
            return [*ch_names, "assortativity"]
        case specs.PowerSpec() | specs.WaveletSpec() | specs.LocalPowerSpec():
            return ch_names
        case _:
            assert_never(spec)
