"""An event in a recording, its kind, and how the monitor's own files store it."""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Real
from typing import Any
from urllib.parse import unquote

from models.errors import WorkloadError, check_type

# Every marker that the monitor itself sets begins so, and no task's marker does.
OWN_MARKER_PREFIX = "workload/"
BASELINE_MARKER = "workload/baseline"
LATE_MARKER = "workload/late"
END_MARKER = "end"
STREAM_LOST_MARKER = "marker stream lost"  # the label of the `end` that the monitor then sets
ISA_ASKED, ISA_MISSED = "isa/asked", "isa/missed"  # labels of trial markers
TLX_OF_EARLIER = "tlx/of-earlier-block"  # another: the ratings that follow are not of this block

MARKER_KINDS = (
    "marker", "condition", "end", "abort", "trial", "note", "value", "rating",
    "baseline", "late", "bad", "fault", "trigger",
)  # fmt: skip

TLX_SCALES = (
    "tlx_mental", "tlx_physical", "tlx_temporal", "tlx_performance", "tlx_effort", "tlx_frustration"
)  # fmt: skip
# A value with one of these names is a rating, with its lowest and highest number.
RATING_RANGES = {"isa": (1, 5)} | dict.fromkeys(TLX_SCALES, (0, 100))

# These only mark a moment, so a task may also send them as the text of an LSL marker.
MARKING_COMMANDS = ("marker", "condition", "end", "trial", "note", "values")

_OWN_KINDS = {BASELINE_MARKER: "baseline", LATE_MARKER: "late"}
_MNE_BAD = re.compile(r"(BAD|EDGE)([_ ].*)?")
# BrainVision escapes only the comma, as \1. What else would not survive a line is \x{CODE}:
# control characters, surrogates, outer spaces, and a backslash that would begin an escape.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]|\A\s|\s\Z|\\(?=1|x\{)")
_ESCAPE = re.compile(r"\\1|\\x\{((?:10|[0-9a-f])?[0-9a-f]{1,4})\}")
_JOINS = ("BAD boundary", "EDGE boundary")


@dataclass(frozen=True)
class Marker:
    """An annotation, a trigger or another event in a recording.

    Attributes
    ----------
    onset : float
        Seconds of signal from the first sample.
    duration : float
        In seconds; 0 for a moment.
    label : str
        Its text or code.
    kind : str
        One of `MARKER_KINDS`, which docs/outputs.md explains. `marker` is one whose sender did
        not say what it stands for. Without a kind, the label is read as an annotation of MNE's
        would be: `BAD_blink` is `bad`.
    value : float, optional
        The number of a `value` or a `rating`.
    shift : float
        Seconds on the clock from its sample to the event itself. It is 0 unless the event fell in
        a gap in the EEG: it then stands on the first sample after the gap, or on the last of all.
    """

    onset: float
    duration: float
    label: str
    kind: str = ""
    value: float | None = None
    shift: float = field(default=0.0, compare=False, repr=False)

    def __post_init__(self) -> None:
        check_type("Marker.onset", self.onset, Real, "seconds, such as 12.5")
        check_type("Marker.duration", self.duration, Real, "seconds, or 0 for a moment")
        check_type("Marker.label", self.label, str, 'text, such as "7"')
        check_type("Marker.value", self.value, Real | None, "a number")
        if not self.kind:
            is_bad = _MNE_BAD.fullmatch(self.label)
            object.__setattr__(
                self, "kind", "bad" if is_bad else kind_of_text(self.label, self.duration)
            )
        if self.kind not in MARKER_KINDS:
            raise WorkloadError(
                f"There is no marker kind {self.kind!r}. Give one of {', '.join(MARKER_KINDS)}."
            )


def kind_of_text(label: str, duration: float = 0.0) -> str:
    """The kind of a marker that comes as bare text. Only `end` and `workload/...` are reserved."""
    if label.startswith(OWN_MARKER_PREFIX):
        return _OWN_KINDS.get(label, "trial")
    return "end" if label.casefold() == END_MARKER and not duration else "marker"


def is_command(text: str) -> bool:
    """Whether the text of an LSL marker is meant as a command in JSON."""
    return text.startswith("{") and '"command"' in text


def command_markers(command: Mapping[str, Any], onset: float) -> list[Marker]:
    """The markers that one of `MARKING_COMMANDS` sets."""
    match command["command"]:
        case "values":
            return [
                Marker(onset, 0.0, name, "rating" if name in RATING_RANGES else "value", number)
                for name, number in command["values"].items()
                if number is not None
            ]
        case "marker":
            label, kind = command["label"], kind_of_text(command["label"])
        case "note":
            label, kind = command["text"], "note"
        case "end":
            label, kind = END_MARKER, "abort" if command.get("abort") else "end"
        case _:
            label, kind = command["label"], command["command"]
    return [Marker(onset, 0.0, label, kind)]


def marker_fields(marker: Marker) -> str:
    """A .vmrk line's type and description. The type is the kind, or `Comment` for bare text."""
    is_bare = marker.value is None and marker.kind == kind_of_text(marker.label, marker.duration)
    text = marker.label
    if marker.kind in ("value", "rating"):
        text += f"={'' if marker.value is None else float(marker.value)}"
    text = _UNSAFE.sub(lambda unsafe: f"\\x{{{ord(unsafe[0]):x}}}", text).replace(",", "\\1")
    return f"{'Comment' if is_bare else marker.kind.capitalize()},{text}"


def stored_marker(onset: float, duration: float, type_: str, text: str, version: int) -> Marker:
    """The marker that a .vmrk line of this recording format stands for."""
    if version < 3:
        label = unicodedata.normalize("NFC", unquote(text, errors="surrogatepass"))
        # A task's marker had no duration, so one that has is an annotation of a replayed file.
        is_annotation = duration or label in _JOINS
        return Marker(onset, duration, label, "" if is_annotation else kind_of_text(label))
    label = _ESCAPE.sub(lambda code: chr(int(code[1], 16)) if code[1] else ",", text)
    kind = type_.lower() if type_.lower() in MARKER_KINDS else kind_of_text(label, duration)
    value = None
    if kind in ("value", "rating") and "=" in label:
        label, _, number = label.rpartition("=")
        with suppress(ValueError):
            value = float(number)
    return Marker(onset, duration, label, kind, value)
