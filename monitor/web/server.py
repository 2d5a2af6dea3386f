"""The dashboard as an output of the running monitor."""

from collections.abc import Callable, Sequence

from starlette.responses import Response
from starlette.routing import BaseRoute, Route

from monitor.messages import Kind, Message
from monitor.outputs.task_state import TaskState
from monitor.web.address import DEFAULT_ADDRESS
from monitor.web.dashboard.routes import Dashboard
from monitor.web.dashboard.store import OperatorStore
from monitor.web.site import Health, Site
from monitor.web.state import state_routes

_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


class WebServer:
    """Serves the dashboard, /state, /healthz, /metrics and any further `routes` for one operator.

    `on_command`, `health` and `metrics` are called from other threads. `on_command` gets a
    checked command and raises WorkloadError to refuse it; without one the page has no controls.
    """

    def __init__(
        self,
        http: str = DEFAULT_ADDRESS,
        *,
        token: str | None = None,
        names: Sequence[str] = (),
        on_command: Callable[[Message], None] | None = None,
        health: Health | None = None,
        metrics: Callable[[], bytes] | None = None,
        offer_calibration: bool = False,
        state: TaskState | None = None,
        state_origins: Sequence[str] = (),
        routes: Sequence[BaseRoute] = (),
    ) -> None:
        self._store = OperatorStore()
        self._operator: str | None = None
        self._dashboard = Dashboard(
            self._store,
            several=False,
            send_command=(lambda _, command: on_command(command)) if on_command else None,
            offer_calibration=offer_calibration,
        )
        served = [*self._dashboard.routes(), *routes]
        if state:
            served += state_routes(state)
        if metrics:
            served.append(
                Route("/metrics", lambda _: Response(metrics(), media_type=_PROMETHEUS_TEXT))
            )
        self._site = Site(
            http, served, token=token, names=names, health=health, state_origins=state_origins
        )

    @property
    def url(self) -> str:
        """The page's address. Once started, it has the real port."""
        return self._site.address.url

    def start(self) -> None:
        """Listen. Raises WorkloadError if the address cannot be had."""
        self._site.start()

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        # Only readings and states name their operator.
        self._operator = self._operator or message.get("operator")
        if self._operator:
            self._dashboard.only_operator = self._operator
            self._store.take(self._operator, kind, message)

    def close(self) -> None:
        self._site.close()
