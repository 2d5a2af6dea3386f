"""Samples kept in a temporary file, for formats that can only be read from the start."""

import threading
import weakref
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile, gettempdir

import numpy as np
from numpy.typing import DTypeLike

from models.arrays import Floats
from models.errors import WorkloadError

_IN_MEMORY_BYTES = 2**21  # short recordings take no file handle, so hundreds can be open
_BLOCK_ROWS = 2**16


class Spool:
    """An append-only array in a private temporary file, which is deleted with this object."""

    def __init__(self, width: int, dtype: DTypeLike = np.float32) -> None:
        self.n_rows = 0
        self._width = width
        self._dtype = np.dtype(dtype)
        self._lock = threading.Lock()
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, rows: Floats) -> None:
        """Add (n_rows, width) values."""
        with np.errstate(over="ignore", invalid="ignore"):
            content = rows.astype(self._dtype).tobytes()
        try:
            with self._lock:
                self._file.seek(0, 2)
                self._file.write(content)
                self._file.flush()
        except OSError as error:
            raise WorkloadError(
                f"Cannot unpack the samples into {gettempdir()}: {error.strerror}. "
                "Free some space there, or set TMPDIR to another folder."
            ) from error
        self.n_rows += len(rows)

    def read(self, start: int, stop: int) -> Floats:
        """These rows as (width, stop - start)."""
        row_bytes = self._width * self._dtype.itemsize
        with self._lock:
            self._file.seek(start * row_bytes)
            content = self._file.read((stop - start) * row_bytes)
        return np.frombuffer(content, self._dtype).reshape(-1, self._width).T

    def head(self) -> Floats:
        """The first block of rows, as (width, n_rows)."""
        return self.read(0, min(_BLOCK_ROWS, self.n_rows))

    def blocks(self) -> Iterator[tuple[int, Floats]]:
        """All rows, a block at a time, each with the number of its first row."""
        for first in range(0, self.n_rows, _BLOCK_ROWS):
            yield first, self.read(first, min(first + _BLOCK_ROWS, self.n_rows))
