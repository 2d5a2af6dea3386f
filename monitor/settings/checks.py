"""What each setting may hold, and its conversion from a file, the environment, a flag or Python."""

import math
import os
from collections.abc import Mapping
from dataclasses import Field
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from typing import Any
from unicodedata import normalize

from pydantic import InstanceOf, TypeAdapter, ValidationError

from models.aid import split_aid, split_rule
from models.automation import Policy
from models.errors import WorkloadError
from models.files import expanded
from models.wording import shorten
from monitor.lsl import SCOPES
from monitor.messages import MAX_BASELINE_SECONDS, MAX_NAME_LENGTH, check_operator

RANGES = {
    "baseline_seconds": (0, MAX_BASELINE_SECONDS),
    "duration": (0, math.inf),
    "broker_port": (0, 65535),
    "timeout": (0, 86_400),
    "seed": (0, 2**32 - 1),
    "aid_seed": (0, 2**32 - 1),
    "sfreq": (1, 100_000),
}
_ANY_SIZE_IN_PYTHON = ("seed", "timeout")
# Each kind of value, as someone who types it and as a programmer would call it.
_WANTED = {
    str: ("text in quotes", "a string"),
    Path: ("a path in quotes", "a path"),
    float: ("a number such as 2.5", "a number"),
    int: ("a whole number", "a whole number"),
    bool: ("true or false", "True or False"),
    tuple: ("a list of names", "a list of strings, such as ['desk-4']"),
    Policy: ("a table", "a Policy, such as Policy(assist_above=0.8)"),
}


def typed_value(key: str, kind: type, raw: object, origin: str) -> Any:
    """A value from a file, the environment or a flag, which `origin` names."""
    if isinstance(raw, list) and kind in (str, tuple) and all(type(each) is str for each in raw):
        raw = ",".join(raw)
    value = raw
    if isinstance(raw, str | int | Path):  # as text, so that `duration = true` is no number
        value = str(raw) if kind in (str, Path, tuple) else str(raw).strip()
        if kind is tuple:
            value = [name.strip() for name in value.split(",") if name.strip()]
        elif kind is Path:
            value = expanded(value)
        elif kind in (int, float):  # full-width digits too
            value = normalize("NFKC", value)
    if (isinstance(raw, bool) and kind is not bool) or (value := _as(kind, value)) is None:
        # Text and paths are never repeated, since a URL may hold a password.
        found = "" if kind in (str, Path, tuple) else f", not {shorten(repr(raw), 80)}"
        raise WorkloadError(f"{origin} takes {_WANTED[kind][0]}{found}.")
    _check_range(key, value, origin)
    return value


def checked_value(field: Field[Any], value: Any) -> Any:
    """A field of `Settings` as its own type. Raises WorkloadError if it cannot be that."""
    name, kind = field.name, Policy if field.name == "policy" else field.metadata.get("kind", str)
    if value is None and (field.default is None or kind is bool):
        return None
    if name == "aid_for" and isinstance(value, Mapping):
        value = aid_rules(value)
    if _means_unset(kind, value) and field.default in (None, ()):
        return field.default
    given = value
    if kind is bool and isinstance(value, Real):
        value = bool(value)
    elif kind is str and isinstance(value, Integral) and not isinstance(value, bool):
        value = str(value)
    if (isinstance(value, str) and kind in (float, bool)) or (value := _as(kind, value)) is None:
        raise WorkloadError(
            f"Settings.{name} takes {_WANTED[kind][1]}, not this {type(given).__name__}."
        )
    if name not in _ANY_SIZE_IN_PYTHON:
        _check_range(name, value, f"Settings.{name}")
    _check_name(name, value)
    return value


def aid_rules(table: Mapping[Any, Any]) -> list[str]:
    """A table of conditions and their aid, in the form of `--aid-for`."""
    return [f"{condition}={aid}" for condition, aid in table.items()]


def _as(kind: type, value: object) -> Any:
    """The value as this kind, or None if pydantic cannot convert it."""
    if kind in (str, Path) and isinstance(value, str | os.PathLike if kind is Path else str):
        # pydantic would refuse a file name that is not valid Unicode; str() gives an enum's name.
        return Path(value) if kind is Path else "".join(value)
    if kind is tuple and isinstance(value, Mapping):
        value = tuple(value)
    try:
        return _adapter(kind).validate_python(value)
    except ValidationError:
        return None


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    spelt: dict[type, Any] = {tuple: tuple[str, ...], Policy: InstanceOf[Policy]}
    return TypeAdapter(spelt.get(kind, kind))


def _check_range(name: str, value: Any, origin: str) -> None:
    if name not in RANGES:
        return
    low, high = RANGES[name]
    if not low <= value <= high:
        span = f"of {low} or more" if high == math.inf else f"from {low} to {high}"
        raise WorkloadError(f"{origin} is {shorten(str(value), 80)}. Give a number {span}.")


def _means_unset(kind: type, value: Any) -> bool:
    """Such as `record=False`, or `record=""` from an empty environment variable."""
    return (
        kind in (Path, Policy, tuple) and isinstance(value, bool | str | dict | None) and not value
    )


def _check_name(name: str, value: Any) -> None:
    if name == "operator":
        check_operator(value)
    if name == "lsl_scope" and value not in SCOPES:
        raise WorkloadError(
            f"There is no LSL scope {shorten(value, 80)!r}. Give --lsl-scope {', '.join(SCOPES)}."
        )
    if name in ("person", "markers") and not 0 < len(value.strip()) <= MAX_NAME_LENGTH:
        raise WorkloadError(f"--{name} takes a name of 1 to {MAX_NAME_LENGTH} characters.")
    if name == "aid":
        split_aid(value)
    for rule in value if name == "aid_for" else ():
        split_rule(rule)
