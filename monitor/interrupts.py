"""Ctrl-C and a service manager's stop request, as a clean end."""

import contextlib
import signal
import threading
from collections.abc import Iterator


@contextlib.contextmanager
def stop_on_signals(
    stop: threading.Event | None = None, again: threading.Event | None = None
) -> Iterator[None]:
    """Set `stop` on a signal, and `again` on a Ctrl-C after that.

    Without `stop`, a signal leaves the block at once, and quietly.
    """

    def handle(number: int, frame: object) -> None:
        if stop is None:
            raise KeyboardInterrupt
        if again is not None and stop.is_set() and number == signal.SIGINT:
            again.set()
        stop.set()

    with contextlib.ExitStack() as restore, contextlib.suppress(KeyboardInterrupt):
        if threading.current_thread() is threading.main_thread():
            for number in _stop_signals():
                restore.callback(signal.signal, number, signal.signal(number, handle))
        yield


def _stop_signals() -> list[int]:
    numbers: list[int] = [signal.SIGINT, signal.SIGTERM]
    # Ctrl-Break on Windows, and a closed terminal elsewhere, unless `nohup` said to ignore it.
    for name in ("SIGBREAK", "SIGHUP"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:
            numbers.append(number)
    return numbers
