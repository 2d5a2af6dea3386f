"""`workload calibrate`, with or without `--check`, on the participant's screen."""

from contextlib import closing
from typing import Any

from calibration.session.protocols import load_protocol
from calibration.session.store import FAILED_VERDICTS, default_folder
from models.errors import WorkloadError
from monitor.apps.calibrate import OneSession, Plan, planned_session
from monitor.apps.study.activity import Activity
from monitor.apps.study.progress import Progress
from monitor.apps.study.run_plan import own_model, settled_model_file
from monitor.settings import Settings
from monitor.sources import make_source
from monitor.tasks.calibration.guided_session import GuidedSession
from monitor.web.study import Screen
from monitor.web.tasks.calibration import CalibrationPages

_SHOWN = ("phase", "problem", "saved_blocks", "planned_blocks", "failure")


class Calibrating(Activity):
    """A first calibration, its resumption, a further session, or the check of a later day."""

    def __init__(
        self, settings: Settings, progress: Progress, person: str, day: int, check: bool
    ) -> None:
        super().__init__(person, day)
        design = progress.design
        self.kind = "check" if check else "calibration"
        self._passed = False  # it gave a model, or showed that the model still holds
        # A session that is added at the end of one day says nothing of the next day's fit.
        self._is_on_its_day = check or not progress.earlier_day_today(person, day)
        self._source = make_source(design.source, settings.source_options())
        self._guided: GuidedSession | None = None
        model = own_model(progress, person) if check or progress.model_of(person) else None
        # A run's copy of a model that was made elsewhere does not stand in a calibration's way.
        out = settled_model_file(progress, person) if check else progress.study.model_file(person)
        protocol = progress.study.protocol(design.protocol)
        by_markers = load_protocol(protocol).task == "markers"
        has_sessions = default_folder(out).exists()
        if not check and out.exists() and not has_sessions:
            raise WorkloadError(
                f"The sessions of {out.name} are not in this folder, so none can be added. To "
                f"calibrate anew, move {out} away."
            )
        is_sound = model is not None and model.held_out.verdict not in FAILED_VERDICTS
        self._plan = Plan(
            out=out,
            protocol=None if has_sessions else protocol,
            levels=None,
            person=person,
            sessions=None,
            add=not check and is_sound and out.exists(),
            restart=False,
            labels="task",
            markers=design.marker_stream if by_markers else None,
            check=check,
        )

    @property
    def checks_the_day(self) -> bool:
        """Whether the model needs no further check on this day."""
        return self._passed and self._is_on_its_day

    def work(self) -> None:
        plan = self._plan
        guided = GuidedSession(planned_session(plan), self._source, plan.out, markers=plan.markers)
        guided.start()
        with closing(guided):
            self._guided = guided
            self.show("calibration", CalibrationPages(OneSession(guided)).routes(home=False))
            while not (guided.ended.is_set() or self.stop.wait(0.1)):
                view = guided.view
                if outcome := view.get("result") or view.get("found"):
                    self.summary = outcome["summary"] + " It was adapted." * bool(
                        view.get("adapted")
                    )
                    self._passed = bool(outcome.get("holds", True) or view.get("adapted"))
            self.screen = Screen()
        if guided.crash:
            raise guided.crash

    def view(self) -> dict[str, Any]:
        view = self._guided.view if self._guided else {}
        return {**{key: view.get(key) for key in _SHOWN}, "summary": self.summary}
