"""`workload dashboard`: every operator on a broker."""

import time
from contextlib import ExitStack

from models.errors import WorkloadError
from monitor.outputs.terminal import say
from monitor.settings import Settings
from monitor.web.dashboard.routes import Dashboard
from monitor.web.dashboard.store import OperatorStore
from monitor.web.dashboard.subscriber import Subscriber
from monitor.web.site import start_site


def serve_dashboard(settings: Settings) -> None:
    """Runs until it is interrupted."""
    if settings.mqtt in ("embedded", "off"):
        raise WorkloadError(
            "The dashboard needs a broker to follow. Give --mqtt mqtt://HOST:PORT; `workload run` "
            "prints its own broker's address."
        )
    store = OperatorStore()
    subscriber = Subscriber(settings.broker(), store, lambda text: say(text, stderr=True))
    send_command = subscriber.send_command if settings.allow_commands else None
    routes = Dashboard(store, several=True, send_command=send_command).routes()
    with ExitStack() as started:
        site = start_site(settings, routes, subscriber.health)
        started.callback(site.close)
        subscriber.start()
        started.callback(subscriber.close)
        say(f"Dashboard  {site.address.url}", stderr=False)
        say("Ctrl-C stops.", stderr=False)
        while True:
            time.sleep(3600)
