"""Reads a built-in recipe or a user's TOML file, and changes a recipe's keys."""

import difflib
import tomllib
from collections.abc import Mapping
from importlib import resources
from typing import Any

from pydantic import ValidationError

from models.errors import WorkloadError
from models.recipe import Recipe

BUILT_IN = (
    "default",
    "eye-free",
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
_BASES = {1: "voting", 2: "tangent", 3: "default"}
_UNSTATED_FORMAT = 2  # files of versions 0.1 and 0.2 look alike, and 0.2 read both as its own


def built_in_recipe(name: str = "default") -> Recipe:
    if name not in BUILT_IN:
        raise WorkloadError(
            f"There is no recipe called {name!r}. Choose one of {', '.join(BUILT_IN)}, "
            "or give the path of a TOML file."
        )
    text = resources.files("models.recipes").joinpath(f"{name}.toml").read_text(encoding="utf-8")
    return Recipe.model_validate({"name": name, **tomllib.loads(text)})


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
    """Whether a valid file has no ASR now, but had in version 0.1 and would with `format = 3`."""
    return not {"base", "format", "asr_cutoff"} & set(tomllib.loads(text))


def _split(text: str, name: str) -> tuple[str, dict[str, Any]]:
    """The name of a file's base, and the keys that the file sets."""
    try:
        changes = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise WorkloadError(f"The recipe {name} is not valid TOML: {error}.") from error
    version = changes.pop("format", _UNSTATED_FORMAT)
    if type(version) is not int or version not in _BASES:
        raise WorkloadError(
            f"The recipe {name} has format = {version!r}, and this release reads 1 to "
            f"{max(_BASES)}. Correct it, or upgrade eeg-workload-monitor."
        )
    return str(changes.pop("base", _BASES[version])), changes


def change_recipe(recipe: Recipe, changes: Mapping[str, Any]) -> Recipe:
    """A checked copy with other values. `bands` sets the bands of every feature."""
    values = {**recipe.model_dump(), **changes}
    bands = values.pop("bands", None)
    try:
        changed = Recipe.model_validate(values)
        if bands is None:
            return changed
        features = [{**feature.model_dump(), "bands": bands} for feature in changed.features]
        return Recipe.model_validate({**values, "features": features})
    except ValidationError as error:
        raise WorkloadError(
            f"The recipe {values['name']} cannot be used: {_explain(error)}. "
            "docs/recipes.md lists every key."
        ) from error


def _explain(error: ValidationError) -> str:
    problem = error.errors()[0]
    key = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        known = [*Recipe.model_fields, "bands", "base", "format"]
        close = difflib.get_close_matches(key, known, n=1)
        return f"the key {key!r} is unknown" + (f" (did you mean {close[0]!r}?)" if close else "")
    message = problem["msg"].removeprefix("Value error, ")
    return f"{key} = {problem['input']!r}: {message}" if key else message
