"""The error for a user's mistake, and checks of arguments that raise it."""

import os
from numbers import Real
from types import UnionType


class WorkloadError(Exception):
    """A mistake in the user's input. The message names the cause and how to correct it.

    The command line prints it without a traceback and exits with status 2.
    """


def check_is_list(name: str, values: object) -> None:
    """Refuse a string where a list is expected: it would be read a letter at a time."""
    if isinstance(values, str | os.PathLike):
        parts = [part.strip() for part in os.fspath(values).split(",")]
        raise WorkloadError(f"`{name}` takes a list, not one string. Write {name}={parts!r}.")


def check_type(name: str, value: object, wanted: type | UnionType, example: str) -> None:
    """Refuse an argument of the wrong type where it is passed, rather than where it is used."""
    if not isinstance(value, wanted):
        raise WorkloadError(f"{name} cannot be a {type(value).__name__}. Give it as {example}.")


def check_number(name: str, value: object, lowest: float, highest: float) -> None:
    if not isinstance(value, Real) or not lowest <= float(value) <= highest:
        raise WorkloadError(f"{name} is {value!r}. Give a number from {lowest:g} to {highest:g}.")
