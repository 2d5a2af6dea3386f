"""The thread for a session's slow work, so that recording and the page never wait for it."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Generic, TypeVar

from models.errors import WorkloadError

logger = logging.getLogger(__name__)

Progress = Callable[[str, float], None]
Result = TypeVar("Result")


class Job(Generic[Result]):
    """Work that reports its progress, and can be cancelled whenever it does."""

    def __init__(self, pool: ThreadPoolExecutor, work: Callable[[Progress], Result]) -> None:
        self.progress = ("Starting", 0.0)
        self._cancelled = threading.Event()
        self._future: Future[Result] = pool.submit(work, self._note)

    def _note(self, doing: str, share: float) -> None:
        if self._cancelled.is_set():
            raise CancelledError
        self.progress = (doing, share)

    def cancel(self) -> None:
        """Stop the work at its next report of progress."""
        self._cancelled.set()
        self._future.cancel()

    def is_done(self) -> bool:
        return self._future.done()

    def result(self) -> Result:
        """Waits for the work. Whatever went wrong in it is raised as a WorkloadError."""
        try:
            return self._future.result()
        except WorkloadError:
            raise
        except Exception as error:  # the page must not wait for ever
            logger.exception("The session's background work failed")
            raise WorkloadError(f"It failed unexpectedly: {error!r}.") from error


class Worker:
    """Does one job at a time, in the order given."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="session worker")

    def start(self, work: Callable[[Progress], Result]) -> Job[Result]:
        """Queue the work, which is given a function to report its progress to."""
        return Job(self._pool, work)

    def close(self) -> None:
        """Waits for the jobs that were not cancelled."""
        self._pool.shutdown()
