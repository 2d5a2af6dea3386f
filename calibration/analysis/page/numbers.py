"""Numbers as the page writes them."""

import math
from collections.abc import Iterable

NONE = "–"


def decimals(values: Iterable[float]) -> int:
    """Enough for three significant digits of the largest value, but at most three."""
    largest = max(map(abs, values), default=0)
    return min(3, max(0, 2 - math.floor(math.log10(largest)))) if largest else 2


def number(value: float | None, digits: int = 2) -> str:
    if value is None:
        return NONE
    return format(value, f"z.{digits}f" if abs(value) < 1e9 else ".3g").replace("-", "−")


def interval(low: float | None, high: float | None, digits: int = 2) -> str:
    return NONE if low is None else f"{number(low, digits)} to {number(high, digits)}"


def p_value(p: float | None) -> str:
    return NONE if p is None else "< .001" if p < 0.001 else f"{p:.3f}".removeprefix("0")


def p_clause(p: float | None) -> str:
    """A p with Holm's correction, as part of a sentence."""
    return f"Holm's p {'= ' * (p is not None and p >= 0.001)}{p_value(p)}".replace(" ", "\xa0")


def clock(seconds: float) -> str:
    """Minutes and seconds, such as 2:05."""
    return "{}:{:02d}".format(*divmod(int(seconds), 60))
