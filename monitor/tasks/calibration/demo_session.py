"""The demo's calibration: a quick session on a simulated headset of its own, kept nowhere."""

import threading
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from calibration.session.protocols import load_protocol
from calibration.session.store import open_session
from monitor.sources.simulated import SimulatedSource
from monitor.tasks.calibration.guided_session import GuidedSession

_ABANDONED_SECONDS = 600


class DemoSession:
    """Starts when a page first asks for it, and ends some minutes after the last page left."""

    is_demo = True

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._current: tuple[GuidedSession, TemporaryDirectory[str]] | None = None
        self._last_asked = 0.0

    def guided(self) -> GuidedSession:
        """The running session, started if there is none."""
        with self._lock:
            self._last_asked = time.monotonic()
            if self._current is None:
                folder = TemporaryDirectory(
                    prefix="workload-demo-session-", ignore_cleanup_errors=True
                )
                model = Path(folder.name) / "demo.model"
                session = open_session(Path(folder.name), model, protocol=load_protocol("quick"))
                guided = GuidedSession(session, SimulatedSource(), model)
                guided.start()
                self._current = guided, folder
                threading.Thread(target=self._watch, args=(guided,), daemon=True).start()
            return self._current[0]

    def _watch(self, guided: GuidedSession) -> None:
        while not guided.ended.wait(_ABANDONED_SECONDS / 10):
            if time.monotonic() - self._last_asked > _ABANDONED_SECONDS:
                self.discard()

    def discard(self) -> None:
        """End the session, and delete its files."""
        with self._lock:
            if self._current:
                (guided, folder), self._current = self._current, None
                guided.close()
                guided.ended.set()
                folder.cleanup()
