"""Lines that hold nothing but plain numbers, read much faster than NumPy's parser reads them."""

import struct

import numpy as np
from numpy.typing import NDArray

from models.arrays import Floats, Ints

_WORD = 8  # digits that are converted at once, as the bytes of one 64-bit integer
_MOST_DIGITS = 15  # a float holds so many exactly
_PADDING = b"0" * 3 * _WORD  # lets the first cell be read backwards like any other
# Entry n keeps the values of a word's last n digits.
_LAST_DIGITS = np.array(
    [int.from_bytes(bytes(_WORD - n) + b"\x0f" * n, "little") for n in range(_WORD + 1)], np.uint64
)

Words = NDArray[np.uint64]


def plain_numbers(text: bytes, delimiter: str, decimal: str, width: int) -> Floats | None:
    """Lines of `width` numbers as an array, or None if they hold anything else."""
    table = _fixed_point(text, delimiter.encode(), decimal.encode(), width)
    if table is None:
        return _any_notation(text, delimiter.encode(), decimal.encode(), width)
    return table


def _fixed_point(text: bytes, separator: bytes, mark: bytes, width: int) -> Floats | None:
    """For numbers such as -12.340, where each column keeps to one count of decimals.

    A cell's digits make an exact integer, so one division gives the nearest float.
    """
    first, last = (
        [len(cell) - cell.rfind(mark) - 1 if mark in cell else 0 for cell in line.split(separator)]
        for line in (text[: text.find(b"\n")], text[text.rfind(b"\n", 0, -1) + 1 : -1])
    )
    if first != last or len(first) != width or max(first) >= _MOST_DIGITS or text[-1:] != b"\n":
        return None
    decimals = np.array(first)
    has_mark = decimals > 0
    characters = np.frombuffer(_PADDING + text, np.uint8)
    is_line_end = characters == ord("\n")
    ends: Ints = np.flatnonzero(is_line_end | (characters == ord(separator)))
    n_rows = np.count_nonzero(is_line_end)
    if len(ends) != n_rows * width or not is_line_end[ends[width - 1 :: width]].all():
        return None

    starts = np.concatenate([[len(_PADDING)], ends[:-1] + 1]).reshape(n_rows, width)
    ends = ends.reshape(n_rows, width)
    is_negative = characters.take(starts) == ord("-")
    n_digits = ends - starts - is_negative - has_mark
    most = n_digits.max()
    # With every mark in its place, the count shows that all other characters are digits.
    n_others = ends.size + n_rows * np.count_nonzero(has_mark) + np.count_nonzero(is_negative)
    if (
        most > _MOST_DIGITS
        or (n_digits.min(axis=0) < np.maximum(decimals, 1)).any()
        or ((characters.take(ends - (decimals + 1)) == ord(mark)) != has_mark).any()
        or np.count_nonzero(characters - np.uint8(ord("0")) > 9) != n_others
    ):
        return None

    after_mark = np.where(has_mark, decimals, 2 * _WORD)
    whole = _last_digits(characters, ends, n_digits, after_mark)
    if most > _WORD:
        higher = _last_digits(characters, ends - _WORD, n_digits - _WORD, after_mark - _WORD)
        whole += higher * np.uint64(10**_WORD)
    values: Floats = whole.view(np.int64) / 10.0**decimals
    values *= 1 - 2 * is_negative.view(np.int8)
    return values


def _last_digits(characters: NDArray[np.uint8], ends: Ints, counts: Ints, decimals: Ints) -> Words:
    """The number that up to eight digits before each end make, passing over the decimal mark."""
    overlapping = np.ndarray(len(characters) - _WORD + 1, "<u8", characters, strides=(1,))
    earlier = overlapping[ends - (_WORD + 1)]
    words: Words = earlier >> np.uint64(8)
    words |= characters.take(ends - 1).astype(np.uint64) << np.uint64(56)
    after_mark = _LAST_DIGITS.take(decimals, mode="clip")
    words &= after_mark
    words |= earlier & ~after_mark
    words &= _LAST_DIGITS.take(counts, mode="clip")
    # Neighbours merge: eight digits into four pairs, two fours and one number.
    for digits, kept in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
        words *= np.uint64(1 + (10**digits << 8 * digits))
        words >>= np.uint64(8 * digits)
        words &= np.uint64(kept)
    return words


def _any_notation(text: bytes, separator: bytes, mark: bytes, width: int) -> Floats | None:
    """As one JSON list, since pydantic's parser is strict, and twice as fast as NumPy's."""
    from pydantic_core import from_json

    skeleton = text.translate(None, b"0123456789+-eE ".replace(separator, b"") + mark)
    n_rows = len(skeleton) // width
    if not n_rows or skeleton != (separator * (width - 1) + b"\n") * n_rows:
        return None
    listed = text[:-1].translate(bytes.maketrans(separator + b"\n" + mark, b",,."))
    try:
        packed = struct.pack(f"{n_rows * width}d", *from_json(b"[%b]" % listed))
    except (ValueError, struct.error):
        return None
    return np.frombuffer(packed).reshape(n_rows, width)
