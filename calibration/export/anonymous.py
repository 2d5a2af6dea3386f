"""Takes out of an export whatever text could tell who was recorded, where or when."""

import platform
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from calibration.blocks.own_markers import NAMES_NOBODY
from calibration.blocks.rules import MarkerRules
from calibration.experiment.design.folder import find_study
from calibration.export.events import EventRow
from calibration.export.visits import Part, Visit
from calibration.manifest.from_markers import UNNAMED_PERSON
from calibration.recording import Marker
from calibration.recording.markers import STREAM_LOST_MARKER
from calibration.recording.provenance import read_log, read_provenance
from models.errors import WorkloadError
from models.model_file import load_model

_IDENTIFYING = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|(19|20)\d\d[01]\d[0-3]\d",  # dates
    r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.? (\d\d?\w*,? )?(19|20)\d\d",
    r"\b[12]\d{9}",  # Unix time
    r"(^|[\s:=;\"'(])[~.]*/\w|\w/\w[^/]*/\w|\\\w|://",  # paths and addresses
    r"\w@\w|\w\.[a-z][\w-]+\.[a-z]{2}|\d+\.\d+\.\d+\.\d+",  # e-mail, host names
    r"\w\S*(\s+[^\w\s]*\w\S*){3}",  # four words or more make a remark rather than a name
)
_ENDS = MarkerRules(heeds_ends=True)


class Anonymiser:
    """Replaces a whole label, and always the same way, so that conditions stay apart.

    Attributes
    ----------
    replaced : dict of str to str
        Each label's stand-in.
    kept : dict
        Its keys are the labels of conditions and values that stay.
    """

    def __init__(self, visits: Sequence[Visit], keep: Sequence[str] = ()) -> None:
        self.replaced: dict[str, str] = {}
        self.kept: dict[str, None] = {}
        self._keep = MarkerRules(ignored=tuple(keep))
        self._groups: dict[str, str] = {}
        self._stand_ins: dict[str, str] = {}
        names = {name for visit in visits for name in _names(visit) if name}
        patterns = [*_IDENTIFYING, *_name_patterns({*names, platform.node().partition(".")[0]})]
        self._identifying = re.compile("|".join(patterns), re.IGNORECASE)
        self._typed = {label for visit in visits for label in _typed_labels(visit)}

    def visit(self, visit: Visit) -> Visit:
        """Without notes, reasons, dates, the model's ID, and the names of groups."""
        number = f"group-{len(self._groups) + 1}"
        group = visit.group and self._groups.setdefault(visit.group, number)
        return replace(
            visit,
            parts=[self._part(part) for part in visit.parts],
            origin=replace(visit.origin, model_id=None),
            group=group,
            day=self._text(visit.day) if isinstance(visit.day, str) else visit.day,
            excluded=[(start, "reason withheld") for start, _ in visit.excluded],
        )

    def _part(self, part: Part) -> Part:
        recording = part.recording
        own = tuple(m for m in recording.markers if m.kind in ("baseline", "late"))
        plain = tuple(replace(m, label=f"workload/{m.kind}") for m in own)
        recording = replace(recording, markers=plain, start_time=None, gap_times=())
        events = [self._row(row) for row in part.events if row.kind != "note"]
        return replace(part, recording=recording, events=events)

    def _row(self, row: EventRow) -> EventRow:
        if row.label == STREAM_LOST_MARKER:  # it tells that the block was cut short
            return row
        if row.kind in ("fault", "end", "abort"):
            return replace(row, label="fault" if row.kind == "fault" else "end")
        if row.kind == "trial" and NAMES_NOBODY.fullmatch(row.label):
            return row
        details = {k: self._text(v) if isinstance(v, str) else v for k, v in row.details.items()}
        label = self._text(row.label)
        if label == row.label and row.kind in ("marker", "condition", "value"):
            self.kept[label] = None
        if label != row.label and _ENDS.takes_as_end(Marker(0, row.duration, row.label, row.kind)):
            label += "_end"
        return replace(row, label=label, details=details)

    def _text(self, text: str) -> str:
        if self._keep.ignores(text) or not (text in self._typed or self._identifying.search(text)):
            return text
        stand_in = f"label-{len(self._stand_ins) + 1}"
        self.replaced[text] = self._stand_ins.setdefault(text.casefold(), stand_in)
        return self.replaced[text]


def _names(visit: Visit) -> Iterator[str | None]:
    """Everyone whom the recording, its model or its study names."""
    origin = visit.origin
    yield from (visit.person, origin.person, origin.operator)
    with suppress(WorkloadError):
        yield load_model(origin.model).owner if origin.model else None
    if study := find_study(visit.source):
        yield from (participant.id for participant in study.design.participants)


def _name_patterns(names: Iterable[str]) -> Iterator[str]:
    """A short name counts only as a whole word, or "ann" would take "planning" with it."""
    words = {word for name in names for word in (name, *re.findall(r"[^\W\d_]{3,}", name))}
    for word in words - {"default", "sub", UNNAMED_PERSON}:
        if len(word) >= 5:
            yield re.escape(word)
        elif len(word) > 1 and not word.isdecimal():
            yield rf"(?<![^\W\d_]){re.escape(word)}(?![^\W\d_])"


def _typed_labels(visit: Visit) -> Iterator[str]:
    """Before recording format 3, a note was stored as a marker. The log tells which were typed."""
    for path in {part.recording.path for part in visit.parts}:
        if read_provenance(path).closed is None:
            for event in read_log(path, "event"):
                if event.get("type") == "marker" and event.get("reason") == "A marker was set.":
                    yield str(event.get("value"))
