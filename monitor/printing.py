"""Results as plain text on a terminal."""

import io
import json
import logging
import sys
from collections.abc import Iterable, Sequence
from typing import TextIO

from monitor.log_file import note

reserved_output: list[TextIO] = []  # the real standard output, while it is kept for JSON or CSV


class StdoutCopy(io.TextIOWrapper):
    """The process's standard output, on another file descriptor than 1."""


def results() -> TextIO:
    """Where output for other programs goes."""
    return reserved_output[-1] if reserved_output else sys.stdout


def print_json(value: object) -> None:
    print(json.dumps(value), file=results())


def printable(text: str) -> str:
    """A user's text without the control characters that a terminal would obey."""
    return "".join(character if character.isprintable() else "?" for character in text)


def print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        cells = [cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True)]
        print(printable("  ".join([first.ljust(widths[0]), *cells])))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(printable(warning), logging.WARNING)
        print(f"Warning: {printable(warning)}", file=sys.stderr)
