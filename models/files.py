"""Writing a file so that a crash leaves the old one or the new one, never half of either."""

import errno
import os
import secrets
from itertools import count
from pathlib import Path

from models.errors import WorkloadError


class FileInUse(WorkloadError):
    """A file could not be replaced. It is as it was, and the new content lies beside it."""


def expanded(path: str | Path) -> Path:
    """With `~` as the home folder. Unlike `Path.expanduser`, it bears a user who has none."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def write_atomically(path: Path, content: bytes) -> None:
    draft = path.parent / f".{secrets.token_hex(6)}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            replace_file(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from error


def replace_file(draft: Path, path: Path) -> None:
    """Put a finished draft in a file's place. Windows refuses while a program holds the file."""
    try:
        draft.replace(path)
    except PermissionError as error:
        if not path.is_file():
            raise
        names = (path.with_name(f"{path.stem}.unsaved-{n}{path.suffix}") for n in count(1))
        kept = draft.rename(next(name for name in names if not name.exists()))
        raise FileInUse(
            f"Cannot replace {path}: it is open in another program, such as Excel, or it is "
            f"read-only. Close it there and try again. The new content is kept in {kept.name}."
        ) from error


def cannot_write(path: Path, error: OSError) -> WorkloadError:
    """The error for a failed write, with advice that fits its cause."""
    if os.path.isdir(path):  # noqa: PTH112 (Path's raises where the path itself is at fault)
        mend = "It is a folder, so give another name"
    elif isinstance(error, PermissionError) and os.path.lexists(path):
        mend = "Close it in any other program, such as Excel, or choose another place"
    elif isinstance(error, PermissionError) or error.errno == errno.EROFS:
        mend = "Choose a folder that you may write to"
    else:
        mend = "Choose another place, or free some space"
    return WorkloadError(f"Cannot write {path}: {error.strerror}. {mend}.")
