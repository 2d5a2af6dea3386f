import socket
from contextlib import ExitStack, closing, suppress

import pytest

from monitor.web import connections
from monitor.web.server import WebServer
from tests.support.dashboard import feed, fetch


@pytest.fixture
def url():
    with closing(WebServer("127.0.0.1:0")) as server:
        server.start()
        yield server.url


def connect(url):
    return socket.create_connection(("127.0.0.1", int(url.split(":")[2].strip("/"))), timeout=30)


def test_three_hundred_idle_connections_leave_room_for_a_request(monkeypatch, url):
    monkeypatch.setattr(connections, "REQUEST_SECONDS", 600)
    with feed(url) as ask, ExitStack() as held:
        for _ in range(300):
            held.enter_context(connect(url))
        assert fetch(url + "healthz")[0] == 200
        assert ask()


@pytest.mark.parametrize(
    "sent",
    [
        b"",
        b"GET /healthz HTTP/1.1\r\nHost: 127.0",
        b"GET /healthz HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\nGET /hea",
        b"POST /sign-in HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: 50\r\n\r\ntok",
    ],
    ids=["nothing", "half a head", "half a second request", "half a body"],
)
def test_an_overdue_request_is_closed_and_an_open_page_is_not(monkeypatch, url, sent):
    monkeypatch.setattr(connections, "REQUEST_SECONDS", 0.5)
    with feed(url) as ask, connect(url) as idle:
        idle.sendall(sent)
        with suppress(ConnectionResetError):
            while idle.recv(4096):  # times out unless the server closes it
                pass
        assert ask()
