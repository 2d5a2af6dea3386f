"""What each setting may hold, however it was given."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import Field
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from models.aid import split_aid, split_rule
from models.automation import Policy
from models.errors import WorkloadError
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
_WANTED = {
    str: "a string",
    Path: "a path",
    float: "a number",
    int: "a whole number",
    bool: "True or False",
    tuple: "a list of strings, such as ['desk-4']",
    Policy: "a Policy, such as Policy(assist_above=0.8)",
}


def checked_value(field: Field[Any], value: Any) -> Any:
    """The value as the field's own type. Raises WorkloadError if it cannot be that."""
    kind = field.metadata.get("kind", str)
    if value is None and (field.default is None or kind is bool):
        return None
    if field.name == "policy":
        kind = Policy
    if field.name == "aid_for" and isinstance(value, Mapping):
        value = aid_rules(value)
    if _means_unset(kind, value) and field.default in (None, ()):
        return field.default
    value = _as_kind(field.name, kind, _as_meant(kind, value))
    if field.name not in _ANY_SIZE_IN_PYTHON:
        check_range(field.name, value, f"Settings.{field.name}")
    _check_name(field.name, value)
    if field.name == "aid":
        split_aid(value)
    for rule in value if field.name == "aid_for" else ():
        split_rule(rule)
    return value


def aid_rules(table: Mapping[Any, Any]) -> list[str]:
    """A table of conditions and their aid, in the form of `--aid-for`."""
    return [f"{condition}={aid}" for condition, aid in table.items()]


def check_range(name: str, value: Any, origin: str) -> None:
    """`origin` says where the user gave the value."""
    if name not in RANGES:
        return
    low, high = RANGES[name]
    if not low <= value <= high:
        span = f"of {low} or more" if high == math.inf else f"from {low} to {high}"
        raise WorkloadError(f"{origin} is {value}. Give a number {span}.")


def _means_unset(kind: type, value: Any) -> bool:
    """Such as `record=False`, or `record=""` from an empty environment variable."""
    return (
        kind in (Path, Policy, tuple) and isinstance(value, bool | str | dict | None) and not value
    )


def _as_meant(kind: type, value: Any) -> Any:
    """Convert a value of another type whose meaning is plain, such as `operator=7`."""
    if kind is str and isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    if kind is int and isinstance(value, str) and value.removeprefix("-").isdecimal():
        return int(value)
    if kind in (int, float) and isinstance(value, bool | float) and float(value).is_integer():
        return int(value)
    return bool(value) if kind is bool and isinstance(value, Real) else value


def _as_kind(name: str, kind: type, value: Any) -> Any:
    if kind in (str, Policy) and isinstance(value, kind):
        return value
    if kind is Path and isinstance(value, str | os.PathLike):
        return Path(value)
    if kind is bool and value in (True, False):
        return bool(value)
    number = {int: Integral, float: Real}.get(kind)
    if number and isinstance(value, number) and not isinstance(value, bool):
        return kind(value)
    if kind is tuple and isinstance(value, Iterable) and not isinstance(value, str):
        names = tuple(value)
        if all(isinstance(each, str) for each in names):
            return names
    # Only the type is named, since the value may be a secret.
    raise WorkloadError(f"Settings.{name} takes {_WANTED[kind]}, not this {type(value).__name__}.")


def _check_name(name: str, value: Any) -> None:
    if name == "operator":
        check_operator(value)
    if name == "lsl_scope" and value not in SCOPES:
        raise WorkloadError(
            f"There is no LSL scope {value!r}. Give --lsl-scope {', '.join(SCOPES)}."
        )
    if name in ("person", "markers") and not 0 < len(value.strip()) <= MAX_NAME_LENGTH:
        raise WorkloadError(f"--{name} takes a name of 1 to {MAX_NAME_LENGTH} characters.")
