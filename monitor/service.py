"""The running service: its parts started in order, and stopped in reverse whatever happens."""

import gc
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import TypeVar

from models.errors import WorkloadError
from models.model import Model
from models.model_file import load_model
from models.pipeline import DEFAULT_BASELINE_SECONDS, Pipeline
from monitor import lsl
from monitor.acquisition import Acquisition
from monitor.automation import Policy
from monitor.engine import Commands, Engine
from monitor.engine.announcer import Announcer, offline_state
from monitor.faults import Faults
from monitor.interrupts import stop_on_signals
from monitor.messages import encode
from monitor.outputs.base import Output
from monitor.outputs.fanout import Background, Fanout
from monitor.outputs.lsl import LslOutput
from monitor.outputs.metrics import Metrics
from monitor.outputs.recorder import Recorder
from monitor.outputs.terminal import EventLog, JsonLines, LiveLine, say
from monitor.settings import Settings
from monitor.sources import choose, make_source
from monitor.sources.base import Source, StreamInfo
from monitor.sources.simulated import SimulatedSource

DEFAULT_BROKER_PORT = 1883
DEFAULT_HTTP_PORT = 8765

_AnyOutput = TypeVar("_AnyOutput", bound=Output)
_Listener = TypeVar("_Listener")


def serve(
    settings: Settings,
    model: Model | None = None,
    *,
    source: Source | None = None,
    stop: threading.Event | None = None,
    demo: bool = False,
) -> None:
    """Monitor until the duration is over, the source ends, a signal comes or `stop` is set.

    A mistake that shows at the start raises WorkloadError; later trouble is reported, and outlived.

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
        Behave as `workload demo`: open the dashboard, with its controls and a trial calibration.
    """
    lsl.set_scope(settings.lsl_scope)
    if model is None:
        if settings.model is None:
            raise WorkloadError("Give --model FILE. `workload calibrate` makes one.")
        model = load_model(settings.model)
    if source is None:
        if settings.source is None:
            raise WorkloadError("Give --source, such as lsl. `workload devices` lists them.")
        options = settings.source_options()
        source = make_source(choose(settings.source, options), options)
    _Service(settings, model, source, stop or threading.Event(), demo).run()


