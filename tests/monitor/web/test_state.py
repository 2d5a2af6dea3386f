import http.client
import json
import time
from contextlib import ExitStack, closing

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from models.errors import WorkloadError
from monitor.outputs import task_state
from monitor.web import site
from monitor.web.server import WebServer
from monitor.web.sessions import Sessions
from tests.support.dashboard import feed, fetch, reading, state
from tests.support.lsl import unique_name
from tests.support.waiting import wait_for

TOKEN = "a-token-of-some-length"
PAGE = "http://localhost:8000"


@pytest.fixture
def current(monkeypatch):
    monkeypatch.setattr(task_state, "SILENCE_SECONDS", 600)
    with closing(task_state.TaskState(unique_name())) as output:
        output.start()
        output.publish("reading", reading() | {"index": 0.9}, 0)
        output.publish("state", state() | {"automation": "assist"}, 0)
        yield output


@pytest.fixture
def start(current):
    with ExitStack() as started:

        def start(**options):
            server = WebServer("127.0.0.1:0", state=current, **options)
            server.start()
            return started.enter_context(closing(server)).url

        yield start


def ask(url, method, path, body=None, **headers):
    with closing(http.client.HTTPConnection(url.split("/")[2], timeout=30)) as connection:
        connection.request(method, path, body, headers)
        return connection.getresponse()


def test_a_get_gives_the_state_and_a_stuck_engine_gives_unknown(start, monkeypatch):
    url = start()
    answer = json.loads(fetch(url + "state")[2])
    assert set(answer) == {"automation", "status", "level", "index", "operator", "time"} | {
        "reason",
        "warnings",
    }
    assert (answer["automation"], answer["index"]) == ("assist", 0.9)
    assert ask(url, "POST", "/state").status == 405
    monkeypatch.setattr(task_state, "SILENCE_SECONDS", 0)
    answer = json.loads(fetch(url + "state")[2])
    assert (answer["automation"], answer["level"], answer["index"]) == ("unknown", None, None)


def test_a_socket_gets_the_state_unasked_and_can_change_nothing(start, current):
    commands = []
    with feed(start(on_command=commands.append), "state") as client:

        def heard():
            return json.loads(client.socket.recv(30))["automation"]

        client.socket.send('{"type": "command", "command": {"command": "override", "state": null}}')
        assert [heard(), heard()] == ["assist", "assist"]
        current.publish("state", state() | {"automation": "normal"}, 0)
        wait_for(lambda: heard() == "normal", "the change")
    wait_for(lambda: not current.listeners, "the socket to be forgotten")
    assert commands == []


def test_the_state_is_behind_the_guards(start):
    url, bearer = start(token=TOKEN), {"Authorization": f"Bearer {TOKEN}"}
    assert [fetch(url + "state", **headers)[0] for headers in ({}, bearer)] == [401, 200]
    assert fetch(url + "state", Host="elsewhere.example", **bearer)[0] == 403
    status, _, text = fetch(url + "state", Origin=PAGE, **bearer)
    assert status == 403 and "--state-origin" in text
    for how in ({}, {"additional_headers": bearer, "origin": PAGE}):
        with pytest.raises(InvalidStatus, match="403"), feed(url, "state", **how):
            pass


def test_an_allowed_origin_reads_the_state_and_nothing_else(start):
    url = start(state_origins=["HTTP://localhost:8000/"])
    status, headers, _ = fetch(url + "state", Origin=PAGE)
    assert (status, headers["Access-Control-Allow-Origin"]) == (200, PAGE)
    with feed(url, "state", origin=PAGE) as client:
        assert "assist" in client.socket.recv(30)
    assert fetch(url + "readings.csv", Origin=PAGE)[0] == 403
    assert fetch(url + "state", Origin="http://localhost:8001")[0] == 403
    with pytest.raises(InvalidStatus, match="403"), feed(url, origin=PAGE):
        pass


def test_an_allowed_origin_still_needs_the_token(start):
    url = start(state_origins=[PAGE], token=TOKEN)
    preflight = ask(url, "OPTIONS", "/state", Origin=PAGE)
    assert preflight.status == 204
    assert preflight.headers["Access-Control-Allow-Headers"] == "Authorization"
    assert fetch(url + "state", Origin=PAGE)[0] == 401


@pytest.mark.parametrize("origin", ["*", "null", "localhost:8000", "http://localhost/task.html"])
def test_what_is_no_origin_is_refused(origin):
    with pytest.raises(WorkloadError, match="is not an origin"):
        WebServer("127.0.0.1:0", state_origins=[origin])


def test_a_socket_that_only_listens_ends_with_its_session(start, monkeypatch):
    days = []
    monkeypatch.setattr(
        site, "Sessions", lambda: Sessions(lambda: time.time() + 86_400 * len(days))
    )
    url = start(token=TOKEN)
    cookie = ask(url, "POST", "/sign-in", f"token={TOKEN}").headers["Set-Cookie"].split(";")[0]
    with feed(url, "state", additional_headers={"Cookie": cookie}) as client:
        assert "assist" in client.socket.recv(30)
        days += [1, 1]
        with pytest.raises(ConnectionClosed):
            wait_for(lambda: not client.socket.recv(30), "the socket to close")
