"""The browsers that have signed in.

A browser sends a cookie to every port of a host, so any other server there may see it. The
cookie therefore holds a random key that says nothing of the token, and the key opens only the
site that made it, from the address that signed in, until it expires.
"""

import hashlib
import secrets
import time
from collections.abc import Callable

SESSION_SECONDS = 12 * 3600
WALL_DISPLAY_SECONDS = 30 * 24 * 3600
_MAX_SESSIONS = 1000


class Sessions:
    """One site's sessions. They are held in memory, so they end with the program.

    `clock` gives Unix seconds: a steady clock would stand still while a laptop sleeps.
    """

    def __init__(self, clock: Callable[[], float] = time.time) -> None:
        self._clock = clock
        self._ends: dict[bytes, float] = {}

    def begin(self, client: str, seconds: float) -> str:
        """The key of a new session for the browser at the IP address `client`."""
        if len(self._ends) >= _MAX_SESSIONS:
            del self._ends[min(self._ends, key=self._ends.__getitem__)]
        key = secrets.token_urlsafe(32)
        self._ends[_fingerprint(key, client)] = self._clock() + seconds
        return key

    def is_open(self, key: str, client: str) -> bool:
        """Whether `key` was given to `client`, and has not expired."""
        end = self._ends.get(_fingerprint(key, client))
        return end is not None and self._clock() < end


def _fingerprint(key: str, client: str) -> bytes:
    """Looking up a digest takes a time that tells nothing about the keys."""
    return hashlib.sha256(f"{client} {key}".encode(errors="replace")).digest()
