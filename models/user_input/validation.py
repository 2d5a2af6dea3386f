"""Checks a user's values against a pydantic model, and words each mistake in the user's terms."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from models.errors import WorkloadError
from models.wording import counted, shorten

_Keys = TypeVar("_Keys", bound=BaseModel)
_MOST_PROBLEMS = 5
_LONGEST_KEY, _LONGEST_PROBLEM = 60, 300

# By the start of pydantic's name for the error.
_DEMANDS = {
    "missing": "is missing",
    "greater_than_equal": "must be at least {ge}",
    "greater_than": "must be above {gt}",
    "less_than_equal": "must be at most {le}",
    "less_than": "must be below {lt}",
    "multiple_of": "must be a multiple of {multiple_of}",
    "finite_number": "must be a finite number",
    "literal_error": "must be {expected}",
    "enum": "must be {expected}",
    "union_tag_invalid": "cannot have the {discriminator} {tag!r}: give one of {expected_tags}",
    "union_tag_not_found": "lacks its {discriminator}",
    "string_too_long": "must have at most {max_length} characters",
    "string_too_short": "must not be empty",
    "string_pattern": "must be plain text on one line",
    "string": "must be text",
    "path": "must be a path",
    "int": "must be a whole number",
    "float": "must be a number",
    "bool": "must be true or false",
    "date": "must be a date",
    "list": "must be a list",
    "tuple": "must be a list",
    "dict": "must be a table of keys and values",
    "model": "must be a table of keys and values",
    "dataclass": "must be a table of keys and values",
    "json": "is not JSON",
    "extra_forbidden": "is an unknown key",
    "unexpected_keyword": "is an unknown key",
}


def validated(keys: type[_Keys], values: dict[str, Any], subject: str) -> _Keys:
    """The values as a `keys` object. The WorkloadError for a mistake begins with `subject`."""
    try:
        return keys.model_validate(values)
    except ValidationError as error:
        raise WorkloadError(f"{subject} cannot be used. {mistakes(error, values, keys)}.") from None


def mistakes(
    error: ValidationError,
    values: object,
    keys: type[BaseModel] | None = None,
    further_keys: Sequence[str] = (),
) -> str:
    """The first few mistakes in `values`, with no full stop.

    For a misspelt key, it suggests one of `keys` or `further_keys`.
    """
    described = []
    for problem in error.errors(include_input=False)[:_MOST_PROBLEMS]:
        path, kind = problem["loc"], problem["type"]
        place = _place(path, values, is_absent=kind == "missing")
        if kind == "extra_forbidden" and keys:
            text = f"Unknown key {place!r} ({_hint(path, keys, further_keys)})"
        elif kind in ("value_error", "assertion_error"):  # our own words
            text = f"{place}: " * bool(place) + problem["msg"].partition(", ")[2].removesuffix(".")
        else:
            text = f"{place or 'it'} {_demand(kind, problem.get('ctx', {}))}"
        described.append(shorten(text, _LONGEST_PROBLEM))
    return "; ".join(dict.fromkeys(described))


def _demand(kind: str, limits: Mapping[str, Any]) -> str:
    if kind in ("too_short", "too_long"):
        bound, name = ("least", "min_length") if kind == "too_short" else ("most", "max_length")
        return f"must have at {bound} {counted(limits[name], 'entry', 'entries')}"
    plain = {name: f"{each:g}" if type(each) is float else each for name, each in limits.items()}
    if kind.startswith("union_tag"):
        plain |= {"discriminator": limits["discriminator"].strip("'")}
        plain |= {"tag": shorten(limits.get("tag", ""), _LONGEST_KEY)}
    demand = next((text for start, text in _DEMANDS.items() if kind.startswith(start)), None)
    return demand.format(**plain) if demand else "has a value that does not fit"


def _place(path: Sequence[str | int], values: Any, is_absent: bool) -> str:
    """Keys as the user wrote them, and a list's entries counted from 1.

    Pydantic's path also names the branches of unions, which are not among the values.
    """
    places: list[str] = []
    dotted: list[str] = []
    for depth, step in enumerate(path, 1):
        if isinstance(step, int) and isinstance(values, list | tuple):
            places.append(f"entry {step + 1} of {'.'.join(dotted)}".removesuffix(" of "))
            values, dotted = values[step] if step < len(values) else None, []
        elif isinstance(values, Mapping) and (step in values or (is_absent and depth == len(path))):
            dotted.append(shorten(str(step), _LONGEST_KEY))
            values = values.get(step)
    return " in ".join(filter(None, [".".join(dotted), *reversed(places)]))


def _hint(path: Sequence[str | int], keys: type[BaseModel], further: Sequence[str]) -> str:
    key = str(path[-1])
    known: Iterable[str] = [*keys.model_fields, *further]
    if len(path) > 1:
        if key in known:
            return "it goes above the first table"
        tables = keys.model_json_schema().get("$defs", {}).values()
        known = dict.fromkeys(name for table in tables for name in table.get("properties", ()))
    close = difflib.get_close_matches(key[:_LONGEST_KEY], known, 1)
    return f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(known)}"
