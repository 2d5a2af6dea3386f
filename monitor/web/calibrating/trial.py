"""The demo's calibration: a quick session on a simulated headset of its own, kept nowhere."""

import threading
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from calibration.protocols import load_protocol
from calibration.session import open_session
from monitor.sources.simulated import SimulatedSource
from monitor.web.calibrating.station import Station

_ABANDONED_SECONDS = 600


class Trial:
    """Starts when a page first asks for it, and ends some minutes after the last page left."""

    is_trial = True

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._current: tuple[Station, TemporaryDirectory[str]] | None = None
        self._last_asked = 0.0

    def station(self) -> Station:
        with self._lock:
            self._last_asked = time.monotonic()
            if self._current is None:
                folder = TemporaryDirectory(prefix="workload-trial-", ignore_cleanup_errors=True)
                model = Path(folder.name) / "trial.model"
                session = open_session(Path(folder.name), model, protocol=load_protocol("quick"))
                station = Station(session, SimulatedSource(), model)
                station.start()
                self._current = station, folder
                threading.Thread(target=self._watch, args=(station,), daemon=True).start()
            return self._current[0]

    def _watch(self, station: Station) -> None:
        while not station.ended.wait(_ABANDONED_SECONDS / 10):
            if time.monotonic() - self._last_asked > _ABANDONED_SECONDS:
                self.discard()

    def discard(self) -> None:
        with self._lock:
            if self._current:
                (station, folder), self._current = self._current, None
                station.close()
                station.ended.set()
                folder.cleanup()
