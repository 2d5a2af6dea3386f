"""`workload checkup`, on the participant's screen."""

from contextlib import closing
from dataclasses import replace
from typing import Any

from calibration.checkup.examination import summary
from calibration.experiment.design.folder import StudyFolder
from monitor.apps.study.activity import Activity
from monitor.settings import Settings
from monitor.sources import make_source
from monitor.tasks.checkup.bug_report import BugReport, default_path
from monitor.tasks.checkup.checkup_session import CheckupSession
from monitor.web.study import Screen
from monitor.web.tasks.checkup import CheckupPages


class CheckingUp(Activity):
    """Its file goes into the study's `checkups`."""

    kind = "check-up"

    def __init__(self, settings: Settings, study: StudyFolder, person: str, day: int) -> None:
        super().__init__(person, day)
        own = replace(settings, source=study.design.source, person=person)
        report = BugReport(default_path(study.root / "checkups"), own)
        report.hide(*(each.id for each in study.design.participants))  # the log may name them
        source = make_source(study.design.source, settings.source_options())
        self._session = CheckupSession(source, report)

    def work(self) -> None:
        session = self._session
        session.start()
        with closing(session):
            self.show("checkup", CheckupPages(session).routes(home=False))
            while not (session.ended.is_set() or self.stop.wait(0.1)):
                pass
            self.screen = Screen()
        if session.crash:
            raise session.crash
        mends = (
            f"{each.title}: {each.grade}. {each.mend}"
            for each in session.findings
            if each.grade in ("failed", "doubtful")
        )
        self.summary = " ".join([summary(session.findings), *mends])

    def view(self) -> dict[str, Any]:
        view = self._session.view
        return {key: view.get(key) for key in ("phase", "problem", "summary")}