class _Service:
    def __init__(
        self, settings: Settings, model: Model, source: Source, stop: threading.Event, demo: bool
    ) -> None:
        self._settings, self._model, self._stop, self._demo = settings, model, stop, demo
        self._acquisition = Acquisition(source)
        self._simulated = isinstance(source, SimulatedSource)
        self._offline = offline_state(
            model, settings.operator, commands=settings.allow_commands, simulated=self._simulated
        )
        self._faults = Faults()
        self._commands = Commands(model)
        self._metrics = Metrics(self._faults, model.recipe.hop / model.recipe.sfreq)
        self._started = ExitStack()
        self._outputs: dict[str, Output] = {}
        self._addresses: dict[str, str] = {}
        self._dashboard: str | None = None

    def run(self) -> None:
        with self._started as started:
            # Outputs first, so that no reading is made before there is somewhere to send it.
            self._start_outputs()
            info = self._start_acquisition()
            engine = self._make_engine(info)
            self._introduce(info)
            # Collecting over all that the libraries made would hold a reading up for tens of ms.
            gc.freeze()
            started.callback(gc.unfreeze)
            # From here a signal only asks, so that nothing is cut off while it closes.
            with stop_on_signals(self._stop), started.pop_all():
                engine.run(self._acquisition, self._stop, self._settings.duration)

    def _add(self, name: str, output: _AnyOutput) -> _AnyOutput:
        output.start()
        self._started.callback(output.close)
        self._outputs[name] = output
        return output

    def _start_outputs(self) -> None:
        """In the order they get each message: those that others act on come first."""
        settings, model, faults = self._settings, self._model, self._faults
        if settings.mqtt != "off":
            self._start_mqtt()
        streams = self._add("lsl", LslOutput(settings.operator, model.levels, model.id, faults))
        self._addresses["LSL"] = f"{streams.name} and {streams.name}-Events"
        self._add("metrics", self._metrics)
        if settings.http != "off":
            self._start_dashboard()
        # Others may rely on a real run. A demo piped into `head` should just end.
        on_closed = self._stop.set if self._demo else None
        if settings.json:
            stdout = Background("stdout", JsonLines(), faults, ("reading",), on_closed)
        else:
            line = LiveLine(self._simulated)
            stdout = Background("stdout", line, faults, ("reading", "state"), on_closed)
        self._add("stdout", stdout)
        self._add("log", Background("log", EventLog(), faults, ("reading", "event")))

    def _start_mqtt(self) -> None:
        from monitor.outputs.mqtt import MqttOutput

        settings, remark = self._settings, ""
        embedded = settings.mqtt == "embedded"
        if embedded:
            from monitor.mqtt.embedded import EmbeddedBroker

            if settings.broker_port is None:
                server, remark = _usual_or_free(EmbeddedBroker, DEFAULT_BROKER_PORT)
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
        count("mqtt_dropped_messages", "Not sent, for want of a broker", lambda: output.dropped)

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
            )
            return self._add("dashboard", server)

        if settings.http is None:
            server, remark = _usual_or_free(
                lambda port: listen(f"127.0.0.1:{port}"), DEFAULT_HTTP_PORT
            )
        else:
            server = listen(settings.http)
        self._dashboard = server.url
        self._addresses["Dashboard"] = server.url + remark

    def _start_acquisition(self) -> StreamInfo:
        acquisition, count = self._acquisition, self._metrics.count
        info = acquisition.start()
        self._started.callback(acquisition.stop)
        count("overruns", "Times the ring buffer overflowed", lambda: acquisition.overruns)
        count("dropped_samples", "Samples known to be lost", lambda: acquisition.dropped_samples)
        count("source_reconnects", "Times the signal came back", lambda: acquisition.reconnects)
        return info

    def _make_engine(self, info: StreamInfo) -> Engine:
        settings = self._settings
        pipeline = Pipeline(self._model, info.ch_names, info.sfreq)
        recorder = None
        if settings.record:
            recorder = self._add("recorder", Recorder(settings.record, self._faults))
            moved = "" if recorder.folder == settings.record else " (beside an earlier run)"
            self._addresses["Recording"] = f"{recorder.folder}{moved}"
        outputs = Fanout(self._outputs, self._faults)
        return Engine(
            self._model,
            pipeline,
            info,
            Announcer(outputs, self._offline, settings.policy or Policy()),
            self._faults,
            baseline_seconds=self._baseline_seconds,
            commands=self._commands,
            recorder=recorder,
        )

    @property
    def _baseline_seconds(self) -> float:
        given = self._settings.baseline_seconds
        return DEFAULT_BASELINE_SECONDS if given is None else given

    def _introduce(self, info: StreamInfo) -> None:
        model, seconds = self._model, self._baseline_seconds
        facts = {
            "Source": f"{info.name}, {len(info.ch_names)} channels at {info.sfreq:g} Hz",
            "Model": f"{model.id} ({', '.join(model.levels)}). {model.held_out.summary}",
            **self._addresses,
        }
        lines = [f"{title:<10} {text}" for title, text in facts.items()]
        lines += [f"Note: {note}" for note in (*info.notes, *model.notes)]
        if self._simulated:
            lines.append("This EEG is simulated: it shows the plumbing, not the accuracy.")
        elif model.needs_baseline and seconds:
            lines.append(f"Rest with your eyes open for the {seconds:g} s of the baseline.")
        for line in [*lines, "Ctrl-C stops."]:
            say(line, stderr=self._settings.json)
        if self._demo and self._dashboard:
            from monitor.web.browser import open_if_screen

            open_if_screen(self._dashboard)


def _usual_or_free(listen: Callable[[int], _Listener], port: int) -> tuple[_Listener, str]:
    """Nobody asked for the usual port, so a second monitor on this machine may take another."""
    try:
        return listen(port), ""
    except WorkloadError:
        return listen(0), f" (the usual port, {port}, is taken)"
