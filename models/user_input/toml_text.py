"""Parses TOML that a user wrote. Every such file comes through here."""

import re
import tomllib
from typing import Any

from models.errors import WorkloadError
from models.wording import shorten

# Far above real use. The parser's memory grows with the square of a key's parts, and Python
# refuses to print a huge integer.
_MOST_KEY_PARTS = 16
_MOST_DIGITS = 80
_MOST_NESTING = 32

_QUOTED_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)'
    r"|'''.*?(?:'{3,5}|\Z)"
    r'|"(?:\\.|[^"\\\n])*"?'
    r"|'[^'\n]*'?"
    r"|#[^\n]*",
    re.DOTALL,
)
_KEY_OR_VALUE = re.compile(r"[^=,{}\[\]\n]+|[{}\[\]]")
_HUGE_NUMBER = re.compile(rf"\s*[+-]?\d\w{{{_MOST_DIGITS}}}")
_ADVICE = (
    'Write each key as key = "text" or key = 2.5, with straight quotes, and a Windows path in '
    "'single quotes'."
)


def parse_toml(text: str, subject: str) -> dict[str, Any]:
    """The text's values. The WorkloadError for a mistake begins with `subject`."""
    _check_limits(text, subject)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, at, place = str(error).rpartition(" (at ")
        raise WorkloadError(
            f"{subject} is not valid TOML: {shorten(cause, 200)}{at}{place}. {_ADVICE}"
        ) from None


def _check_limits(text: str, subject: str) -> None:
    bare = _QUOTED_OR_COMMENT.sub(lambda quoted: "_" + "\n" * quoted[0].count("\n"), text)
    depth = 0
    for piece in _KEY_OR_VALUE.finditer(bare):
        depth += (piece[0] in "[{") - (piece[0] in "]}")
        if piece[0].count(".") >= _MOST_KEY_PARTS:
            fault = f"a key of over {_MOST_KEY_PARTS} parts, or text without quotes"
        elif _HUGE_NUMBER.match(piece[0]):
            fault = f"a number of over {_MOST_DIGITS} digits"
        elif depth > _MOST_NESTING:
            fault = f"brackets nested over {_MOST_NESTING} deep"
        else:
            continue
        line = bare.count("\n", 0, piece.start()) + 1
        raise WorkloadError(f"{subject} is not valid TOML: line {line} has {fault}. {_ADVICE}")
