"""The error a user can mend."""

import os


class WorkloadError(Exception):
    """A mistake in what the user gave us. The message names the cause and the mend.

    The command line prints it without a traceback and exits with status 2.
    """


def check_is_list(name: str, values: object) -> None:
    """A string is a sequence too, and would be taken a letter at a time."""
    if isinstance(values, str | os.PathLike):
        parts = [part.strip() for part in os.fspath(values).split(",")]
        raise WorkloadError(f"`{name}` takes a list, not one string. Write {name}={parts!r}.")
