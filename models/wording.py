"""Counts, lists and long text in messages."""

from collections.abc import Iterable

MAX_TEXT_LENGTH = 2000


def counted(number: int, one: str, many: str = "") -> str:
    """Such as "1 run" or "3 people"."""
    return f"{number} {one if number == 1 else many or f'{one}s'}"


def first_few(names: Iterable[object], most: int = 12) -> str:
    """The distinct names with commas between, and "..." for those beyond `most`."""
    distinct = list(dict.fromkeys(map(str, names)))
    return ", ".join(distinct[:most] + ["..."] * (len(distinct) > most))


def shorten(text: str, limit: int = MAX_TEXT_LENGTH) -> str:
    return text if len(text) <= limit else text[: limit - 1] + "…"
