"""The study's state, and what each of the page's buttons does."""

import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from calibration.blocks.late_ratings import LATE_RATINGS_NAME
from calibration.experiment.design.folder import STUDY_FILE, StudyFolder
from calibration.experiment.design.study_file import NO_PROTOCOL, SetUp
from calibration.session.protocols import BUILT_IN, load_protocol
from models.errors import WorkloadError
from models.user_input.validation import validated
from monitor.apps.study.activity import Activity, Reporting
from monitor.apps.study.calibrating import Calibrating
from monitor.apps.study.changes import (
    Action,
    change_participant,
    merged_set_up,
    note_finished_days,
    shown_set_up,
)
from monitor.apps.study.checking_up import CheckingUp
from monitor.apps.study.checks import Checking
from monitor.apps.study.late_rating import LateRating
from monitor.apps.study.progress import Progress
from monitor.apps.study.recording import RecordingRun
from monitor.apps.study.review import person_view
from monitor.apps.study.run_plan import plan_run
from monitor.settings import Settings
from monitor.sources import make_source
from monitor.web.study import Screen

# The actions that begin an activity, and its kind.
_KINDS = {
    "checkup": "check-up",
    "calibrate": "calibration",
    "check": "check",
    "prepare": "preparation",
    "record": "recording",
    "rate": "rating",
    "report": "report",
}


