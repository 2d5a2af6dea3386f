"""The log: what a command tells its user, and the warnings and errors of its parts."""

import logging
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from models.errors import WorkloadError
from models.files import cannot_write

_PACKAGES = ("models", "calibration", "monitor")
_KEPT_LINES = 500
_FORMAT = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S%z")
_recent: deque[str] = deque(maxlen=_KEPT_LINES)
_open_files: dict[Path, logging.Handler] = {}


def note(text: str, level: int = logging.INFO) -> None:
    """Log a line that the user has been shown. A program's own handlers do not get it."""
    _keep(logging.LogRecord("workload", level, "", 0, text, None, None))


def recent_lines() -> list[str]:
    """The log's last lines, whether or not it has a file. They may hold names and paths."""
    return list(_recent)


def _keep(record: logging.LogRecord) -> None:
    _recent.append(_FORMAT.format(record))
    for file in list(_open_files.values()):
        file.handle(record)


class _FromParts(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _keep(record)
        # With any handler set, Python no longer prints a warning by itself.
        fallback = logging.lastResort
        if fallback and record.levelno >= fallback.level and not logging.root.handlers:
            fallback.handle(record)


class _File(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk must not fill the terminal with tracebacks. The log goes on when it can."""


_from_parts = _FromParts()


@contextmanager
def logging_to(path: Path | None) -> Iterator[None]:
    """Keep the log, and append it to this file, if any. An error that ends it is logged too."""
    loggers = [logging.getLogger(name) for name in _PACKAGES]
    loggers = [logger for logger in loggers if _from_parts not in logger.handlers]
    if path in _open_files:
        path = None
    if path:
        _open(path)
    for logger in loggers:
        logger.addHandler(_from_parts)
    try:
        yield
    except Exception as error:
        if path:
            trace = (
                None
                if isinstance(error, WorkloadError)
                else (type(error), error, error.__traceback__)
            )
            _keep(logging.LogRecord("workload", logging.ERROR, "", 0, str(error), None, trace))
        raise
    finally:
        for logger in loggers:
            logger.removeHandler(_from_parts)
        if path:
            with suppress(OSError):
                _open_files.pop(path).close()


def _open(path: Path) -> None:
    import platform
    from importlib.metadata import version

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _open_files[path] = _File(path, encoding="utf-8", errors="replace")
    except OSError as error:
        raise cannot_write(path, error) from error
    _open_files[path].setFormatter(_FORMAT)
    release = version("eeg-workload-monitor")
    note(f"workload {release}, Python {platform.python_version()}, {platform.platform()}")
