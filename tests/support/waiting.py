"""Waiting for conditions, with deadlines that a loaded machine can meet."""

import time

from tests.support.shared.ports import free_port

__all__ = ["free_port", "wait_for"]


def wait_for(condition, what, timeout=40.0, pause=0.02):
    """The first true value of `condition()`. `what` may be a function, for a late description."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Timed out: {what() if callable(what) else what}"
        time.sleep(pause)
    return value
