"""Where to draw each electrode."""

import math
from functools import lru_cache
from typing import Any

from models.channels import head_position

_ROW_OF_UNPLACED = 8


@lru_cache(maxsize=32)
def head_layout(channels: tuple[str, ...]) -> dict[str, Any]:
    """Places for the head map. The first call loads MNE's montage, so keep it off the event loop.

    Channels that name no site go in rows under the head, or in a grid with no head if that is
    most of them: a made-up place on the scalp would send the user to the wrong electrode.
    """
    places = [head_position(name) for name in channels]
    unplaced = [row for row, place in enumerate(places) if place is None]
    on_head = 2 * len(unplaced) < len(channels)
    if not on_head:
        unplaced = list(range(len(channels)))
    columns = _ROW_OF_UNPLACED if on_head else max(1, math.ceil(math.sqrt(len(channels))))
    step = 2 / columns
    for count, row in enumerate(unplaced):
        line, column = divmod(count, columns)
        top = -1.3 if on_head else 1 - step / 2
        places[row] = (-1 + step * (column + 0.5), top - line * step)
    return {"head": on_head, "places": [[round(v, 3) for v in place or ()] for place in places]}
