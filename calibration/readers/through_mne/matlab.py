"""The samples inside a one-file EEGLAB data set, a piece at a time. MNE loads them all at once."""

import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from calibration.readers.spool import Spool

_LITTLE_ENDIAN_LEVEL_5 = b"\x00\x01IM"
_MATRIX, _COMPRESSED = 14, 15
_FLOAT_TYPES = {7: "<f4", 9: "<f8"}
_BLOCK_BYTES = 2**20

Read = Callable[[int], bytes]


def spool_matrix(path: Path, name: str, shape: tuple[int, int]) -> Spool | None:
    """A top-level float matrix of a MAT file, by columns. None if it is stored another way."""
    with path.open("rb") as file:
        if file.read(128)[124:] != _LITTLE_ENDIAN_LEVEL_5:
            return None
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack("<II", tag)
            end = file.tell() + size
            read: Read = file.read
            if kind == _COMPRESSED:
                read = _inflating(file)
                kind, _ = struct.unpack("<II", read(8))
            if kind == _MATRIX:
                _flags, dimensions, found = (_element(read) for _ in range(3))
                if found == name.encode() and dimensions == struct.pack("<ii", *shape):
                    return _spool(read, *shape)
            file.seek(end)
    return None


def _element(read: Read) -> bytes:
    tag = read(8)
    kind, size = struct.unpack("<II", tag)
    if kind >> 16:  # up to four bytes are kept inside the tag
        return tag[4 : 4 + (kind >> 16)]
    return read(min(size + -size % 8, _BLOCK_BYTES))[:size]


def _spool(read: Read, n_rows: int, n_columns: int) -> Spool | None:
    kind, _ = struct.unpack("<II", read(8))
    if kind not in _FLOAT_TYPES:
        return None
    dtype = np.dtype(_FLOAT_TYPES[kind])
    spool = Spool(n_rows)
    step = max(1, _BLOCK_BYTES // (n_rows * dtype.itemsize))
    for first in range(0, n_columns, step):
        count = min(step, n_columns - first)
        content = read(count * n_rows * dtype.itemsize)
        spool.append(np.frombuffer(content, dtype).reshape(count, n_rows))
    return spool


def _inflating(file: BinaryIO) -> Read:
    inflater = zlib.decompressobj()

    def read(size: int) -> bytes:
        content = b""
        while len(content) < size and not inflater.eof:
            packed = inflater.unconsumed_tail or file.read(2**16)
            piece = inflater.decompress(packed, size - len(content))
            if not (packed or piece):
                break
            content += piece
        return content

    return read
