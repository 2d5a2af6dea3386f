"""Numbers as the page writes them."""

import math
from collections.abc import Iterable

NONE = "–"


def decimals(values: Iterable[float]) -> int:
    """Enough for three significant digits of the largest value, but at most three."""
    largest = max(map(abs, values))
    return min(3, max(0, 2 - math.floor(math.log10(largest)))) if largest else 2


def number(value: float | None, digits: int = 2) -> str:
    return NONE if value is None else f"{value:z.{digits}f}".replace("-", "−")


def p_value(p: float | None) -> str:
    return NONE if p is None else "< .001" if p < 0.001 else f"{p:.3f}".removeprefix("0")


def clock(seconds: float) -> str:
    """Minutes and seconds, such as 2:05."""
    return "{}:{:02d}".format(*divmod(int(seconds), 60))
