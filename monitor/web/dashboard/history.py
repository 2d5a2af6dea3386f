"""An operator's recent past, in bounded memory."""

import json
import zlib
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

Series = Literal["readings", "rhythms", "events"]

_BLOCK_BYTES = 24 * 1024
_OVERHEAD_BYTES = 56  # an object's header and its place in a list
_TREND_STEP_SECONDS = 3
_TREND_STEPS = 40

to_json = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode


@dataclass
class History:
    """Entries are JSON text, ready to send. All but the newest are packed in blocks."""

    n_added: int = 0
    _blocks: deque[bytes] = field(default_factory=deque)
    _block_bytes: int = 0
    _newest: list[str] = field(default_factory=list)
    _newest_bytes: int = 0

    @property
    def n_bytes(self) -> int:
        """About how much memory the entries take."""
        return self._block_bytes + self._newest_bytes

    def add(self, series: Series, row: dict[str, Any], max_bytes: int) -> None:
        """Append a row, and drop the oldest blocks beyond `max_bytes`."""
        entry = to_json([series, row])
        self._newest.append(entry)
        self._newest_bytes += len(entry) + _OVERHEAD_BYTES
        self.n_added += 1
        if self._newest_bytes >= _BLOCK_BYTES:
            self._blocks.append(zlib.compress("\n".join(self._newest).encode(), level=1))
            self._block_bytes += len(self._blocks[-1]) + _OVERHEAD_BYTES
            self._newest, self._newest_bytes = [], 0
        self.trim(max_bytes)

    def trim(self, max_bytes: int) -> None:
        """Drop the oldest blocks beyond `max_bytes`."""
        while self._blocks and self.n_bytes > max_bytes:
            self._block_bytes -= len(self._blocks.popleft()) + _OVERHEAD_BYTES

    def copy(self) -> "History":
        """A shallow copy, which another thread can read without the store's lock."""
        return replace(self, _blocks=self._blocks.copy(), _newest=self._newest.copy())

    def latest(self, count: int) -> list[str]:
        """The newest `count` entries, oldest first."""
        entries = self._newest
        for block in reversed(self._blocks):
            if len(entries) >= count:
                break
            entries = _unpack(block) + entries
        return entries[max(0, len(entries) - count) :]

    def __iter__(self) -> Iterator[str]:
        for block in self._blocks:
            yield from _unpack(block)
        yield from self._newest


class Trend:
    """The mean index in each step of the last two minutes: small enough to send with each tile."""

    def __init__(self) -> None:
        self._percents: deque[int | None] = deque([None] * _TREND_STEPS, maxlen=_TREND_STEPS)
        self._step = 0
        self._total, self._count = 0.0, 0

    def add(self, index: float | None, now: float) -> None:
        """Take a reading's index, which came `now` seconds into a steady clock."""
        step = int(now // _TREND_STEP_SECONDS)
        if step != self._step:
            self._percents.extend([None] * min(step - self._step, _TREND_STEPS))
            self._step, self._total, self._count = step, 0.0, 0
        if index is not None:
            self._total += index
            self._count += 1
            self._percents[-1] = round(100 * self._total / self._count)

    def percents(self) -> list[int | None]:
        """Oldest first, from 0 to 100; None for a step without a level."""
        return list(self._percents)


def _unpack(block: bytes) -> list[str]:
    return zlib.decompress(block).decode().split("\n")
