"""Reading a TOML file that a user wrote, and naming each mistake in it."""

import difflib
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from calibration.recording.textfile import read_text
from models.errors import WorkloadError

_Keys = TypeVar("_Keys", bound=BaseModel)
_MOST_PROBLEMS = 5


def read_toml(path: Path) -> dict[str, Any]:
    """The file's values. Raises WorkloadError."""
    try:
        return tomllib.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise WorkloadError(f"{path} is not valid TOML: {error}.") from None


def validated(keys: type[_Keys], values: dict[str, Any], subject: str) -> _Keys:
    """The values as a `keys` object. The WorkloadError for a mistake begins with `subject`."""
    try:
        return keys.model_validate(values)
    except ValidationError as error:
        problems = (_describe(problem, keys) for problem in error.errors()[:_MOST_PROBLEMS])
        raise WorkloadError(
            f"{subject} cannot be used. {'; '.join(dict.fromkeys(problems))}."
        ) from None


def _describe(problem: Any, keys: type[BaseModel]) -> str:
    key = ".".join(map(str, problem["loc"]))
    if problem["type"] == "extra_forbidden":
        return f"Unknown key {key!r} ({_hint(problem['loc'], keys)})"
    message = str(problem["msg"]).removeprefix("Value error, ").removesuffix(".")
    return f"{key}: {message}" if key else message


def _hint(place: tuple[str, ...], keys: type[BaseModel]) -> str:
    known: Iterable[str] = keys.model_fields
    if len(place) > 1:
        if place[-1] in known:
            return "it goes above the first table"
        tables = keys.model_json_schema().get("$defs", {}).values()
        known = [name for table in tables for name in table.get("properties", ())]
    close = difflib.get_close_matches(place[-1], known, 1)
    return f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(known)}"
