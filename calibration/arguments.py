"""Checks and converts the arguments of the public functions."""

import logging
import math
import os
from collections.abc import Callable, Iterable
from numbers import Real
from pathlib import Path

from calibration.manifest import Manifest, load_blocks
from calibration.recording.textfile import read_text
from models.errors import WorkloadError, check_is_list
from models.model import Model
from models.model_file import load_model
from models.recipe import Recipe
from models.recipes import BUILT_IN, built_in_recipe, parse_recipe
from models.recipes.loading import describe_inheritance, loses_asr

logger = logging.getLogger(__name__)

Progress = Callable[[str, float], None]  # what is being done, and the share of all that is done
ManifestLike = Manifest | str | os.PathLike[str]
RecipeLike = Recipe | str | os.PathLike[str] | None


def as_path(name: str, path: object, wanted: str = "a path") -> Path:
    if not isinstance(path, str | os.PathLike):
        raise WorkloadError(f"The {name} is a {type(path).__name__}. Give {wanted}.")
    return Path(path)


def as_manifest(manifest: ManifestLike) -> Manifest:
    if isinstance(manifest, Manifest):
        return manifest
    wanted = "one Manifest or one path. To join several, make a Manifest of their blocks"
    return load_blocks([as_path("manifest", manifest, wanted)])


def as_model(model: object) -> Model:
    if isinstance(model, Model):
        return model
    return load_model(as_path("model", model, "a Model, or a model file's path"))


def load_recipe(recipe: RecipeLike = None, tell: Callable[[str], object] = logger.info) -> Recipe:
    """A built-in recipe by name, or a user's from a TOML file. `tell` hears what it inherits."""
    if isinstance(recipe, Recipe):
        return recipe
    path = as_path("recipe", recipe or "default", "a Recipe, a name or a TOML file's path")
    if str(path).lower() in BUILT_IN or not (path.suffix or path.is_file()):
        return built_in_recipe(str(path).lower())
    text = read_text(path)
    loaded = parse_recipe(text, path.stem)
    tell(describe_inheritance(text, path.stem))
    if loses_asr(text):
        logger.warning(
            '%s names no base, so it has no ASR, as in version 0.2. Add base = "voting" if it '
            "was written for 0.1, format = 4 for today's default, or format = 2 to keep it.",
            path,
        )
    return loaded


def checked_progress(progress: Progress | None) -> Progress:
    if not (progress is None or callable(progress)):
        raise WorkloadError(f"progress is {progress!r}. Give a function of (task, share), or None.")
    return progress or (lambda task, share: None)


def check_names(name: str, names: object) -> None:
    check_is_list(name, names)
    if not (
        names is None or (isinstance(names, Iterable) and all(isinstance(n, str) for n in names))
    ):
        raise WorkloadError(
            f"{name} is {names!r}. Give a list of names, as {name}=['low', 'high']."
        )


def check_seconds(name: str, seconds: object) -> None:
    if not (isinstance(seconds, Real) and 0 <= float(seconds) < math.inf):
        raise WorkloadError(f"{name} is {seconds!r}. Give a number of seconds, 0 or more.")
