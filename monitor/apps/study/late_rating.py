"""Asks again for a NASA-TLX that was still open when its run was killed or stopped."""

import threading
from typing import Any

from calibration.blocks.late_ratings import save_late_ratings
from calibration.recording.markers import TLX_SCALES
from models.errors import WorkloadError
from monitor.apps.study.activity import Activity
from monitor.apps.study.progress import Progress


class LateRating(Activity):
    """Needs no headset. The answer is stored beside the run."""

    kind = "rating"

    def __init__(self, progress: Progress, person: str) -> None:
        if (block := progress.unrated_block(person)) is None:
            raise WorkloadError(f"No NASA-TLX of {person} is open.")
        super().__init__(person, block.run.day)
        self._block = block
        self._question = round(1000 * self.began)  # unlike any that the screen has shown before
        self._lock = threading.Lock()

    def work(self) -> None:
        self.stop.wait()

    def view(self) -> dict[str, Any]:
        return {"condition": self._block.condition}

    def participants_view(self) -> dict[str, Any]:
        return {"phase": "waiting", "tlx": None if self.stop.is_set() else self._question}

    def answer(self, question: object, values: object) -> None:
        if question != self._question:
            return
        if not (
            isinstance(values, dict)
            and values.keys() == {*TLX_SCALES}
            and all(type(value) is int and 0 <= value <= 100 for value in values.values())
        ):
            raise WorkloadError(f"The answer needs {', '.join(TLX_SCALES)}, each from 0 to 100.")
        self._end(values, f"The NASA-TLX of {self._block.condition} is saved.")

    def skip(self) -> None:
        """Leave the block without a rating, and do not ask again."""
        self._end({}, f"{self._block.condition} stays without a NASA-TLX.")

    def _end(self, values: dict[str, float], summary: str) -> None:
        with self._lock:
            if not self.stop.is_set():
                save_late_ratings(self._block.run.folder, self._block.block.start, values)
                self.summary = summary
                self.stop.set()
