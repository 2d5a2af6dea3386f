"""The running service: its parts started in order, and stopped in reverse whatever happens."""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TypeVar
from urllib.parse import urljoin

from calibration.experiment.aid import load_plan
from calibration.experiment.multitask.scenario import write_scenario
from calibration.recording.provenance import SCENARIO_NAME, Provenance, person_of
from models.aid import Allocator
from models.errors import WorkloadError, check_type
from models.model import Model
from models.model_file import load_model
from models.pipeline import DEFAULT_BASELINE_SECONDS
from monitor import lsl
from monitor.acquisition import Acquisition
from monitor.automation import Policy
from monitor.engine.announcer import Announcer, offline_state
from monitor.engine.commands import Commands
from monitor.engine.loop import Engine
from monitor.faults import Faults
from monitor.interrupts import stop_on_signals
from monitor.listening import on_usual_or_free_port
from monitor.messages import encode
from monitor.outputs.base import Output
from monitor.outputs.fanout import Background, Fanout
from monitor.outputs.lsl import LslOutput
from monitor.outputs.metrics import Metrics
from monitor.outputs.recorder import Recorder
from monitor.outputs.run_text import closing_line, opening_lines
from monitor.outputs.task_state import TaskState
from monitor.outputs.terminal import EventLog, JsonLines, LiveLine, say
from monitor.printing import print_warnings
from monitor.settings import Settings
from monitor.sources import choose, make_source
from monitor.sources.base import Source, StreamInfo
from monitor.sources.lsl_markers import MarkerFollower
from monitor.sources.simulated import SimulatedSource
from monitor.tasks.multitask.setup import prepare_task
from monitor.tasks.multitask.task_run import TaskRun
from monitor.web.address import DEFAULT_PORT

DEFAULT_BROKER_PORT = 1883

_AnyOutput = TypeVar("_AnyOutput", bound=Output)
# Takes the way to send commands, the built-in task and the dashboard's address. Gives an output.
Host = Callable[[Callable[[bytes], None], TaskRun | None, str | None], Output]


def serve(
    settings: Settings,
    model: Model | None = None,
    *,
    source: Source | None = None,
    stop: threading.Event | None = None,
    demo: bool = False,
) -> None:
    """Monitor until the duration is over, the source ends, a signal comes or `stop` is set.

    An error at the start raises WorkloadError. Later faults are published as events.
    With `settings.record`, a stream that the model cannot read is recorded all the same, and
    the error is raised at the end. So is one for anything that could not be recorded.

    Parameters
    ----------
    settings : Settings
        As the flags of `workload run` give them.
    model : Model, optional
        Stands in for `settings.model`.
    source : Source, optional
        Stands in for `settings.source`.
    stop : threading.Event, optional
        Set it from another thread to end the run.
    demo : bool
        Behave as `workload demo`: open the dashboard, with its controls, a trial calibration
        and the multitask.
    """
    check_type("settings", settings, Settings, 'Settings(source="lsl", model="me.model")')
    check_type("model", model, Model | None, 'load_model("me.model")')
    check_type("stop", stop, threading.Event | None, "threading.Event()")
    if source is not None and not all(hasattr(source, each) for each in ("open", "read", "close")):
        raise WorkloadError(
            'source needs the methods open, read and close. Name one as Settings(source="lsl").'
        )
    if settings.task and settings.http == "off":
        raise WorkloadError("The task is a web page, so --http cannot be off. Give HOST:PORT.")
    lsl.set_scope(settings.lsl_scope)
    if model is not None and settings.no_model:
        raise WorkloadError("A model was given, and no_model is set. Leave one of them out.")
    if model is None and not settings.no_model:
        if settings.model is None:
            raise WorkloadError(
                "Give --model FILE. `workload calibrate` makes one. Or give --no-model, for the "
                "measures and a recording with no level."
            )
        model = load_model(settings.model)
    if source is None:
        if settings.source is None:
            raise WorkloadError("Give --source, such as lsl. `workload devices` lists them.")
        options = settings.source_options()
        source = make_source(choose(settings.source, options), options)
    _Service(settings, model, source, stop or threading.Event(), demo).run()


def serve_hosted(settings: Settings, stop: threading.Event, host: Host) -> None:
    """As `serve`, for a page that follows the run and shows the task itself, as a study's does."""
    assert settings.source is not None
    model = load_model(settings.model) if settings.model else None
    source = make_source(settings.source, settings.source_options())
    _Service(settings, model, source, stop, demo=False, host=host).run()


