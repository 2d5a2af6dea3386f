"""Text as people save it: any byte-order mark, UTF-16, a legacy code page, any line ends."""

import codecs
import logging
import re
from contextlib import suppress
from pathlib import Path

from calibration.recording.limits import MAX_TEXT_BYTES
from models.errors import WorkloadError

logger = logging.getLogger(__name__)

# UTF-32 first: its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNATURES = {
    b"PK\x03\x04": "a zip archive, such as a spreadsheet workbook or a model",
    b"\xd0\xcf\x11\xe0": "an old Office document",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy array",
    b"MATLAB ": "a MATLAB file",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# In Western text, accented letters stand among plain ones and rarer signs stand apart from words.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{3}|[\ufffdƒ†‡‰¤¥¦¨¬¯¹¼½¾ÐÞðþ\u02c6\u2039\u203a\u02dc\xb8]"
    r"|[£³±¶•™][A-Za-z]|[A-Za-z][£³±¶•]"
    r"|(?<![A-Za-z])[À-ÿ]{2}(?![A-Za-z])"
)


def read_head(path: Path, size: int) -> bytes:
    """The first bytes of a file, or a message that says why there are none."""
    try:
        if path.is_dir():
            raise WorkloadError(f"{path} is a folder. Name a file in it.")
        if path.exists() and not path.is_file():
            raise WorkloadError(f"{path} is a pipe or a device. Save the data to a file first.")
        with path.open("rb") as file:
            head = file.read(size)
    except FileNotFoundError:
        raise WorkloadError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise WorkloadError(f"Cannot read {path}: {error.strerror}.") from error
    return head


def find_encoding(path: Path, head: bytes, encoding: str | None = None) -> str | None:
    """The encoding that the file marks or the user gave; None means UTF-8 or a code page.

    Raises WorkloadError if the bytes are not text.
    """
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            raise WorkloadError(f"{path} is {kind}, not text. Unpack it, or export it as text.")
    found = next((name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark)), None)
    found = found or _unmarked_utf16(head[:4096]) or _known(encoding)
    start = head[:4096].decode(found or "latin-1", errors="ignore").rstrip("\x00")
    if _CONTROL.search(start):
        raise WorkloadError(
            f"{path} holds binary data, not text. Check that it is the right file. If it is a "
            "recording, its format is not read: export it as EDF."
        )
    return found


def read_text(path: Path, encoding: str | None = None) -> str:
    """The whole of a small text file, with `\\n` for every line end."""
    content = read_head(path, MAX_TEXT_BYTES + 1)
    if len(content) > MAX_TEXT_BYTES:
        raise WorkloadError(
            f"{path} is larger than {MAX_TEXT_BYTES // 2**20} MB. Check that it is the right file."
        )
    found = find_encoding(path, content, encoding)
    if found in (None, encoding) and b"\x00" not in content[:4096]:
        # One --encoding serves several files, and valid UTF-8 is never a code page by accident.
        with suppress(UnicodeError):
            return _tidy(content.decode("utf-8-sig"))
    if found is None:
        return _read_as_western(path, content)
    try:
        return _tidy(content.decode(found))
    except UnicodeError as error:
        raise WorkloadError(
            f"{path} is cut short or is not {found} text. Save it again as UTF-8."
        ) from error


def _tidy(text: str) -> str:
    return re.sub(r"\r*\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a\x00")


def _known(encoding: str | None) -> str | None:
    if encoding is None:
        return None
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise WorkloadError(
            f"There is no encoding called {encoding!r}. Give one such as cp1252, cp1251 or cp932."
        ) from None
    return encoding


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _read_as_western(path: Path, content: bytes) -> str:
    mixed = _tidy(content.decode("utf-8", errors="replace"))
    if len(re.findall(r"[^\x00-\x7f\ufffd]", mixed)) > mixed.count("\ufffd"):
        line = mixed.count("\n", 0, mixed.index("\ufffd")) + 1
        raise WorkloadError(
            f"{path}, line {line} has a character that is not UTF-8, unlike the rest of the file. "
            "Type it again, or name the file's code page with --encoding."
        )
    text = _tidy(content.decode("cp1252", errors="replace"))
    doubt = _NOT_WESTERN.search(text)
    first = doubt or re.search(r"[^\x00-\x7f]", text)
    line = text.count("\n", 0, first.start() if first else 0) + 1
    shown = text.split("\n")[line - 1][:80]
    if doubt:
        raise WorkloadError(
            f"{path}, line {line}: {shown!r} is not UTF-8, and the file does not say which code "
            "page it is in. Save it as UTF-8, or name the code page, such as --encoding cp1251."
        )
    logger.warning(
        "%s is not UTF-8, so it was read as Windows-1252. If line %d should not be %r, save the "
        "file as UTF-8 or give --encoding.",
        *(path, line, shown),
    )
    return text
