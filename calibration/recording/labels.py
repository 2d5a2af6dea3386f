"""Normalises the text of markers and levels, so that labels that look alike are equal."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import islice

# As `errors=` of a UTF-8 decoder: a byte that is not UTF-8 is read as Windows-1252.
STRAY_BYTES = "workload-stray-bytes"

# Control characters, soft hyphens, zero-width spaces, marks of direction and of byte order.
_INVISIBLE = re.compile(r"[\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u200b\u200e\u200f\u2060\ufeff]")
_FROM_A_BYTE = re.compile(f"[{bytes(range(0x80, 0x100)).decode('cp1252', errors='replace')}]+")
_NUMBER = re.compile(r"[+-]?(?:0|[1-9]\d{0,14})(?:\.(\d{0,40}))?(?:e[+-]?\d{1,2})?", re.IGNORECASE)
_PADDED_DECIMALS = 6  # as %f writes; with fewer, 1.10 may be a name and not a number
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


def marker_label(label: str | bytes) -> str:
    """A clean label. A code that a program padded with zeros, as in 111.000000, becomes 111."""
    label = clean_label(label)
    number = _NUMBER.fullmatch(label)
    return f"{float(label):.15g}" if number and len(number[1] or "") >= _PADDED_DECIMALS else label


def same_number(first: str, second: str) -> bool:
    """Whether two labels are one whole number in two spellings, such as 11 and 11.0."""
    if not (_NUMBER.fullmatch(first) and _NUMBER.fullmatch(second)):
        return False
    return float(first) == float(second) and float(first).is_integer()


def marker_channel(labels: Sequence[str], stream_name: str) -> tuple[int, str | None]:
    """Which channel of an LSL marker stream holds the marker, and a note if others are left out."""
    # EmotivPRO's marker stream has times on either side of the value.
    names = [label.casefold() for label in labels]
    if "markervalue" in names:
        return names.index("markervalue"), None
    note = f"Only the first of the {len(names)} channels of '{stream_name}' gives markers."
    return 0, note if len(names) > 1 else None


def is_own_stream(name: str) -> bool:
    """Whether an LSL stream of this name carries a monitor's own events, and not a task's."""
    return name.startswith("Workload-") and name.endswith(("-Events", "-State"))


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
