"""A monitor's outputs: which the settings ask for, the order they start in, and their addresses."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import urljoin

from models.model import Model
from monitor.faults import Faults
from monitor.listening import on_usual_or_free_port
from monitor.messages import Kind, Message, encode
from monitor.outputs.base import Output
from monitor.outputs.fanout import Background
from monitor.outputs.lsl import LslOutput
from monitor.outputs.metrics import Metrics
from monitor.outputs.task_state import TaskState
from monitor.outputs.terminal import EventLog, JsonLines, LiveLine
from monitor.settings import Settings
from monitor.web.address import DEFAULT_PORT

if TYPE_CHECKING:
    from starlette.routing import BaseRoute

DEFAULT_BROKER_PORT = 1883

_AnyOutput = TypeVar("_AnyOutput", bound=Output)


class Publishing:
    """Before `start`, an app may set these:

    Attributes
    ----------
    further : dict of str to Output
        Its own outputs. They get each message after MQTT, LSL and the dashboard.
    routes : list of BaseRoute
        Its own routes, served beside the dashboard.
    pages : dict of str to str
        The title and path of each of its pages that the opening lines should give.
    offer_calibration : bool
        Whether the dashboard links to a trial calibration among `routes`.
    on_closed_pipe : callable, optional
        Called when standard output's reader has gone. Without it, that is a fault.
    """

    def __init__(self, operator: str, faults: Faults, submit: Callable[[bytes], None]) -> None:
        self.further: dict[str, Output] = {}
        self.routes: list[BaseRoute] = []
        self.pages: dict[str, str] = {}
        self.offer_calibration = False
        self.on_closed_pipe: Callable[[], None] | None = None
        self.task_state = TaskState(operator)
        self.outputs: dict[str, Output] = {}
        self.addresses: dict[str, str] = {}  # by title, for the opening lines
        self.dashboard: str | None = None  # its URL, once started
        self._faults, self._submit = faults, submit

    def add_in_background(self, name: str, output: Output, kinds: tuple[Kind, ...]) -> None:
        """Add an output that may block. It gets these kinds of message on a thread of its own."""
        self.further[name] = Background(name, output, self._faults, kinds)

    def start(
        self, settings: Settings, model: Model | None, offline: Message, started: ExitStack
    ) -> None:
        """Outputs get each message in the order of their start, so MQTT and LSL come first."""
        self._settings, self._started, faults = settings, started, self._faults
        hop_seconds = model.recipe.hop / model.recipe.sfreq if model else 0
        self.metrics = Metrics(faults, hop_seconds)
        if settings.mqtt != "off":
            self._start_mqtt(offline)
        levels, model_id = (model.levels, model.id) if model else ((), "")
        name = self._add("lsl", LslOutput(settings.operator, levels, model_id, faults)).name
        self._add("state", self.task_state)
        self.addresses["LSL"] = (
            f"{name}, {name}-Events, {name}-Measures, {name}-Eyes and {name}-State"
        )
        self._add("metrics", self.metrics)
        if settings.http != "off":
            self._start_dashboard()
        for title, output in self.further.items():
            self._add(title, output)
        kinds: tuple[Kind, ...] = ("reading",) if settings.json else ("reading", "state")
        lines = JsonLines() if settings.json else LiveLine()
        self._add("stdout", Background("stdout", lines, faults, kinds, self.on_closed_pipe))
        self._log = self._add("log", Background("log", EventLog(), faults, ("reading", "event")))

    def tell(self, text: str) -> None:
        """A line for the terminal and the log file alone. It is not published."""
        self._log.publish("event", {"type": "private", "reason": text}, 0.0)

    def _add(self, name: str, output: _AnyOutput) -> _AnyOutput:
        output.start()
        self._started.callback(output.close)
        self.outputs[name] = output
        return output

    def _start_mqtt(self, offline: Message) -> None:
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
        on_command = self._submit if settings.allow_commands else None
        output = MqttOutput(
            broker, offline, self._faults, on_command=on_command, may_stall=not embedded
        )
        self._add("mqtt", output)
        self.addresses["MQTT"] = f"{broker.url} topics workload/{settings.operator}/#{remark}"
        count = self.metrics.count
        count("mqtt_reconnects", "Connections after a failure", lambda: output.reconnects)
        count("mqtt_dropped_messages", "Dropped while the broker was away", lambda: output.dropped)

    def _start_dashboard(self) -> None:
        from monitor.web.server import WebServer

        settings, remark = self._settings, ""
        controls = settings.allow_commands if settings.controls is None else settings.controls

        def listen(address: str) -> WebServer:
            server = WebServer(
                address,
                token=settings.http_token,
                names=settings.http_name,
                on_command=(lambda sent: self._submit(encode(sent))) if controls else None,
                health=self.metrics.health,
                metrics=self.metrics.exposition,
                offer_calibration=self.offer_calibration,
                state=self.task_state,
                state_origins=settings.state_origin,
                routes=self.routes,
            )
            return self._add("dashboard", server)

        if settings.http is None:
            server, remark = on_usual_or_free_port(lambda n: listen(f"127.0.0.1:{n}"), DEFAULT_PORT)
        else:
            server = listen(settings.http)
        self.dashboard = server.url
        self.addresses["Dashboard"] = server.url + remark
        self.addresses |= {title: urljoin(server.url, path) for title, path in self.pages.items()}
