"""A recorded folder's markers, completed from its log, its description and its late ratings."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path

from calibration.blocks.aid import as_the_page_gave, logged_assistance
from calibration.blocks.block import RunBlock, block_at
from calibration.blocks.gaps import recording_gaps, with_true_times
from calibration.blocks.late_ratings import read_late_ratings
from calibration.blocks.log import RunLog, read_run_log
from calibration.blocks.own_markers import (
    AID,
    DECIDED,
    GIVEN,
    KILLED,
    PARTNER,
    SCENARIO,
    clock_of,
    dated_gaps,
    gap_markers,
    spans,
)
from calibration.blocks.rules import MarkerRules
from calibration.blocks.tracker import INSTANT, track
from calibration.recording import Marker, Recording
from calibration.recording.folders import check_folder
from calibration.recording.markers import END_MARKER
from calibration.recording.provenance import LOG_NAMES, SCENARIO_NAME, Provenance
from calibration.recording.recording import markers_through
from models.clock import Clock
from models.errors import WorkloadError

# Release 0.3.0 of the multitask marked a rest that was broken off with this note alone.
_REST_INTERRUPTED = "The rest was interrupted."


class RecordedMarkers:
    """`markers` count on through the parts. `remarks` name what was corrected or is not known."""

    def __init__(
        self, folder: Path, origin: Provenance, parts: Sequence[Recording], rules: MarkerRules
    ) -> None:
        self.markers = markers_through(parts)
        self.remarks: list[str] = []
        self._folder, self._origin, self._parts, self._rules = folder, origin, parts, rules
        self._seconds, self._step = sum(part.duration for part in parts), 1 / parts[-1].sfreq
        self._last = self._seconds - self._step
        self._has_scenario = (folder / SCENARIO_NAME).is_file()
        if self._has_scenario:
            self.markers = [Marker(0.0, 0.0, SCENARIO), *_with_aborted_rests(self.markers)]
        if log := self._read_log():
            self._add_gaps(log)
        self._clock = clock_of(parts, self.markers)
        if origin.closed is False:
            self.markers.append(Marker(self._last, 0.0, KILLED))
        if log:
            self._add_aid(log)
        self._add_late_ratings()

    def _read_log(self) -> RunLog | None:
        if LOG_NAMES["event"] in check_folder(self._folder):
            self.remarks.append("Its log is not whole, so the aid that was given is not known.")
        elif self._origin.version is not None:  # format 1 does not say when its events came
            has_gaps = any(part.gaps for part in self._parts) or len(self._parts) > 1
            has_gaps |= bool(self._origin.losses)
            return read_run_log(self._folder, has_gaps=has_gaps, gaps=dated_gaps(self._parts))
        return None

    def _add_gaps(self, log: RunLog) -> None:
        gaps = recording_gaps(self._parts, log, self._origin.losses)
        if (clock := Clock(gaps)).gaps or not self._origin.closed:
            self.markers = with_true_times(self.markers, log, clock, self._seconds, self._step)
        self.markers += gap_markers(gaps, self._last)

    def _add_aid(self, log: RunLog) -> None:
        clock, origin = self._clock, self._origin
        aid = logged_assistance(
            log, self.markers, clock, clock.at(self._seconds), has_decided=origin.closed is not None
        )
        # A run with no model and no control condition had no automation at all.
        if not (given := aid.given) or not (given.changes or origin.model_id):
            return
        if self._has_scenario:
            given = as_the_page_gave(given, self._tasks(), self.markers, clock)
        # A series that is known and never left `unknown` needs a span too.
        decided = (aid.decided.changes or [(0.0, "unknown")]) if aid.decided else []
        series = (given.changes or [(0.0, "unknown")], decided, aid.kinds, aid.partners)
        for prefix, changes in zip((GIVEN, DECIDED, AID, PARTNER), series, strict=True):
            self.markers += spans(prefix, changes, clock, self._last, self._seconds)
        self.remarks += log.ran_out

    def _add_late_ratings(self) -> None:
        try:
            late = read_late_ratings(self._folder)
        except WorkloadError as error:
            self.remarks.append(f"{error} Until then its ratings are left out.")
            return
        tasks = self._tasks() if late else []
        for start, values in late.items():
            if not values:  # the question was skipped
                continue
            if (block := block_at(tasks, start)) is None:
                self.remarks.append(f"No block starts at {start:g} s, so late ratings are unused.")
                continue
            shift = block.ended - self._clock.at(block.end) + 2 * INSTANT
            for name, value in values.items():
                self.markers.append(Marker(block.end, 0.0, name, "rating", value, shift))
            self.remarks.append(f"The block {block.condition!r} was rated after the run.")

    def _tasks(self) -> list[RunBlock]:
        found = track(self.markers, self._seconds, self._rules, self._clock.at)
        return [block for block in found.blocks if not block.is_rest]


def _with_aborted_rests(markers: Sequence[Marker]) -> Iterator[Marker]:
    for marker, following in zip_longest(markers, markers[1:]):
        yield marker
        is_broken_off = marker.kind == "note" and marker.label.endswith(_REST_INTERRUPTED)
        if is_broken_off and not (following and following.kind == "abort"):
            yield Marker(marker.onset, 0.0, END_MARKER, "abort")
