"""The study's state, and what each of the page's buttons does."""

import threading
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from calibration.experiment.design.folder import STUDY_FILE, StudyFolder
from calibration.experiment.design.study_file import NO_PROTOCOL, SetUp
from calibration.manifest import BASELINE
from calibration.readers import open_parts
from calibration.session.protocols import BUILT_IN, load_protocol
from calibration.toml_files import validated
from models.errors import WorkloadError
from monitor.apps.study.activity import Activity, Reporting
from monitor.apps.study.calibrating import Calibrating
from monitor.apps.study.checks import Checking
from monitor.apps.study.progress import Progress, blocks_in
from monitor.apps.study.recording import RecordingRun
from monitor.apps.study.review import person_view
from monitor.apps.study.run_plan import run_settings
from monitor.settings import Settings
from monitor.sources import make_source

_MOST_GUESSED_CONDITIONS = 12


class Action(BaseModel):
    """A button's message. Its `action` decides which other fields count."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False, extra="forbid")

    action: Literal[
        "refresh", "set_up", "add", "remove", "partner", "exclude", "restore", "finish_day",
        "calibrate", "check", "prepare", "record", "note", "stop", "report",
    ]  # fmt: skip
    person: str = ""
    day: int = 1
    group: str | None = None
    partner: str = ""
    run: str | None = None
    start: float | None = None
    condition: str | None = None
    text: str = ""
    set_up: dict[str, Any] = {}


class Desk:
    """Any thread may call it. One keeps calling `tick`.

    `settings` hold what is not in the study's set-up, such as the broker and the policy.
    """

    def __init__(self, study: StudyFolder, settings: Settings) -> None:
        self.study, self._settings = study, settings
        self.activity: Activity | None = None
        self.revision = 0  # counts the changes to `overview`
        self.outcome: dict[str, Any] | None = None  # of the activity that ended last
        self._lock = threading.RLock()
        self._ending: Activity | None = None  # stopped, but it may still hold the headset
        self._refresh()

    def _refresh(self) -> None:
        self.study.reload()
        now = self.activity
        live_since = now.began if isinstance(now, RecordingRun) and not now.wait(0) else None
        progress = self._progress = Progress(self.study, live_since)
        self.overview = {
            "name": self.study.root.name,
            "folder": str(self.study.root),
            "is_set_up": self.study.is_set_up,
            "set_up": self._set_up(),
            "protocols": list(BUILT_IN),
            "people": [progress.row(person) for person in progress.people],
            "report": self._report(),
        }
        self.revision += 1

    def _set_up(self) -> dict[str, Any]:
        """For a folder that was made by hand, a guess from its runs."""
        values = self.study.design.model_dump(include=set(SetUp.model_fields))
        runs = [run for own in self._progress.runs.values() for run in own]
        if self.study.is_set_up or not runs:
            return values
        used = runs[0].origin.settings
        values |= {key: used[key] for key in ("source", "markers") if used.get(key)}
        values["days"] = max(run.day for run in runs)
        if not any(run.origin.model_id for run in runs):
            values["protocol"] = NO_PROTOCOL
        try:
            blocks = blocks_in(open_parts(runs[0].folder), self.study.design.rules)
        except WorkloadError:
            return values
        names = sorted({block.condition for block in blocks} - {BASELINE})
        conditions = [{"name": name, "aid": None, "difficulty": "medium"} for name in names]
        return values | {"conditions": conditions[:_MOST_GUESSED_CONDITIONS]}

    def result_files(self) -> list[str]:
        """What the report wrote, by path from its folder."""
        results = self.study.results
        files = (file for file in results.rglob("[!.]*") if file.is_file())
        return sorted(file.relative_to(results).as_posix() for file in files)

    def _report(self) -> dict[str, Any] | None:
        page = self.study.results / "report.html"
        if not page.is_file():
            return None
        made, design = page.stat().st_mtime, self.study.root / STUDY_FILE
        changes = [run.origin.started or 0 for own in self._progress.runs.values() for run in own]
        changes.append(design.stat().st_mtime if design.exists() else 0)
        return {"made": made, "is_stale": max(changes) > made, "files": self.result_files()}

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

    def obey(self, message: dict[str, Any]) -> None:
        """Do what a button asks. Raises WorkloadError to refuse it."""
        asked = validated(Action, message, "That request")
        with self._lock:
            activity = self.activity
            if asked.action == "stop":
                if activity:
                    activity.stop.set()
            elif asked.action == "note":
                if not isinstance(activity, RecordingRun):
                    raise WorkloadError("A note goes into a recording, and none is running.")
                activity.send({"command": "note", "text": asked.text})
            elif asked.action in ("calibrate", "check", "prepare", "record", "report"):
                self._begin(asked)
            else:
                self._change(asked)
                self._refresh()

    def _change(self, asked: Action) -> None:
        study, person = self.study, asked.person
        if self.activity and (asked.action == "set_up" or asked.person == self.activity.person):
            raise WorkloadError(f"Finish the {self.activity.kind} first.")
        if asked.action in ("exclude", "finish_day") and not study.design.participant(person):
            study.set_up(self._set_up())  # lists those who were recorded by hand
        match asked.action:
            case "set_up":
                self._check_set_up(validated(SetUp, asked.set_up, "The set-up"))
                study.set_up(asked.set_up)
            case "add":
                study.add_participant(person.strip(), asked.group)
            case "remove":
                study.remove_participant(person)
            case "partner":
                study.set_partner(person, asked.partner)
            case "exclude":
                what = asked.model_dump(include={"person", "run", "start", "condition"})
                study.exclude({**what, "reason": asked.text})
            case "restore":
                study.restore(person, asked.run, asked.start)
            case "finish_day":
                study.mark_finished(person, self._progress.day(person, asked.day).number)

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
        if asked.action == "prepare":
            return Checking(settings, progress, person, day)
        if asked.action == "record":
            planned = run_settings(settings, progress, person, day)
            return RecordingRun(planned, progress.design, person, day)
        return Calibrating(settings, progress, person, day.number, asked.action == "check")

    def tick(self) -> None:
        """Wind up the activity if it has ended."""
        with self._lock:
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
        if isinstance(activity, Calibrating) and activity.passed:
            self.study.mark_checked(person, day)
        elif isinstance(activity, RecordingRun) and self._progress.day(person, day).finished:
            self.study.mark_finished(person, day)
        self._refresh()

    def close(self) -> None:
        """End the activity as its Stop button would, so that a recording is closed."""
        if activity := self.activity:
            activity.stop.set()
            # In slices, because Windows delivers no second Ctrl-C during an endless wait.
            while not (isinstance(activity, Checking) or activity.wait(0.5)):
                pass
            self.tick()
