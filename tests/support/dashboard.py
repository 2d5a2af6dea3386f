"""Made-up messages for the dashboard's tests. Unless given more, they are the first release's."""

import json
import time
import urllib.error
import urllib.request
from contextlib import contextmanager

from websockets.sync.client import connect

from models.channels import EPOC_CHANNELS
from monitor.messages import parse
from monitor.web.dashboard.routes import Dashboard
from monitor.web.dashboard.store import OperatorStore
from monitor.web.site import Site
from tests.support.service import WORKLOAD, Process

LEVELS = ["low", "medium", "high"]
POLICY = {
    "assist_above": 0.75,
    "engage_below": 0.25,
    "hysteresis": 0.1,
    "dwell_seconds": 3.0,
    "cooldown_seconds": 10.0,
}
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def reading(operator="default", level="high", **fields):
    has_level = fields.get("status", "ok") == "ok"
    probabilities = {name: 0.8 if name == level else 0.1 for name in LEVELS}
    return {
        "schema": 1,
        "operator": operator,
        "seq": 0,
        "time": time.time(),
        "elapsed": 2.0,
        "status": "ok",
        "level": level if has_level else None,
        "index": 0.81 if has_level else None,
        "probabilities": probabilities if has_level else None,
        "quality": 0.9,
        "bad_channels": [],
        "repaired": 0.0,
        "model": "3f9a1c2e",
        "reason": None,
        **fields,
    }


def model(**fields):
    known = {"id": "3f9a1c2e", "levels": LEVELS, "accuracy": 0.7, "chance": 0.33, "verdict": "good"}
    return known | fields


def state(operator="default", status="ok", **fields):
    common = {"level": None, "automation": "normal", "time": time.time(), "model": model()}
    return {"operator": operator, "status": status, **common, **fields}


def signal(channels=EPOC_CHANNELS, **faults):
    return {
        "time": time.time(),
        "channels": list(channels),
        "quality": [0.1 if name in faults else 0.95 for name in channels],
        "faults": [faults.get(name) for name in channels],
        "bands": {"theta": [12.0] * len(channels), "alpha": [30.0] * len(channels)},
    }


def measures(**fields):
    return {
        "time": time.time(),
        "elapsed": 2.0,
        "quality": 0.9,
        "frontal_theta": 21.37,
        "parietal_alpha": 8.5,
        "theta_alpha_ratio": 2.514,
        "engagement": 0.42,
        "theta_negativity": -3.2,
        "blink_rate": 14.0,
        "muscle": 1.8,
        **fields,
    }


def event(type, value, reason=None, **fields):
    return {"time": time.time(), "type": type, "value": value, "reason": reason, **fields}


def fetch(url, data=None, **headers):
    """The status, the headers and the text, also of a refusal."""
    try:
        response = _DIRECT.open(urllib.request.Request(url, data, headers), timeout=30)
    except urllib.error.HTTPError as refusal:
        response = refusal
    with response:
        return response.status, response.headers, response.read().decode("utf-8-sig")


@contextmanager
def feed(url, path="feed", **options):
    """A function that sends a request on a page's WebSocket and returns the answer."""
    address = url.replace("http", "ws", 1) + path
    with connect(address, proxy=None, max_size=None, open_timeout=30, **options) as socket:

        def ask(type="next", **fields):
            socket.send(json.dumps({"type": type, **fields}))
            return json.loads(socket.recv(30))

        ask.socket = socket
        yield ask


@contextmanager
def control_room(send_command=None, **options):
    """The store of a dashboard for several operators, with no broker. Its page is at `url`."""
    store = OperatorStore(**options)
    site = Site("127.0.0.1:0", Dashboard(store, several=True, send_command=send_command).routes())
    site.start()
    store.url = site.address.url
    try:
        yield store
    finally:
        site.close()


@contextmanager
def checked_room(monkeypatch):
    """Messages pass the same check as a broker's, and stay current for the whole test."""
    monkeypatch.setattr("monitor.web.dashboard.operator_record.STALE_SECONDS", 600)
    commands = []
    with control_room(lambda *sent: commands.append(sent)) as store:

        def send(name="a", **messages):
            for kind, message in messages.items():
                store.take(name, kind, parse(kind, json.dumps(message).encode()))

        store.send, store.commands = send, commands
        yield store


class DashboardCommand(Process):
    def __init__(self, broker, *flags):
        super().__init__(
            [*WORKLOAD, "dashboard", "--mqtt", broker.url, "--http", "127.0.0.1:0", *flags]
        )

    @property
    def url(self):
        return self.says(r"Dashboard +(http://\S+)")[1]
