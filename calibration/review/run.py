"""One recorded run, opened for review. Nothing is decoded again: it holds what was published."""

from dataclasses import dataclass
from functools import cache
from operator import itemgetter
from pathlib import Path

from calibration.blocks.account import account_of
from calibration.readers import LATER_RUNS, open_parts
from calibration.recording import BASELINE_MARKER, ReadOptions, Recording
from calibration.recording.folders import check_folder
from calibration.recording.provenance import provenance_or_blank, read_log
from calibration.recording.recording import markers_through
from calibration.review.eeg import ClockedEeg
from calibration.review.logs import StoredEvent, read_logs, time_of
from calibration.review.measures import RunMeasures
from calibration.review.states import States, after_their_readings, episodes, is_override
from models.errors import WorkloadError
from models.model_file import load_model


@dataclass(frozen=True)
class TimedBlock:
    """A block of the run's account, in Unix seconds. `remark` says why it is not whole."""

    name: str
    start: float
    end: float
    remark: str | None


class ReviewedRun:
    """All times are Unix seconds. `remarks` name whatever is missing or was left out.

    A damaged file costs only what it held: the readings open without the EEG, and the reverse.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.remarks: list[str] = []
        self.origin = provenance_or_blank(folder)
        self.readings, events, self.measures = read_logs(folder, self.remarks)
        parts = self._open_parts()
        self.eeg = ClockedEeg(parts, self.readings)
        timed = ((self.eeg.time_of(one.onset) + one.shift, one) for one in markers_through(parts))
        self.markers = sorted(timed, key=itemgetter(0))
        self.blocks = self._blocks(parts) if parts else []
        self.events = after_their_readings(events or self._events_from_markers(), self.readings)
        for event in self.events:
            if event.type == "automation" and is_override(event.kind, event.reason):
                event.kind = "override"
        times = [
            *map(time_of, self.readings[:1] + self.readings[-1:]),
            *map(time_of, self.events[:1] + self.events[-1:]),
            *(float(time) for segment in self.eeg.segments for time in segment.times[[0, -1]]),
        ]
        if not times:
            raise WorkloadError(f"{folder} holds nothing to review. {' '.join(self.remarks)}")
        if not self.readings:
            self.remarks.append("The folder holds no readings, so it has no index to show.")
        self.start, self.end = min(times), max(times)
        states = States(self.readings, self.events, self.origin.policy, cache(self._is_barred))
        self.states = states.between(self.start, self.end)
        self.episodes = episodes(self.states)
        self.levels = self._levels()
        self.compare = RunMeasures(self.measures, self.eeg).compare

    def _open_parts(self) -> list[Recording]:
        try:
            parts = open_parts(self.folder, ReadOptions(salvage=True))
        except WorkloadError as error:
            self.remarks += check_folder(self.folder).values()
            if any(self.folder.glob("part-*")):
                self.remarks.append(f"The EEG cannot be shown. {error}")
            return []
        notes = dict.fromkeys(note for part in parts for note in part.notes)
        self.remarks += [note for note in notes if not note.startswith(LATER_RUNS)]
        return parts

    def _blocks(self, parts: list[Recording]) -> list[TimedBlock]:
        """Those of the report, and also those that were broken off."""
        try:
            account = account_of(parts, folder=self.folder)
        except WorkloadError:  # a damaged log or description, which `remarks` name
            account = account_of(parts)
        aborted = [block for marker, block in account.notes if block and marker.kind == "abort"]

        def in_unix(seconds: float, clock: float) -> float:
            return self.eeg.time_of(seconds) + clock - account.clock.at(seconds)

        return [
            TimedBlock(
                one.condition, in_unix(one.start, one.began), in_unix(one.end, one.ended), one.cut
            )
            for one in sorted({*account.blocks, *aborted}, key=lambda block: block.began)
            if one.condition and one.ending and one.marker.label != BASELINE_MARKER
        ]

    def _events_from_markers(self) -> list[StoredEvent]:
        """For a folder that lacks its log of events."""
        types = {"note": "note", "fault": "note", "value": "value", "rating": "value"}
        return [
            StoredEvent(time, types.get(marker.kind, "marker"), marker.label, kind=marker.kind)
            for time, marker in self.markers
            if marker.kind not in ("baseline", "late")
        ]

    def _levels(self) -> list[str]:
        """From lowest to highest, as a reading's probabilities list them."""
        if not any(reading.level for reading in self.readings):
            return []
        chances = (reading.get("probabilities") for reading in read_log(self.folder, "reading"))
        return list(next((each for each in chances if isinstance(each, dict)), ()))

    def _is_barred(self) -> bool:
        """By its verdict alone, as in the releases whose logs do not say."""
        policy, file = self.origin.policy, self.origin.model
        if not (policy and file) or policy.allow_chance_model:
            return False
        try:
            return load_model(file).held_out.verdict == "chance"
        except WorkloadError as error:
            self.remarks.append(str(error))
            return False
