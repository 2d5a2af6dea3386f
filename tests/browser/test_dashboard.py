import csv
import json
import re
import threading
import time
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from calibration.manifest import read_manifest
from models.model_file import load_model
from monitor.web.server import WebServer
from tests.support.dashboard import DashboardCommand, control_room, event, reading, signal, state
from tests.support.mosquitto import Mosquitto, Subscriber
from tests.support.publishers import Publishers
from tests.support.service import Monitor
from tests.support.waiting import free_port, wait_for

pytestmark = pytest.mark.browser

MARKUP = "<img src=x onerror=alert(1)>"


@contextmanager
def monitor(http="127.0.0.1:0", **options):
    """A server that keeps publishing whatever `server.next` makes, unless that is None."""
    server = WebServer(http, **options)
    server.start()
    server.publish("state", state(automation="assist"), 0)
    server.next, server.next_signal = reading, signal
    stopping = threading.Event()

    def keep_publishing():
        while not stopping.wait(0.25):
            if make := server.next:
                server.publish("reading", make(), 0)
                server.publish("signal", server.next_signal(), 0)

    threading.Thread(target=keep_publishing, daemon=True).start()
    try:
        yield server
    finally:
        stopping.set()
        server.close()


def expect_no_level(page, word):
    expect(page.locator("#level")).to_have_text(word)
    expect(page.locator("#index")).to_have_text("")
    expect(page.locator("#probabilities b")).to_have_text(["–"] * 3)
    assert "high" not in page.title()


def test_it_follows_a_real_recording_until_the_monitor_stops(page, shared_data, model, tmp_path):
    """The model is of simulated EEG, so its levels mean nothing here; they must only be shown."""
    recording = read_manifest(shared_data / "nback" / "manifest.csv").blocks[0].file
    flags = ("--source", f"file:{recording}", "--model", model, "--record", tmp_path)
    with Monitor(*flags, "--http", "127.0.0.1:0", "--baseline-seconds", 2) as run:
        page.goto(run.url)
        expect(page.locator("#index")).to_have_text(re.compile(r"\d\.\d\d"))
        shown = page.evaluate(
            "['level', 'index'].map((id) => document.getElementById(id).textContent)"
        )
        printed = run.next("ok") and run.readings("ok")
        assert any(
            one["level"] == shown[0] and abs(one["index"] - float(shown[1])) < 0.006
            for one in printed
        )
        expect(page.locator(".electrode")).to_have_count(14)
        expect(page.locator('[data-measure="frontal_theta"] b')).to_have_text(re.compile(r"\d"))
        expect(page.locator(".threshold")).to_have_count(2)
        expect(page.locator("#replay")).to_be_visible()
        expect(page.locator("#recording")).to_be_visible()
        expect(page.locator("#model-name")).to_contain_text(load_model(model).id)
        expect(page.locator("#simulated")).to_be_hidden()
        expect(page.locator("#baseline")).to_be_hidden()
        with page.expect_download() as download:
            page.get_by_text("Download CSV").click()
        with download.value.path().open(encoding="utf-8-sig", newline="") as file:
            saved = {int(row["seq"]): row for row in csv.DictReader(file)}
        assert float(saved[printed[0]["seq"]]["index"]) == pytest.approx(
            printed[0]["index"], abs=1e-4
        )

        page.expected_errors += ["WebSocket connection", "ERR_CONNECTION_REFUSED"]
        run.stop()
        expect_no_level(page, "No connection")
        expect(page.locator("#recording")).to_be_hidden()


