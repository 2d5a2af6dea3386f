"""Writing a file so that a crash leaves the old one or the new one, never half of either."""

import os
import secrets
from pathlib import Path

from models.errors import WorkloadError


def write_atomically(path: Path, content: bytes) -> None:
    draft = path.parent / f".{secrets.token_hex(6)}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise WorkloadError(
            f"Cannot write {path}: {error.strerror}. Choose another place, or free some space."
        ) from error
