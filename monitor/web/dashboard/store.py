"""Every operator the dashboard follows. One thread writes to it, and the browsers' feeds read."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from monitor.messages import Kind, Message
from monitor.web.dashboard.history import History
from monitor.web.dashboard.operator_record import OperatorRecord

MAX_OPERATORS = 1000
HISTORY_BYTES = 64 * 2**20  # shared evenly
MAX_HISTORY_BYTES_EACH = 8 * 2**20
_ENTRIES_FOR_A_NEW_PAGE = 16_000  # an hour of readings and rhythms, and events between them
_REPLACEABLE_AFTER_SECONDS = 60
_NOTICE_SECONDS = 10

Listener = Callable[[str, Kind, Message], None]


@dataclass
class Cursor:
    """How far one browser has read. This is all the server keeps for it."""

    revision: int = 0
    roster: int = -1
    record: OperatorRecord | None = None
    n_entries: int = 0


class OperatorStore:
    """The operators' records, within limits on their number and on the bytes of their history."""

    def __init__(
        self,
        *,
        max_operators: int = MAX_OPERATORS,
        history_bytes: int = HISTORY_BYTES,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.outage: str | None = None  # why nothing in the store can be current
        self._max_operators = max_operators
        self._history_bytes = history_bytes
        self._clock = clock
        self._lock = threading.Lock()
        self._records: dict[str, OperatorRecord] = {}  # the longest silent comes first
        self._share = min(history_bytes, MAX_HISTORY_BYTES_EACH)
        self._revision = 0
        self._roster = 0
        self._full_until = -1.0
        self._listeners: tuple[Listener, ...] = ()  # replaced whole, so `take` needs no lock

    def __len__(self) -> int:
        return len(self._records)

    def take(self, operator: str, kind: Kind, message: Message) -> None:
        """Take a checked message. It is dropped if there is no room for a new operator."""
        with self._lock:
            now = self._clock()
            record = self._records.pop(operator, None) or self._admit(operator, now)
            if record is not None:
                self._records[operator] = record
                self._revision += 1
                record.revision = self._revision
                record.take(kind, message, now, self._share)
        for listener in self._listeners:
            listener(operator, kind, message)

    def listen(self, listener: Listener) -> None:
        """Have it called with each message, once the store has taken that."""
        with self._lock:
            self._listeners += (listener,)

    def stop_listening(self, listener: Listener) -> None:
        with self._lock:
            self._listeners = tuple(other for other in self._listeners if other != listener)

    def forget(self, operator: str) -> None:
        """Remove an operator and their history."""
        with self._lock:
            if self._records.pop(operator, None):
                self._roster += 1

    def _admit(self, operator: str, now: float) -> OperatorRecord | None:
        """When the store is full, a newcomer may replace a silent operator, never a live one."""
        if len(self._records) >= self._max_operators:
            quietest = next(iter(self._records.values()))
            if now - quietest.heard < _REPLACEABLE_AFTER_SECONDS:
                self._full_until = now + _NOTICE_SECONDS
                return None
            del self._records[quietest.name]
        self._roster += 1
        self._share = min(MAX_HISTORY_BYTES_EACH, self._history_bytes // (len(self._records) + 1))
        for record in self._records.values():
            record.history.trim(self._share)
        return OperatorRecord(operator, now)

    @property
    def notice(self) -> str | None:
        """What to tell the viewer while operators are being turned away."""
        if self._clock() >= self._full_until:
            return None
        return f"This dashboard follows {self._max_operators} operators. More are publishing."

    def overview(self, cursor: Cursor) -> dict[str, Any]:
        """The operators that changed since the cursor, and all names if one came or went."""
        with self._lock:
            now = self._clock()
            changed = [r for r in self._records.values() if r.revision > cursor.revision]
            update = {
                "operators": [record.summary(now) for record in changed],
                "names": list(self._records) if cursor.roster != self._roster else None,
            }
            cursor.revision, cursor.roster = self._revision, self._roster
            return update

    def detail(self, operator: str, cursor: Cursor) -> tuple[dict[str, Any], list[str]]:
        """The operator as of now, and the history entries added since the cursor."""
        with self._lock:
            record = self._records.get(operator)
            restart = record is not cursor.record
            n_read = 0 if restart else cursor.n_entries
            cursor.record = record
            if record is None:
                return {"operator": None, "restart": True}, []
            cursor.n_entries = record.history.n_added
            update = {"operator": record.detail(self._clock()), "restart": restart}
            history = record.history.copy()
        return update, history.latest(min(cursor.n_entries - n_read, _ENTRIES_FOR_A_NEW_PAGE))

    def state(self, operator: str) -> Message:
        """The operator's latest `state` message; empty if there is none."""
        with self._lock:
            record = self._records.get(operator)
            return record.state if record else {}

    def is_offline(self, operator: str) -> bool:
        """Whether the operator's monitor is known to have stopped."""
        with self._lock:
            record = self._records.get(operator)
            return record is not None and record.offline

    def history(self, operator: str) -> History | None:
        """A copy of the operator's history, to be read without the lock."""
        with self._lock:
            record = self._records.get(operator)
            return record.history.copy() if record else None