def test_an_old_level_is_never_shown_as_current(page, monkeypatch):
    monkeypatch.setattr("monitor.web.dashboard.operator_record.STALE_SECONDS", 1.5)
    with monitor() as server:
        page.goto(server.url)
        expect(page.locator("#level")).to_have_text("high")
        expect(page.locator("#automation")).to_have_text("assist")
        expect(page.locator("#accuracy")).to_have_text("70%")
        expect(page.locator("#theta")).to_have_text("12.0")  # the first release sends no measures
        expect(page.locator("#measures-card")).to_be_hidden()

        server.next = lambda: reading(status="poor_signal", reason="F7 and T7 are bad.")
        server.next_signal = lambda: signal(F7="flat", T7="constructor")
        expect_no_level(page, "Poor signal")
        expect(page.locator(".electrode.bad text")).to_have_text(["F7", "T7"])
        expect(page.locator("#advice")).to_contain_text("F7: flat. It is not touching")

        server.next = lambda: reading(status="no_signal")
        expect_no_level(page, "No signal")
        expect(page.locator(".electrode.good")).to_have_count(0)

        server.next = reading
        expect(page.locator("#level")).to_have_text("high")
        server.next = None
        expect_no_level(page, "No data")
        expect(page.locator("#automation")).to_have_text("unknown")

        server.publish("event", event("marker", "before the reload"), 0)
        page.reload()
        expect(page.locator("#events")).to_contain_text("before the reload")
        for stretch in ("high", "poor signal", "no signal", "no data", "before the reload"):
            expect(page.locator(f'#timeline [aria-label="{stretch}"]').first).to_be_attached()


def test_the_page_reconnects_by_itself_and_shows_faults(page):
    page.expected_errors += ["WebSocket connection", "ERR_CONNECTION_REFUSED"]
    http = f"127.0.0.1:{free_port()}"
    with monitor(http) as server:
        page.goto(server.url)
        expect(page.locator("#level")).to_have_text("high")
    expect_no_level(page, "No connection")
    expect(page.get_by_role("alert")).to_contain_text("connection to the monitor is lost")
    with monitor(http) as server:
        server.next = lambda: reading(level="medium")
        expect(page.locator("#level")).to_have_text("medium")
        expect(page.locator("#alert")).to_be_hidden()

        server.publish("event", event("fault", "recorder", "The disk is full."), 0)
        expect(page.get_by_role("alert")).to_have_text("The disk is full.")
        server.publish("event", event("recovered", "recorder"), 0)
        expect(page.locator("#alert")).to_be_hidden()


def test_it_works_by_keyboard_and_in_both_themes(page):
    commands = []
    with monitor(on_command=commands.append) as server:
        server.next = lambda: reading(level="medium")
        server.next_signal = lambda: signal([f"Ch{number}" for number in range(8)])
        page.emulate_media(color_scheme="dark")
        page.goto(server.url)
        expect(page.locator(".electrode")).to_have_count(8)
        page.keyboard.press("m")
        page.keyboard.type("take-off\n")
        page.keyboard.type("climb")
        page.get_by_role("button", name="Start condition").press("Enter")
        page.locator("#baseline").press("Enter")
        page.get_by_role("button", name="Engage").press("Space")
        wait_for(lambda: len(commands) == 4, "four commands")
        assert commands == [
            {"command": "note", "text": "take-off"},
            {"command": "marker", "label": "climb"},
            {"command": "baseline", "seconds": None},
            {"command": "override", "state": "engage"},
        ]

        expect(page.locator("html")).to_have_attribute("data-theme", "dark")
        page.locator("#theme").press("Enter")
        page.reload()
        expect(page.locator("html")).to_have_attribute("data-theme", "light")


def test_a_foreign_page_cannot_open_the_feed(page):
    page.expected_errors += ["403"]
    try_feed = """(url) => new Promise((resolve) => {
        const socket = new WebSocket(url.replace("http", "ws") + "feed");
        socket.onopen = () => resolve("opened");
        socket.onerror = () => resolve("refused");
    })"""
    with monitor() as ours, monitor() as other:
        # Another port is another origin. Its page is made here, free of our own policy.
        page.route(other.url, lambda route: route.fulfill(body="<p>x", content_type="text/html"))
        page.context.grant_permissions(["local-network-access"])
        page.goto(other.url)
        assert page.evaluate(try_feed, other.url) == "opened"
        assert page.evaluate(try_feed, ours.url) == "refused"


def test_a_token_is_asked_for_once_and_again_after_a_restart(page):
    page.expected_errors += ["401", "WebSocket connection", "ERR_CONNECTION_REFUSED"]
    http, token = f"127.0.0.1:{free_port()}", "a-token-of-some-length"
    with monitor(http, token=token) as server:
        page.goto(server.url)
        page.get_by_label("wall display").check()
        page.get_by_label("Access token").fill(token)
        page.keyboard.press("Enter")
        expect(page.locator("#level")).to_have_text("high")
        page.reload()
        expect(page.locator("#level")).to_have_text("high")
        assert "a-token" not in page.url + json.dumps(page.context.cookies())
        assert page.context.cookies()[0]["expires"] > time.time() + 29 * 24 * 3600
    with monitor(http, token=token):
        expect(page.get_by_label("Access token")).to_be_visible()


