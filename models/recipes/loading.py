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


def built_in_recipe(name: str = "default") -> Recipe:
    if name not in BUILT_IN:
        raise WorkloadError(
            f"There is no recipe called {name!r}. Choose one of {', '.join(BUILT_IN)}, "
            "or give the path of a TOML file."
        )
    text = resources.files("models.recipes").joinpath(f"{name}.toml").read_text(encoding="utf-8")
    return Recipe.model_validate({"name": name, **tomllib.loads(text)})


def parse_recipe(text: str, name: str) -> Recipe:
    """A user's recipe. What it leaves out comes from its `base`, by default the default recipe."""
    try:
        changes = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise WorkloadError(f"The recipe {name} is not valid TOML: {error}.") from error
    return change_recipe(
        built_in_recipe(str(changes.pop("base", "default"))), {"name": name, **changes}
    )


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
        close = difflib.get_close_matches(key, [*Recipe.model_fields, "bands", "base"], n=1)
        return f"the key {key!r} is unknown" + (f" (did you mean {close[0]!r}?)" if close else "")
    message = problem["msg"].removeprefix("Value error, ")
    return f"{key} = {problem['input']!r}: {message}" if key else message
