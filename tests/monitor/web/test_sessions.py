import http.client
import time
from contextlib import ExitStack, closing
from http.cookies import SimpleCookie

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from monitor.web import site
from monitor.web.dashboard.routes import Dashboard
from monitor.web.dashboard.store import OperatorStore
from monitor.web.sessions import Sessions
from tests.support.dashboard import feed, fetch

TOKEN = "a-token-of-some-length"
HOUR = 3600


@pytest.fixture
def start():
    with ExitStack() as started:

        def start(http="127.0.0.1:0"):
            routes = Dashboard(OperatorStore(), several=True).routes()
            pages = site.Site(http, routes, token=TOKEN)
            pages.start()
            started.callback(pages.close)
            return pages

        yield start


@pytest.fixture
def hours(monkeypatch):
    """The hours that have passed for the sessions: append to it."""
    passed = []
    monkeypatch.setattr(
        site, "Sessions", lambda: Sessions(lambda: time.time() + HOUR * sum(passed))
    )
    return passed


def sign_in(pages, form="", **headers):
    with closing(http.client.HTTPConnection(str(pages.address), timeout=30)) as connection:
        connection.request("POST", "/sign-in", f"token={TOKEN}{form}", headers)
        (cookie,) = SimpleCookie(connection.getresponse().headers["Set-Cookie"]).values()
    return cookie


def sent(cookie):
    return {"Cookie": f"{cookie.key}={cookie.value}"}


def status(pages, **headers):
    return fetch(pages.address.url, **headers)[0]


def test_each_sign_in_gets_a_cookie_of_its_own_that_is_no_credential(start):
    pages = start()
    first, second = sign_in(pages), sign_in(pages)
    assert first.value != second.value
    assert (first["httponly"], first["samesite"]) == (True, "strict")
    assert status(pages, **sent(first)) == status(pages, **sent(second)) == 200
    assert status(pages, Authorization=f"Bearer {first.value}") == 401
    assert status(pages, Cookie=f"{first.key}={TOKEN}") == 401
    assert fetch(pages.address.url + "sign-in", f"token={first.value}".encode())[0] == 401


@pytest.mark.parametrize(("form", "lasts"), [("", 12), ("&wall=on", 30 * 24)])
def test_a_session_expires_and_takes_its_open_feed_along(start, hours, form, lasts):
    pages = start()
    cookie = sign_in(pages, form)
    assert int(cookie["max-age"]) == lasts * HOUR
    with feed(pages.address.url, additional_headers=sent(cookie)) as ask:
        hours.append(lasts - 0.1)
        assert ask()["type"] == "overview"
        hours.append(0.2)
        with pytest.raises(ConnectionClosed):
            ask()
    assert status(pages, **sent(cookie)) == 401
    with pytest.raises(InvalidStatus), feed(pages.address.url, additional_headers=sent(cookie)):
        pass


def test_two_monitors_on_one_host_neither_share_nor_replace_a_session(start):
    one, other = start(), start()
    mine, theirs = sign_in(one), sign_in(other)
    assert mine.key != theirs.key
    assert status(other, Cookie=f"{theirs.key}={mine.value}") == 401
    both = f"{mine.key}={mine.value}; {theirs.key}={theirs.value}"
    assert status(one, Cookie=both) == status(other, Cookie=both) == 200
    through_tunnels = [sign_in(one, Host=f"localhost:{port}").key for port in (9001, 9002)]
    assert len(set(through_tunnels)) == 2


def test_a_session_holds_only_for_the_address_that_signed_in():
    sessions = Sessions()
    key = sessions.begin("192.0.2.7", HOUR)
    assert sessions.is_open(key, "192.0.2.7")
    assert not sessions.is_open(key, "192.0.2.8")


def test_many_sign_ins_push_out_short_sessions_before_a_wall_display():
    sessions = Sessions()
    wall, first, *_, last = (sessions.begin("", HOUR * hours) for hours in [720, *[12] * 1500])
    assert [sessions.is_open(key, "") for key in (wall, first, last)] == [True, False, True]


def test_a_session_lasts_from_calibration_into_monitoring_but_not_past_a_restart(start):
    calibration = start()
    cookie = sign_in(calibration)
    with calibration.handed_over():
        monitoring = start(str(calibration.address))
        assert status(monitoring, **sent(cookie)) == 200
        monitoring.close()
    assert status(start(str(calibration.address)), **sent(cookie)) == 401