class _Service:
    def __init__(
        self,
        settings: Settings,
        model: Model | None,
        source: Source,
        stop: threading.Event,
        demo: bool,
        host: Host | None = None,
    ) -> None:
        self._host = host
        self._settings, self._model, self._stop, self._demo = settings, model, stop, demo
        self._acquisition = Acquisition(source)
        self._policy = settings.policy or Policy()
        self._commands = Commands(model)
        self._task_state = TaskState(settings.operator)
        self._task: TaskRun | None = None
        if settings.task or demo:
            self._task, settings = prepare_task(
                settings, model, source, self._commands.submit, self._task_state, stop, demo
            )
            self._settings = settings
        plan = load_plan(settings.aid, settings.aid_for, settings.aid_seed, has_model=bool(model))
        self._allocator = Allocator(self._policy, model, plan)
        self._offline = offline_state(
            model,
            settings.operator,
            self._policy,
            commands=settings.allow_commands,
            simulated=isinstance(source, SimulatedSource),
        )
        self._faults = Faults()
        self._metrics = Metrics(self._faults, model.recipe.hop / model.recipe.sfreq if model else 0)
        self._recorder: Recorder | None = None
        self._abandon = threading.Event()
        self._started = ExitStack()
        self._outputs: dict[str, Output] = {}
        self._addresses: dict[str, str] = {}
        self._dashboard: str | None = None

    def run(self) -> None:
        with self._started as started:
            started.callback(self._close_recorder)  # last, since a slow disk may take minutes
            # Outputs first, so that no reading is made before there is somewhere to send it.
            self._start_outputs()
            markers = self._follow_markers()
            info = self._start_acquisition()
            engine = self._make_engine(info, markers)
            self._introduce(info)
            self._check_owner()
            # From here Ctrl-C only sets an event, so that no part is cut off while it closes.
            with stop_on_signals(self._stop, self._abandon), started.pop_all():
                on_ending = self._task.stop if self._task else lambda: None
                engine.run(self._acquisition, self._stop, self._settings.duration, on_ending)
        self._say_what_was_saved()
        with suppress(OSError):
            print_warnings(self._allocator.warnings)
        errors = self._recorder.loss_notes if self._recorder else []
        if errors:
            errors.insert(0, "The recording is not whole.")
        if engine.refusal and not engine.ever_accepted:
            errors.append(engine.refusal)
        if errors:
            raise WorkloadError(" ".join(errors))

    def _add(self, name: str, output: _AnyOutput) -> _AnyOutput:
        output.start()
        self._started.callback(output.close)
        self._outputs[name] = output
        return output

    def _start_outputs(self) -> None:
        """Outputs get each message in this order, so MQTT and LSL come first."""
        settings, model, faults = self._settings, self._model, self._faults
        if settings.mqtt != "off":
            self._start_mqtt()
        levels, model_id = (model.levels, model.id) if model else ((), "")
        name = self._add("lsl", LslOutput(settings.operator, levels, model_id, faults)).name
        self._add("state", self._task_state)
        if self._task:
            self._add("task", self._task.monitor)
        self._addresses["LSL"] = f"{name}, {name}-Events, {name}-Measures and {name}-State"
        self._add("metrics", self._metrics)
        if settings.http != "off":
            self._start_dashboard()
        if self._host:
            self._add("host", self._host(self._commands.submit, self._task, self._dashboard))
        # Others may rely on a real run. A demo piped into `head` should just end.
        on_closed = self._stop.set if self._demo else None
        if settings.json:
            stdout = Background("stdout", JsonLines(), faults, ("reading",), on_closed)
        else:
            stdout = Background("stdout", LiveLine(), faults, ("reading", "state"), on_closed)
        self._add("stdout", stdout)
        self._add("log", Background("log", EventLog(), faults, ("reading", "event")))

    def _start_mqtt(self) -> None:
        from monitor.outputs.mqtt import MqttOutput

        settings, remark = self._settings, ""
        embedded = settings.mqtt == "embedded"
        if embedded:
            from monitor.mqtt.embedded import EmbeddedBroker

            if settings.broker_port is None:
                server, remark = on_usual_or_free_port(EmbeddedBroker, DEFAULT_BROKER_PORT)
            else:
                server = EmbeddedBroker(settings.broker_port)
            self._started.callback(server.close)
            broker = server.address
        else:
            broker = settings.broker()
        on_command = self._commands.submit if settings.allow_commands else None
        output = MqttOutput(
            broker, self._offline, self._faults, on_command=on_command, may_stall=not embedded
        )
        self._add("mqtt", output)
        self._addresses["MQTT"] = f"{broker.url} topics workload/{settings.operator}/#{remark}"
        count = self._metrics.count
        count("mqtt_reconnects", "Connections after a failure", lambda: output.reconnects)
        count("mqtt_dropped_messages", "Dropped while the broker was away", lambda: output.dropped)

    def _start_dashboard(self) -> None:
        from monitor.web.server import WebServer

        settings, remark = self._settings, ""
        controls = settings.controls
        if controls is None:
            controls = settings.allow_commands or self._demo

        def listen(address: str) -> WebServer:
            server = WebServer(
                address,
                token=settings.http_token,
                names=settings.http_name,
                on_command=(lambda sent: self._commands.submit(encode(sent))) if controls else None,
                health=self._metrics.health,
                metrics=self._metrics.exposition,
                try_calibration=self._demo,
                state=self._task_state,
                state_origins=settings.state_origin,
                task=None if self._host else self._task,
            )
            return self._add("dashboard", server)

        if settings.http is None:
            server, remark = on_usual_or_free_port(lambda n: listen(f"127.0.0.1:{n}"), DEFAULT_PORT)
        else:
            server = listen(settings.http)
        self._dashboard = server.url
        self._addresses["Dashboard"] = server.url + remark
        if self._task and not self._host:
            self._addresses["Task"] = urljoin(server.url, "/task")

    def _start_acquisition(self) -> StreamInfo:
        acquisition, count = self._acquisition, self._metrics.count
        info = acquisition.start()
        self._started.callback(acquisition.stop)
        count("overruns", "Times the ring buffer overflowed", lambda: acquisition.overruns)
        count("dropped_samples", "Samples known to be lost", lambda: acquisition.dropped_samples)
        count("source_reconnects", "Times the signal came back", lambda: acquisition.reconnects)
        return info

    def _follow_markers(self) -> MarkerFollower | None:
        """The task may start after the monitor, so its stream is not waited for."""
        if self._settings.markers is None:
            return None
        follower = MarkerFollower(self._settings.markers.removeprefix("lsl:"))
        follower.start()
        self._started.callback(follower.close)
        self._addresses["Markers"] = f"from the LSL stream {follower.name}, whenever it is there"
        return follower

    def _make_engine(self, info: StreamInfo, markers: MarkerFollower | None) -> Engine:
        settings = self._settings
        if settings.record:
            self._start_recorder(settings.record, info)
        announcer = Announcer(
            Fanout(self._outputs, self._faults),
            self._offline | {"simulated": info.simulated, "replay": info.replay},
            self._allocator,
            recording=self._recorder is not None,
        )
        return Engine(
            self._model,
            info,
            announcer,
            self._faults,
            baseline_seconds=settings.baseline_seconds,
            commands=self._commands,
            recorder=self._recorder,
            markers=markers,
            trial_markers=settings.trial_markers,
            heartbeat=self._task_state.beat,
        )

    def _start_recorder(self, folder: Path, info: StreamInfo) -> None:
        settings = self._settings
        recorder = Recorder(folder, self._faults)
        recorder.start()
        self._recorder = self._outputs["recorder"] = recorder
        moved = "" if recorder.folder == folder else " (beside an earlier run)"
        self._addresses["Recording"] = f"{recorder.folder}{moved}"
        provenance = Provenance(
            person=person_of(settings.person, settings.operator),
            operator=settings.operator,
            version=_version(),
            started=time.time(),
            source=info.name,
            simulated=info.simulated,
            replayed=info.replay,
            baseline_seconds=self._baseline_seconds,
            policy=self._policy,
            settings=settings.without_secrets(),
        )
        recorder.describe(provenance, self._model)
        if self._task and settings.task:
            try:
                write_scenario(self._task.scenario, recorder.folder / SCENARIO_NAME)
            except WorkloadError as error:
                self._faults.notice(f"The recording lacks its scenario. {error}", "recorder")

    def _close_recorder(self) -> None:
        def show(seconds: float) -> None:
            keys = "Ctrl-C again" if self._stop.is_set() else "Ctrl-C twice"
            with suppress(OSError):
                say(
                    f"Still saving: {seconds:.1f} s of EEG to go. {keys} abandons the rest.",
                    stderr=True,
                )

        if self._recorder:
            self._recorder.close(show, self._abandon)

    @property
    def _baseline_seconds(self) -> float:
        if self._model is None or not self._model.needs_baseline:
            return 0.0
        given = self._settings.baseline_seconds
        return DEFAULT_BASELINE_SECONDS if given is None else given

    def _introduce(self, info: StreamInfo) -> None:
        seconds = self._baseline_seconds
        for line in opening_lines(info, self._model, self._policy, self._addresses, seconds):
            say(line, stderr=self._settings.json)
        if self._dashboard and "Task" in self._addresses:
            from monitor.web.browser import open_if_screen

            open_if_screen(self._addresses["Task"] if self._settings.task else self._dashboard)

    def _check_owner(self) -> None:
        """Only the terminal gets the IDs, since events are published."""
        owner, person = self._model and self._model.owner, self._settings.person
        if owner and person and owner != person:
            print_warnings([f"This model was calibrated on {owner}, and --person is {person}."])
            self._faults.notice("The model is another participant's. Check --model.", "model")

    def _say_what_was_saved(self) -> None:
        if self._recorder or not self._demo:
            with suppress(OSError):  # the terminal or the pipe may be what ended the run
                say(closing_line(self._recorder), stderr=self._settings.json)


def _version() -> str:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version("eeg-workload-monitor")
    except PackageNotFoundError:
        return "unknown"
