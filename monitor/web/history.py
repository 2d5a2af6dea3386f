"""An operator's recent past, in bounded memory."""

import json
from collections import deque
from itertools import islice
from typing import Any, Literal

Series = Literal["readings", "rhythms", "events"]

_ENTRY_OVERHEAD_BYTES = 48  # a string's header and its place in the deque

to_json = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode


class History:
    """Entries are kept as JSON text: a fifth the size of dicts, and ready to send."""

    def __init__(self) -> None:
        self._entries: deque[str] = deque()
        self.n_bytes = 0
        self.n_added = 0

    def add(self, series: Series, row: dict[str, Any], max_bytes: int) -> None:
        entry = to_json([series, row])
        self._entries.append(entry)
        self.n_bytes += len(entry) + _ENTRY_OVERHEAD_BYTES
        self.n_added += 1
        self.trim(max_bytes)

    def trim(self, max_bytes: int) -> None:
        while self.n_bytes > max_bytes:
            self.n_bytes -= len(self._entries.popleft()) + _ENTRY_OVERHEAD_BYTES

    def latest(self, count: int) -> list[str]:
        return list(islice(reversed(self._entries), count))[::-1]

    def entries(self) -> list[str]:
        return list(self._entries)
