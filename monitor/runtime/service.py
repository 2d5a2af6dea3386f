"""The running service: its parts started in order, and stopped in reverse whatever happens."""

import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path

from calibration.experiment.aid import load_plan
from calibration.experiment.multitask.scenario import load_scenario
from models.aid import AidPlan, Allocator
from models.errors import WorkloadError
from models.model import Model
from monitor.acquisition import Acquisition
from monitor.automation import Policy
from monitor.engine.announcer import Announcer, offline_state
from monitor.engine.baseline import first_baseline_seconds
from monitor.engine.commands import Commands
from monitor.engine.loop import Engine, Shift
from monitor.engine.people import ModelFolder, Person
from monitor.faults import Faults
from monitor.interrupts import stop_on_signals
from monitor.messages import Message
from monitor.outputs.fanout import Fanout
from monitor.outputs.run_text import opening_lines
from monitor.outputs.terminal import say
from monitor.printing import print_warnings
from monitor.runtime.publishing import Publishing
from monitor.runtime.recordings import Recordings
from monitor.settings import Settings
from monitor.sources.base import Source, StreamInfo
from monitor.sources.lsl_markers import MarkerFollower
from monitor.sources.simulated import SimulatedSource


class Service:
    """One monitor. Before `run`, an app may replace `settings` and add to these:

    Attributes
    ----------
    publishing : Publishing
        Takes further outputs and web routes.
    on_started : list of callable
        Called once the source is open and the addresses are printed.
    on_ending : list of callable
        Called as the run ends. Commands that they submit are still carried out.
    on_recording : list of callable
        Called with each new recording's folder. A WorkloadError becomes a notice.
    """

    def __init__(
        self, settings: Settings, model: Model | None, source: Source, stop: threading.Event
    ) -> None:
        self.settings, self.model, self.source, self.stop = settings, model, source, stop
        folder = ModelFolder(settings.models, settings.publish_person) if settings.models else None
        self.commands = Commands(model, folder, settings.person)
        self._faults = Faults()
        self.publishing = Publishing(settings.operator, self._faults, self.commands.submit)
        self.on_started: list[Callable[[], object]] = []
        self.on_ending: list[Callable[[], object]] = []
        self.on_recording: list[Callable[[Path], object]] = []
        self._policy = settings.policy or Policy()
        self._recordings = Recordings(self._faults, self.on_recording)
        self._announcer: Announcer | None = None
        self._allocators: list[Allocator] = []

    @cached_property
    def plan(self) -> AidPlan:
        """The aid of each condition, from the settings as they are when it is first asked for."""
        settings = self.settings
        return load_plan(
            settings.aid,
            settings.aid_for,
            settings.aid_seed,
            has_model=bool(self.model or settings.models),
            conditions=settings.conditions,
            scenario=load_scenario(settings.task) if settings.task else None,
        )

    def run(self) -> None:
        """Until the duration is over, the source ends, a signal comes or `stop` is set."""
        settings, abandon = self.settings, threading.Event()
        _ = self.plan  # a missing partner is refused before anything starts
        self._offline = offline_state(
            None if settings.models else self.model,  # a last will outlasts each handover
            settings.operator,
            self._policy,
            commands=settings.allow_commands,
            simulated=isinstance(self.source, SimulatedSource),
            handover=settings.models is not None,
        )
        with ExitStack() as started:
            # Last, since a slow disk may take minutes.
            started.callback(self._recordings.close, self.stop, abandon)
            # Outputs first, so that no reading is made before there is somewhere to send it.
            self.publishing.start(settings, self.model, self._offline, started)
            markers = self._follow_markers(started)
            acquisition = Acquisition(self.source)
            info = acquisition.start()
            started.callback(acquisition.stop)
            self._count(acquisition)
            engine = self._make_engine(info, markers)
            self._introduce(info)
            # From here Ctrl-C only sets an event, so that no part is cut off while it closes.
            with stop_on_signals(self.stop, abandon), started.pop_all():
                engine.run(acquisition, self.stop, settings.duration, self._end)
        with suppress(OSError):  # the terminal or the pipe may be what ended the run
            for line in self._recordings.closing_lines():
                say(line, stderr=settings.json)
            print_warnings(dict.fromkeys(w for each in self._allocators for w in each.warnings))
        errors = self._recordings.errors()
        if engine.refusal and not engine.ever_accepted:
            errors.append(engine.refusal)
        if errors:
            raise WorkloadError(" ".join(errors))

    def _end(self) -> None:
        for hook in self.on_ending:
            hook()

    def _count(self, acquisition: Acquisition) -> None:
        count = self.publishing.metrics.count
        count("overruns", "Times the ring buffer overflowed", lambda: acquisition.overruns)
        count("dropped_samples", "Samples known to be lost", lambda: acquisition.dropped_samples)
        count("source_reconnects", "Times the signal came back", lambda: acquisition.reconnects)

    def _follow_markers(self, started: ExitStack) -> MarkerFollower | None:
        """The task may start after the monitor, so its stream is not waited for."""
        if self.settings.markers is None:
            return None
        follower = MarkerFollower(self.settings.markers.removeprefix("lsl:"))
        follower.start()
        started.callback(follower.close)
        origin = f"from the LSL stream {follower.name}, whenever it is there"
        self.publishing.addresses["Markers"] = origin
        return follower

    def _make_engine(self, info: StreamInfo, markers: MarkerFollower | None) -> Engine:
        settings, addresses = self.settings, self.publishing.addresses
        person = Person(settings.person, self.model)
        is_vacant = settings.models and not (self.model or settings.no_model)
        if settings.record and is_vacant:
            addresses["Recording"] = f"{settings.record}, from when a person takes the desk"
        elif settings.record:
            folder = self._recordings.start(settings, person, info).folder
            moved = (
                "" if folder == settings.record or settings.models else " (beside an earlier run)"
            )
            addresses["Recording"] = f"{folder}{moved}"
        if settings.models:
            addresses["People"] = f"each model in {settings.models}"
            if not (settings.allow_commands or settings.controls):
                addresses["People"] += ", but a handover needs --controls or --allow-commands"
        model, announcer, recorder = self._shift(person, info)
        return Engine(
            model,
            info,
            announcer,
            self._faults,
            baseline_seconds=settings.baseline_seconds,
            commands=self.commands,
            recorder=recorder,
            markers=markers,
            trial_markers=settings.trial_markers,
            heartbeat=self.publishing.task_state.beat,
            next_shift=self._hand_over,
        )

    def _hand_over(self, person: Person, info: StreamInfo) -> Shift:
        self._recordings.finish()
        line = f"{person.id} takes the desk."
        if self.settings.record:
            try:
                folder = self._recordings.start(self.settings, person, info).folder
                line += f" Their recording is {folder}."
            except WorkloadError as error:  # the automation must go on
                self._recordings.fail(error)
        self.publishing.tell(line)
        return self._shift(person, info)

    def _shift(self, person: Person, info: StreamInfo) -> Shift:
        model, recorder = person.model, self._recordings.current
        outputs = self.publishing.outputs | ({"recorder": recorder} if recorder else {})
        facts: Message = {"simulated": info.simulated, "replay": info.replay}
        if self.settings.publish_person:
            facts["person"] = person.id
        self._allocators.append(Allocator(self._policy, model, self.plan))
        self._announcer = Announcer(
            Fanout(outputs, self._faults),
            self._offline | facts,
            self._allocators[-1],
            recording=recorder is not None,
            model=model,
            follows=self._announcer,
        )
        owner = model and model.owner
        if owner and person.id and owner != person.id:
            # Only the terminal gets the IDs, since events are published.
            given = "the command names" if len(self._allocators) > 1 else "--person is"
            self.publishing.tell(
                f"Warning: This model was calibrated on {owner}, and {given} {person.id}."
            )
            self._faults.notice("The model is another participant's. Check --model.", "model")
        return Shift(model, self._announcer, recorder)

    def _introduce(self, info: StreamInfo) -> None:
        seconds = first_baseline_seconds(self.model, self.settings.baseline_seconds) or 0.0
        addresses = self.publishing.addresses
        for line in opening_lines(info, self.model, self._policy, addresses, seconds):
            say(line, stderr=self.settings.json)
        for hook in self.on_started:
            hook()