def test_operators_on_a_broker_are_shown_as_text(page, mosquitto_path, tmp_path):
    def with_markup(number, name, seq):
        return reading(name, MARKUP, seq=seq, probabilities={"low": 0.1, MARKUP: 0.9})

    with (
        Mosquitto(mosquitto_path, tmp_path) as broker,
        DashboardCommand(broker, "--allow-commands") as dashboard,
        Subscriber(broker.port, "workload/+/command") as client,
        Publishers(broker.port, [MARKUP, "desk-2"], with_markup),
    ):
        client.send("workload/gone/state", state("gone", "offline"), retain=True)
        client.send(f"workload/{MARKUP}/state", state(MARKUP, commands=True), retain=True)
        page.goto(dashboard.url + "#all")
        expect(page.locator(".tile-name")).to_have_text([MARKUP, "desk-2", "gone"])
        expect(page.locator(".tile-level")).to_have_text([MARKUP, MARKUP, "Offline"])

        page.locator(".tile").nth(1).press("Enter")
        expect(page.locator("#operator")).to_have_text("desk-2")
        expect(page.locator("#baseline")).to_be_hidden()
        page.keyboard.press("Escape")

        page.locator(".tile").first.click()
        expect(page.locator("#operator")).to_have_text(MARKUP)
        client.send(f"workload/{MARKUP}/event", event("marker", MARKUP, MARKUP))
        expect(page.locator("#events")).to_contain_text(MARKUP)
        assert page.locator("img").count() == 1  # the logo
        page.get_by_text("New baseline").click()
        assert client.wait("command", command="baseline")
        assert client.received[0].topic == f"workload/{MARKUP}/command"

        broker.stop()
        expect(page.locator("#level")).to_have_text("No connection")
        expect(page.get_by_role("alert")).to_contain_text("broker")
        broker.start()
        with Publishers(broker.port, [MARKUP], lambda number, name, seq: reading(name)):
            expect(page.locator("#level")).to_have_text("high")
        assert dashboard.stop() == 0


def test_a_monitors_faults_show_on_its_tile_and_its_page_while_they_last(page):
    faults = {"duplicate_operator": "Another monitor has this ID.", "markers": "Found: Task."}
    with control_room() as store:
        store.take("desk-1", "state", state("desk-1", faults=faults))
        page.goto(store.url + "#all")
        expect(page.locator(".tile .warn")).to_have_text(["Two monitors, one ID", "No markers"])
        page.locator(".tile").click()
        expect(page.get_by_role("alert")).to_have_text("Another monitor has this ID. Found: Task.")
        store.take("desk-1", "state", state("desk-1", faults={}))
        expect(page.locator("#alert")).to_be_hidden()


def test_five_hundred_operators_can_be_searched_and_filtered(page, monkeypatch):
    """benchmarks/dashboard_load.py has them publish through a broker, at their real rate."""
    monkeypatch.setattr("monitor.web.dashboard.operator_record.STALE_SECONDS", 600)
    with control_room() as store:
        page.goto(store.url)
        expect(page.locator("#nobody")).to_contain_text("Waiting for the first operator")
        for number in range(500):
            status = "no_signal" if number == 7 else "ok"
            store.take(f"desk-{number}", "reading", reading(status=status))
        expect(page.locator('[data-group="level high"] b')).to_have_text("499")
        page.locator('[data-group="none"]').click()
        expect(page.locator("li:not([hidden]) .tile-name")).to_have_text(["desk-7"])
        page.keyboard.type("/desk-499")
        expect(page.locator("#nobody")).to_have_text("No operator matches.")
        page.locator('[data-group="all"]').click()
        expect(page.locator("li:not([hidden]) .tile-name")).to_have_text(["desk-499"])
        page.clock.set_system_time(time.time() + 700)
        # Nobody is heard from again, so the page ages every tile by itself.
        expect(page.locator('[data-group="none"] b')).to_have_text("500")
        expect(page.locator(".tile-level").last).to_have_text("No data")
        page.goto("about:blank")
