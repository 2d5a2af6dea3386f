"""A shift at one desk, with a real LSL outlet, broker and browser. The EEG is simulated."""

from datetime import datetime
from itertools import groupby, pairwise

import pytest
from playwright.sync_api import expect

from calibration.recording.provenance import read_log, read_provenance
from models.model_file import save_model
from tests.browser.review.pages import ReviewCommand
from tests.support.dashboard import DashboardCommand
from tests.support.eeg import QUICK_RECIPE, simulated_model
from tests.support.mosquitto import Mosquitto, Subscriber
from tests.support.service import Headset, Monitor
from tests.support.waiting import wait_for

pytestmark = pytest.mark.browser

QUICK_POLICY = "[policy]\ndwell_seconds = 0.5\ncooldown_seconds = 0\nallow_unfamiliar = true\n"
ANN, BOB = "ann-4711", "bob-0815"


def episodes_in(states):
    """The start and end of each `assist`, as a program that follows `state` would have them."""
    changes = [next(same) for _, same in groupby(states, lambda state: state["automation"])]
    return [(a["time"], b["time"]) for a, b in pairwise(changes) if a["automation"] == "assist"]


def hand_over(page, person, answer):
    page.get_by_label("Next person’s ID").fill(person)
    page.get_by_role("button", name="Hand over").dblclick()
    expect(page.locator("#answer")).to_contain_text(answer)


def work_through_a_gap(page, headset, listener):
    def until(**fields):
        def holds():
            return fields.items() <= listener.messages("state")[-1].items()

        wait_for(holds, lambda: f"{fields}, after {listener.messages('state')[-1]}")

    until(status="ok")
    headset.load = 1.0
    until(automation="assist")
    page.get_by_label("Note").fill("approach")
    page.get_by_role("button", name="Start condition").click()
    expect(page.locator("#running-name")).to_have_text("approach")
    headset.stalled = True
    until(status="no_signal", automation="unknown")
    headset.stalled = False
    until(automation="assist")


def test_two_people_follow_each_other_and_each_review_shows_what_a_subscriber_saw(
    page, mosquitto_path, tmp_path
):
    page.expected_errors += ["WebSocket connection", "ERR_CONNECTION_REFUSED"]
    models = {ANN: simulated_model(), BOB: simulated_model(QUICK_RECIPE)}
    for person, model in models.items():
        save_model(model, tmp_path / "models" / f"{person}.model")
    (tmp_path / "quick.toml").write_text(QUICK_POLICY)
    shift = tmp_path / "shift"
    flags = ("--models", tmp_path / "models", "--record", shift, "--allow-commands")
    flags += ("--settings", tmp_path / "quick.toml", "--baseline-seconds", 3)
    with (
        Mosquitto(mosquitto_path, tmp_path) as broker,
        Subscriber(broker.port) as listener,
        DashboardCommand(broker, "--allow-commands") as room,
        Headset() as headset,
        Monitor("--source", headset.spec, "--mqtt", broker.url, *flags, operator="desk") as run,
    ):
        page.goto(f"{room.url}#operator=desk")
        listener.wait("reading")
        for person, model in models.items():
            hand_over(page, "nobody", "There is no model for that ID")
            expect(page.get_by_label("Next person’s ID")).to_have_value("nobody")
            headset.load = 0.0
            hand_over(page, person, "The desk is handed over.")
            expect(page.locator("#model-name")).to_contain_text(model.id)
            expect(page.locator("#running")).to_be_hidden()
            expect(page.get_by_label("Next person’s ID")).to_have_value("")
            assert person not in page.content()
            listener.wait("reading", model=model.id, status="baseline")
            work_through_a_gap(page, headset, listener)
        assert run.stop() == 0
        listener.wait("state", status="offline")

    published = [one for one in listener.received if not one.topic.endswith("/command")]
    assert not [
        one for one in published if ANN.encode() in one.payload or BOB.encode() in one.payload
    ]
    _, handover = (event["time"] for event in listener.messages("event", type="person"))
    seen = episodes_in(listener.messages("state"))
    with ReviewCommand(shift) as review:
        page.goto(review.url)
        for person, folder in ((ANN, shift / "run-0001"), (BOB, shift / "run-0002")):
            origin = read_provenance(folder)
            assert (origin.person, origin.model_id) == (person, models[person].id)
            assert {one["model"] for one in read_log(folder, "reading")} == {models[person].id}

            own = [episode for episode in seen if (episode[0] < handover) == (person == ANN)]
            assert len(own) >= 2  # on both sides of the gap
            page.get_by_role("row").filter(has_text=person).get_by_role("link").click()
            expect(page.locator("#person")).to_have_text(person)
            expect(page.locator("#episodes li")).to_have_count(len(own))
            times = page.locator("#episodes time").evaluate_all(
                "(all) => all.map((one) => [Date.parse(one.dateTime) / 1000, one.textContent])"
            )
            edges = [edge for episode in own for edge in episode]
            assert [time for time, _ in times] == pytest.approx(edges, abs=0.05, rel=0)
            for time, words in times:
                assert words == f"{datetime.fromtimestamp(time):%H:%M:%S}"
            expect(page.locator('[data-condition="approach"]')).to_have_count(1)
            page.get_by_role("button", name="Unknown").click()
            for why in ("rest baseline", "There was no signal."):
                expect(page.locator("#unknown")).to_contain_text(why)
            page.locator("#episodes button").last.click()
            expect(page.locator("#facts")).to_contain_text("The workload index is")
            expect(page.locator("#eeg .channel")).to_have_count(14)
            page.get_by_role("link", name="All runs").click()
            page.wait_for_load_state("networkidle")  # or the server would close under it
