"""Reads a built-in recipe or a user's TOML file, and changes a recipe's keys."""

import tomllib
from collections.abc import Mapping
from importlib import resources
from typing import Any

from pydantic import ValidationError

from models.errors import WorkloadError
from models.recipe import Recipe
from models.user_input.toml_text import parse_toml
from models.user_input.validation import mistakes
from models.wording import shorten

BUILT_IN = (
    "default",
    "eye-free",
    "default-0.3",
    "tangent",
    "combined",
    "voting",
    "fbcsp",
    "bandpower",
    "theta",
    "fusion",
    "connectivity",
)
# The base of a file that names none: the default recipe of the release that brought its format.
# A release that changes the default must keep the old one under another name, and enter that here.
_BASES = {1: "voting", 2: "tangent", 3: "default-0.3", 4: "default"}
_SHOWN = 60  # characters of a wrong value
_UNSTATED_FORMAT = 2  # files of versions 0.1 and 0.2 look alike, and 0.2 read both as its own


def built_in_recipe(name: str = "default") -> Recipe:
    if name not in BUILT_IN:
        raise WorkloadError(
            f"There is no recipe called {shorten(name, _SHOWN)!r}. Choose one of "
            f"{', '.join(BUILT_IN)}, or give the path of a TOML file."
        )
    text = resources.files("models.recipes").joinpath(f"{name}.toml").read_text(encoding="utf-8")
    values = tomllib.loads(text)
    inherited = built_in_recipe(values.pop("base")).model_dump() if "base" in values else {}
    return Recipe.model_validate({**inherited, "name": name, **values})


def parse_recipe(text: str, name: str) -> Recipe:
    """A user's recipe. What it leaves out comes from its `base`, or else from its format's."""
    base, changes = _split(text, name)
    return change_recipe(built_in_recipe(base), {"name": name, **changes})


def describe_inheritance(text: str, name: str) -> str:
    """Which recipe a user's file builds on, and the main settings that it takes from there."""
    base, changes = _split(text, name)
    recipe = built_in_recipe(base)
    settings = {
        "asr_cutoff": f"{recipe.asr_cutoff:g}" + ("" if recipe.asr_cutoff else " (no ASR)"),
        "features": " + ".join(feature.kind for feature in recipe.features),
        "classifier": recipe.classifier.kind,
        "scale": recipe.scale,
        "robustness": f"{recipe.robustness:g}",
        "gaze_robustness": f"{recipe.gaze_robustness:g}",
    }
    taken = ", ".join(f"{key} = {value}" for key, value in settings.items() if key not in changes)
    sentence = f"The recipe {name} takes what it leaves out from the recipe {base}"
    return f"{sentence}: {taken}." if taken else f"{sentence}."


def loses_asr(text: str) -> bool:
    """Whether a valid file has no ASR now, but had in version 0.1 and would with `format = 4`."""
    return not {"base", "format", "asr_cutoff"} & set(parse_toml(text, "The recipe"))


def _split(text: str, name: str) -> tuple[str, dict[str, Any]]:
    """The name of a file's base, and the keys that the file sets.

    A base that has changed since the file's format is taken as it was then. Only `base = "default"`
    with no format follows the releases.
    """
    changes = parse_toml(text, f"The recipe {name}")
    states_format = "format" in changes
    version = changes.pop("format", _UNSTATED_FORMAT)
    if type(version) is not int or version not in _BASES:
        raise WorkloadError(
            f"The recipe {name} has format = {shorten(repr(version), _SHOWN)}, and this release "
            f"reads 1 to {max(_BASES)}. Correct it, or upgrade eeg-workload-monitor."
        )
    base = str(changes.pop("base", _BASES[version]))
    if version < 4 and base == "eye-free":
        return _BASES[3], {"remove_eyes": True, **changes}
    if version < 4 and base == "default" and states_format:
        return _BASES[3], changes
    return base, changes


def change_recipe(recipe: Recipe, changes: Mapping[str, Any]) -> Recipe:
    """A checked copy with other values. `bands` sets the bands of every feature."""
    values = {**recipe.model_dump(), **changes}
    bands = values.pop("bands", None)
    try:
        changed = Recipe.model_validate(values)
        if bands is None:
            return changed
        features = [{**feature.model_dump(), "bands": bands} for feature in changed.features]
        values["features"] = features
        return Recipe.model_validate(values)
    except ValidationError as error:
        found = mistakes(error, values, Recipe, ("bands", "base", "format"))
        raise WorkloadError(
            f"The recipe {shorten(str(values['name']), _SHOWN)} cannot be used. {found}. "
            "docs/recipes.md lists every key."
        ) from error