class Desk:
    """Any thread may call it. One keeps calling `tick`.

    `settings` hold what is not in the study's set-up, such as the broker and the policy.
    """

    def __init__(self, study: StudyFolder, settings: Settings) -> None:
        self.study, self._settings = study, settings
        self.activity: Activity | None = None
        self.revision = 0  # counts the changes to `overview`
        self.outcome: dict[str, Any] | None = None  # of the activity that ended last
        self.problem: str | None = None  # why the folder cannot be read at present
        self._lock = threading.RLock()
        self._ending: Activity | None = None  # stopped, but it may still hold the headset
        self._refresh()

    def _refresh(self) -> None:
        """Raises WorkloadError, and then the page keeps what it showed."""
        self._read_at = _written_at(self.study.root / STUDY_FILE)
        now = self.activity
        live_since = now.began if isinstance(now, RecordingRun) and not now.wait(0) else None
        try:
            self.study.reload()
            progress = self._progress = Progress(self.study, live_since)
        except WorkloadError as error:
            self.problem = str(error)
            raise
        self.problem = None
        self.overview = {
            "name": self.study.root.name,
            "folder": str(self.study.root),
            "is_set_up": self.study.is_set_up,
            "set_up": shown_set_up(progress),
            "protocols": list(BUILT_IN),
            "people": [progress.row(person) for person in progress.people],
            "notices": progress.notices,
            "report": self._report(),
        }
        self.revision += 1

    def _result_files(self) -> list[str]:
        results = self.study.results
        files = (file for file in results.rglob("[!.]*") if file.is_file())
        return sorted(file.relative_to(results).as_posix() for file in files)

    def result_file(self, name: str) -> Path | None:
        """One of the files that the report wrote, by its path from the report's folder."""
        return self.study.results / name if name in self._result_files() else None

    def _report(self) -> dict[str, Any] | None:
        page = self.study.results / "report.html"
        if not page.is_file():
            return None
        made = page.stat().st_mtime
        runs = [run for own in self._progress.runs.values() for run in own]
        changes = [self._read_at, *(run.origin.started for run in runs)]
        changes += (_written_at(run.folder / LATE_RATINGS_NAME) for run in runs)
        is_stale = any(change and change > made for change in changes)
        return {"made": made, "is_stale": is_stale, "files": self._result_files()}

    def person(self, person: str) -> dict[str, Any] | None:
        """A participant's panel; None for an unknown ID."""
        progress = self._progress
        return person_view(progress, person) if person in progress.people else None

    def activity_view(self) -> dict[str, Any] | None:
        """What is going on now."""
        if (now := self.activity) is None:
            return None
        facts = {"kind": now.kind, "person": now.person, "day": now.day}
        return {**now.view(), **facts, "stopping": now.stop.is_set()}

    def live_view(self) -> dict[str, Any]:
        """All that may change between two revisions."""
        return {"activity": self.activity_view(), "outcome": self.outcome, "problem": self.problem}

    @property
    def screen(self) -> Screen:
        """What the participant's screen should show."""
        return now.screen if (now := self.activity) else Screen()

    def participants_view(self) -> dict[str, Any]:
        """The message or the questions on the participant's screen."""
        return (self.activity or Activity()).participants_view()

    def answer(self, question: object, values: object) -> None:
        """Store the participant's answer to an open question. Raises WorkloadError."""
        if now := self.activity:
            now.answer(question, values)

    def obey(self, message: dict[str, Any]) -> None:
        """Do what a button asks. Raises WorkloadError to refuse it."""
        asked = validated(Action, message, "That request")
        with self._lock:
            activity = self.activity
            if asked.action == "stop":
                if activity:
                    activity.stop.set()
            elif asked.action == "skip":
                if isinstance(activity, LateRating):
                    activity.skip()
            elif asked.action == "note":
                if not isinstance(activity, RecordingRun):
                    raise WorkloadError("A note goes into a recording, and none is running.")
                activity.send({"command": "note", "text": asked.text})
            elif asked.action in _KINDS:
                self._begin(asked)
            else:
                if asked.action != "refresh":
                    self._change(asked)
                self._refresh()

    def _change(self, asked: Action) -> None:
        if self.activity and (asked.action == "set_up" or asked.person == self.activity.person):
            raise WorkloadError(f"Finish the {self.activity.kind} first.")
        self.study.reload()
        if asked.action == "set_up":
            values = merged_set_up(Progress(self.study), asked)
            self._check_set_up(validated(SetUp, values, "The set-up"))
            self.study.set_up(values)
        else:
            change_participant(self.study, asked)

    def _check_set_up(self, wanted: SetUp) -> None:
        """A mistake should show now, and not with the first participant in the chair."""
        make_source(wanted.source, self._settings.source_options())
        if wanted.protocol != NO_PROTOCOL:
            task = load_protocol(self.study.protocol(wanted.protocol)).task
            if task == "markers" and not wanted.markers:
                raise WorkloadError("That protocol takes its blocks from markers. Name the stream.")

    def _begin(self, asked: Action) -> None:
        earlier = self.activity
        if earlier and not isinstance(earlier, Checking):
            is_same = (earlier.person or "", earlier.day or 1) == (asked.person, asked.day)
            if is_same and earlier.kind == _KINDS[asked.action] and not earlier.stop.is_set():
                return  # a double click
            whose = f" of {earlier.person}" if earlier.person else ""
            raise WorkloadError(f"The {earlier.kind}{whose} is still going on. Stop it first.")
        self._refresh()
        activity = Reporting(self.study) if asked.action == "report" else self._for_person(asked)
        if earlier:
            earlier.stop.set()
        activity.start(after=earlier or self._ending)
        self.activity, self.outcome = activity, None

    def _for_person(self, asked: Action) -> Activity:
        progress, person, settings = self._progress, asked.person, self._settings
        day = progress.day(person, asked.day)
        if not progress.design.participant(person):
            raise WorkloadError(f"{person} has no plan yet. Open the set-up, and save it.")
        if progress.design.exclusion_of(person):
            raise WorkloadError(f"{person} is excluded. Restore them first.")
        match asked.action:
            case "checkup":
                return CheckingUp(settings, self.study, person, day.number)
            case "prepare":
                return Checking(settings, progress, person, day)
            case "record":
                planned, order = plan_run(settings, progress, person, day)
                return RecordingRun(planned, progress.design, person, day.number, order)
            case "rate":
                return LateRating(progress, person)
        return Calibrating(settings, progress, person, day.number, asked.action == "check")

    def tick(self) -> None:
        """Wind up the activity if it has ended, and take in an edit of `study.toml`."""
        with self._lock:
            if _written_at(self.study.root / STUDY_FILE) != self._read_at:
                with suppress(WorkloadError):  # the page shows it as the problem
                    self._refresh()
            activity = self.activity
            # Looking for a headset takes seconds to give up, and the page need not wait for that.
            is_dropped = isinstance(activity, Checking) and activity.stop.is_set()
            if activity is None or not (is_dropped or activity.wait(0)):
                return
            failure = activity.failure
            try:
                self._note_progress(activity)
            except WorkloadError as error:
                failure = failure or str(error)
            self.outcome = {
                "kind": activity.kind,
                "person": activity.person,
                "failure": failure,
                "summary": activity.summary,
            }
            self.activity, self._ending = None, activity

    def _note_progress(self, activity: Activity) -> None:
        self._refresh()
        person, day = activity.person, activity.day
        if person is None or day is None:
            return
        if isinstance(activity, Calibrating) and activity.checks_the_day:
            self.study.mark_checked(person, day)
        elif isinstance(activity, RecordingRun):
            note_finished_days(self._progress, person)
        self._refresh()

    def close(self) -> None:
        """End the activity as its Stop button would, so that a recording is closed."""
        if activity := self.activity:
            activity.stop.set()
            # In slices, because Windows delivers no second Ctrl-C during an endless wait.
            while not (isinstance(activity, Checking) or activity.wait(0.5)):
                pass
            self.tick()


def _written_at(file: Path) -> float | None:
    try:
        return file.stat().st_mtime
    except OSError:
        return None
