import csv
import io
import json
import socket
from contextlib import ExitStack
from functools import partial

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from models.errors import WorkloadError
from monitor.web import browser
from monitor.web.address import Address
from monitor.web.guard import Access
from monitor.web.server import WebServer
from tests.support.dashboard import event, feed, fetch, reading, state
from tests.support.waiting import wait_for

TOKEN = "a-token-of-some-length"


@pytest.fixture
def start():
    with ExitStack() as started:

        def start(**options):
            server = WebServer("127.0.0.1:0", **options)
            server.start()
            started.callback(server.close)
            server.publish("state", state(), 0)
            return server

        yield start


def test_pages_come_with_a_strict_policy(start):
    status, headers, text = fetch(start().url)
    assert status == 200
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert "//" not in text


@pytest.mark.parametrize("path", ["", "healthz", "readings.csv", "static/favicon.svg"])
@pytest.mark.parametrize(
    "header",
    [
        {"Host": "elsewhere.example"},
        {"Host": "localhost.elsewhere.example"},
        {"Host": "elsewhere.example@localhost"},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused(start, path, header):
    assert fetch(start().url + path, **header)[0] == 403


def test_a_websocket_is_checked_too(start):
    url = start().url
    with feed(url, origin=url.rstrip("/")) as ask:
        assert ask()["type"] == "detail"
    with pytest.raises(InvalidStatus, match="403"), feed(url, origin="http://elsewhere.example"):
        pass
    address = Address.parse(url[len("http://") : -1])
    ours = socket.create_connection((address.host, address.port))
    with pytest.raises(InvalidStatus, match="403"), feed("http://elsewhere.example/", sock=ours):
        pass


@pytest.mark.parametrize("http", ["0.0.0.0:8765", "[::]:8765", "192.0.2.7:80", "lab-pc:8765"])
def test_any_other_address_needs_a_token_before_anything_listens(http):
    with pytest.raises(WorkloadError, match="WORKLOAD_HTTP_TOKEN"):
        WebServer(http)
    with pytest.raises(WorkloadError, match="16 characters"):
        WebServer(http, token="short")


def test_off_loopback_the_host_must_be_a_number_or_a_known_name():
    access = Access(Address("0.0.0.0", 8765), TOKEN, ["Wall.example"])
    for host in ("192.0.2.7:8765", "wall.example", socket.gethostname().lower()):
        assert access.allows_host(host)
    assert not access.allows_host("elsewhere.example:8765")


def test_a_further_name_needs_a_token(start):
    with pytest.raises(WorkloadError, match="token"):
        start(names=["wall.example"])
    url = start(names=["wall.example"], token=TOKEN).url
    assert fetch(url, Host="wall.example", Authorization=f"Bearer {TOKEN}")[0] == 200


def test_a_token_guards_everything_but_the_bare_health(start):
    url = start(token=TOKEN, health=lambda: (False, {"why": "x"}), metrics=lambda: b"m 1\n").url
    bearer = {"Authorization": f"Bearer {TOKEN}"}
    for path in ("", "metrics", "readings.csv"):
        assert fetch(url + path)[0] == 401
        assert fetch(url + path, Authorization="Bearer wrong")[0] == 401
        assert fetch(url + path, **bearer)[0] == 200
    assert fetch(url + "sign-in", b"token=wrong")[0] == 401
    assert fetch(url + "healthz")[::2] == (503, '{"healthy":false}')
    assert json.loads(fetch(url + "healthz", **bearer)[2])["why"] == "x"
    with pytest.raises(InvalidStatus), feed(url):
        pass
    with feed(url, additional_headers=bearer) as ask:
        assert ask()["operator"]["name"] == "default"


@pytest.mark.parametrize("shared", [False, True], ids=["Linux", "as on Windows and macOS"])
def test_a_busy_port_is_named(start, monkeypatch, shared):
    monkeypatch.setattr(socket, "create_server", partial(socket.create_server, reuse_port=shared))
    taken = start().url[len("http://") : -1]
    with pytest.raises(WorkloadError, match="is in use"):
        WebServer(taken).start()


@pytest.mark.parametrize("http", ["8765", "localhost", "localhost:x", ":80", "localhost:99999", ""])
def test_a_bad_address_is_named(http):
    with pytest.raises(WorkloadError, match="HOST:PORT"):
        WebServer(http)


def test_commands_are_checked_and_only_taken_where_allowed(start):
    marker = {"command": "marker", "label": "go"}
    with feed(start().url) as ask:
        assert not ask()["operator"]["commands"]
        assert "not allowed" in ask("command", command=marker)["text"]
    taken = []

    def obey(command):
        taken.append(command)
        server.publish("event", event("marker", command["label"]), 0)

    server = start(on_command=obey)
    with feed(server.url) as ask:
        assert ask("command", command={"command": "shutdown"})["text"].startswith("Refused")
        assert ask("command", command=marker)["text"].startswith("Marker se")
    assert taken == [marker]


@pytest.mark.parametrize("request_", ["not json", "[1]", b"\x00", "x" * 100_000], ids=range(4))
def test_a_malformed_request_ends_only_its_own_connection(start, request_):
    url = start().url
    with feed(url) as bad, feed(url) as good:
        bad.socket.send(request_)
        with pytest.raises(ConnectionClosed):
            bad.socket.recv(30)
        assert good()["type"] == "detail"


def test_a_stalled_browser_holds_nobody_up_and_gets_no_backlog(start, monkeypatch):
    monkeypatch.setattr("monitor.web.dashboard.store._ENTRIES_FOR_A_NEW_PAGE", 1000)
    server = start()
    with feed(server.url) as stalled, feed(server.url) as lively:
        stalled()
        for seq in range(2000):
            server.publish("reading", reading(seq=seq), 0)
        assert lively()["log"][-1][1]["seq"] == 1999
        with pytest.raises(TimeoutError):
            stalled.socket.recv(0.5)
        assert len(stalled()["log"]) < 2000


def test_the_csv_holds_the_readings_and_no_formula(start):
    server = start()
    server.publish("reading", reading(status="no_signal", reason="@SUM(A1)"), 0)
    server.publish("event", event("marker", '=HYPERLINK("x");=1'), 0)
    formula = {"-low": 0.25, "+high": 0.75}
    server.publish(
        "reading",
        reading(seq=1, level="+high", probabilities=formula, time=1.5, warnings=["muscle"]),
        0,
    )
    _, headers, text = fetch(server.url + "readings.csv")
    lost, ok = csv.DictReader(io.StringIO(text))
    assert "attachment" in headers["Content-Disposition"]
    assert (lost["level"], lost["p_+high"], lost["reason"]) == ("", "", "'@SUM(A1)")
    assert (ok["level"], ok["p_+high"], ok["index"]) == ("'+high", "0.75", "0.81")
    assert ok["marker"] == '\'=HYPERLINK("x");=1'
    assert (lost["warnings"], ok["warnings"]) == ("", "muscle")
    assert ok["utc"] == "1970-01-01T00:00:01.500+00:00"


def test_a_browser_is_opened_only_where_there_is_a_screen(monkeypatch):
    opened = []
    monkeypatch.setattr(browser.webbrowser, "open", opened.append)
    monkeypatch.setattr(browser.sys, "platform", "linux")
    for variable in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(variable, raising=False)
    browser.open_if_screen("without")
    monkeypatch.setenv("DISPLAY", ":0")
    browser.open_if_screen("with")
    assert wait_for(lambda: opened, "the browser") == ["with"]
