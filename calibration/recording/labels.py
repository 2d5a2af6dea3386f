"""Normalises the text of markers and levels, so that labels that look alike are equal."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from itertools import islice

# As `errors=` of a UTF-8 decoder: a byte that is not UTF-8 is read as Windows-1252.
STRAY_BYTES = "workload-stray-bytes"

# Control characters, soft hyphens, zero-width spaces, marks of direction and of byte order.
_INVISIBLE = re.compile(r"[\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u200b\u200e\u200f\u2060\ufeff]")
_FROM_A_BYTE = re.compile(f"[{bytes(range(0x80, 0x100)).decode('cp1252', errors='replace')}]+")
_MOST_COMPARED = 500
_MOST_NOTES = 5


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(STRAY_BYTES, _as_windows_1252)


def clean_label(label: str | bytes) -> str:
    """A label in composed Unicode form (NFC), without invisible characters or outer spaces."""
    text = label.decode(errors=STRAY_BYTES) if isinstance(label, bytes) else label
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text).replace("\xa0", " ")).strip()


def label_notes(labels: Iterable[str]) -> list[str]:
    """A note for each clean label that a stray byte has damaged, or may have split from another."""
    distinct = list(islice(dict.fromkeys(labels), _MOST_COMPARED))
    notes, paired = [], set()
    for label in distinct:
        if label in paired or not _FROM_A_BYTE.search(label):
            continue
        alike = re.compile(".?".join(map(re.escape, _FROM_A_BYTE.split(label, maxsplit=4))))
        twin = next((other for other in distinct if other != label and alike.fullmatch(other)), "")
        if twin:
            paired.add(twin)
            notes.append(
                f"The labels {twin!r} and {label!r} are read as two. If they are one, a stray "
                "byte or a slip has split it: mend the file."
            )
        elif "\ufffd" in label:
            notes.append(f"The label {label!r} holds a byte that is not text. Mend the file.")
    return notes[:_MOST_NOTES]
