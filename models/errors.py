"""The error a user can mend."""

import os
from types import UnionType


class WorkloadError(Exception):
    """A mistake in what the user gave us. The message names the cause and the mend.

    The command line prints it without a traceback and exits with status 2.
    """


def check_is_list(name: str, values: object) -> None:
    """A string is a sequence too, and would be taken a letter at a time."""
    if isinstance(values, str | os.PathLike):
        parts = [part.strip() for part in os.fspath(values).split(",")]
        raise WorkloadError(f"`{name}` takes a list, not one string. Write {name}={parts!r}.")


def check_type(name: str, value: object, wanted: type | UnionType, example: str) -> None:
    """Refuse an argument of the wrong type where it is passed, rather than where it is used."""
    if not isinstance(value, wanted):
        raise WorkloadError(f"{name} cannot be a {type(value).__name__}. Give it as {example}.")
