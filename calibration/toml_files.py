"""Reading a TOML file that a user wrote."""

import re
from pathlib import Path
from typing import Any

from calibration.recording.textfile import read_text
from models.user_input.toml_text import parse_toml

_BEFORE_QUOTES = re.compile(r"^[^\"'\n]*", re.MULTILINE)


def read_toml(path: Path, encoding: str | None = None) -> dict[str, Any]:
    """The file's values. Raises WorkloadError."""
    text = read_text(path, encoding)
    if '"""' not in text and "'''" not in text:
        # Text pasted from a web page brings no-break spaces. Those in quotes are the user's own.
        text = _BEFORE_QUOTES.sub(lambda part: part[0].replace("\xa0", " "), text)
    return parse_toml(text, str(path))
