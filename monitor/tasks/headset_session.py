"""A session that holds the headset, on a thread of its own."""

import logging
import threading
from abc import ABC, abstractmethod
from collections import deque
from contextlib import ExitStack
from typing import Any, Generic

from monitor.sources.base import StreamInfo
from monitor.tasks.headset import Headset
from monitor.tasks.steps import AnyMessage
from monitor.tasks.worker import Worker

logger = logging.getLogger(__name__)

_MAX_UNREAD_MESSAGES = 1000
_CLOSE_SECONDS = 30


class HeadsetSession(ABC, Generic[AnyMessage]):
    """One thread owns the session. Pages reach it only through `send`, and read its `view`."""

    def __init__(self, headset: Headset, name: str) -> None:
        self.view: dict[str, Any] = {}
        self.ended = threading.Event()  # the person chose to go on, or there is a `crash`
        self.crash: Exception | None = None
        self._headset = headset
        self._worker = Worker()
        self._unread: deque[AnyMessage] = deque(maxlen=_MAX_UNREAD_MESSAGES)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._live = ExitStack()

    def start(self) -> StreamInfo:
        """Connect, and start the session's thread. Raises WorkloadError without a source."""
        with ExitStack() as live:
            live.callback(self._worker.close)
            info = self._connect(live)
            self._live = live.pop_all()
        self._thread.start()
        return info

    def send(self, message: AnyMessage) -> None:
        """Queue a page's message. For any thread."""
        self._unread.append(message)

    def wait(self) -> None:
        """Until the session has `ended`. Raises what it crashed with."""
        # In slices, because Windows delivers no Ctrl-C during an endless wait.
        while not self.ended.wait(0.5):
            pass
        if self.crash:
            raise self.crash

    def close(self) -> None:
        """Let go of the headset, and wait for a file that is being written."""
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_SECONDS)

    def _connect(self, live: ExitStack) -> StreamInfo:
        """Open what the session needs. `live` closes it."""
        live.callback(self._headset.stop)
        return self._headset.start()

    def _run(self) -> None:
        try:
            with self._live:
                self._live.callback(self._wind_up)
                while not (self._closing.is_set() or self.ended.is_set()):
                    self._headset.listen()
                    self._take_turn()
        except Exception as error:  # the command ends with it, rather than leave a frozen page
            logger.debug("The %s failed", self._thread.name, exc_info=True)
            self.crash = error
            self.ended.set()

    @abstractmethod
    def _take_turn(self) -> None:
        """Take the unread messages, and bring `view` up to date."""

    @abstractmethod
    def _wind_up(self) -> None:
        """The session is closing, and the headset is still connected."""
