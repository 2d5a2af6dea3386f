"""The controls of a control room, whose monitors answer only when a test makes them."""

import time

import pytest
from playwright.sync_api import expect

from tests.support.dashboard import checked_room, event, reading, state
from tests.support.waiting import wait_for

pytestmark = pytest.mark.browser


@pytest.fixture
def room(monkeypatch):
    with checked_room(monkeypatch) as room:
        for name in "ab":
            room.send(name, state=state(commands=True), reading=reading())
        yield room


@pytest.fixture
def page(room, page):
    """Closed before the room is."""
    page.goto(room.url + "#operator=a")
    return page


def test_a_double_click_starts_one_condition_and_an_empty_box_none(room, page):
    start = page.get_by_role("button", name="Start condition")
    start.click()
    expect(page.locator("#answer")).to_have_text("Type the condition’s name first.")
    page.get_by_label("Note").fill("climb")
    start.dblclick()
    start.press("Enter")
    wait_for(lambda: room.commands, "the command")
    room.send(event=event("marker", "climb"))
    expect(page.get_by_label("Note")).to_have_value("")
    room.send(event=event("marker", "target", kind="trial"))
    page.reload()
    expect(page.locator("#running")).to_contain_text("Condition climb since")
    expect(page.locator('[data-condition="climb"]')).to_have_count(1)

    page.get_by_role("button", name="End condition").click()
    wait_for(lambda: len(room.commands) > 1, "the end")
    room.send(event=event("marker", "end"))
    expect(page.locator("#running")).to_be_hidden()
    assert [command["label"] for _, command in room.commands] == ["climb", "end"]


def test_text_stays_with_its_operator_until_their_monitor_confirms_it(room, page, monkeypatch):
    note, answer = page.get_by_label("Note"), page.locator("#answer")
    note.fill("half a no")
    page.evaluate("location.hash = 'operator=b'")
    expect(page.locator("#operator")).to_have_text("b")
    expect(note).to_have_value("")
    note.fill("for b")
    page.keyboard.press("Enter")
    wait_for(lambda: room.commands, "the note")
    room.send("b", event=event("notice", "command", "Refused a command. Too many."))
    expect(answer).to_have_text("Refused a command. Too many.")
    expect(note).to_have_value("for b")

    page.go_back()
    expect(note).to_have_value("half a no")
    expect(answer).to_be_hidden()
    monkeypatch.setattr("monitor.web.dashboard.confirmation.ANSWER_SECONDS", 0.05)
    note.press("Enter")
    expect(answer).to_contain_text("Not confirmed: the monitor did not answer.")
    expect(note).to_have_value("half a no")


def test_an_override_is_listed_as_one_among_many_events(room, page):
    room.send(event=event("automation", "assist", "A person set assist."))
    room.send(event=event("automation", "normal", "The override was lifted."))
    for number in range(5):
        room.send(event=event("note", str(number), str(number), time=time.time() + number))
    entries = page.locator("#events li > span")
    expect(entries).to_have_count(7)
    expect(entries.nth(5)).to_have_text("Override ended. Automation: normal")
    expect(entries.nth(6)).to_have_text("Override: assist, set by a person")
    assert page.locator("#events").evaluate("(list) => list.scrollHeight <= list.clientHeight")


def test_a_person_is_named_only_if_their_monitor_publishes_them(room, page):
    expect(page.locator("#baseline")).to_be_visible()
    expect(page.get_by_role("button", name="Hand over")).to_be_hidden()
    room.send(state=state(commands=True, handover=True), event=event("person", None))
    expect(page.get_by_role("button", name="Hand over")).to_be_visible()
    expect(page.locator("#events li > span")).to_have_text(["Handover"])
    expect(page.locator("#person")).to_be_hidden()
    room.send(state=state(handover=True, person="<b>p02"), event=event("person", "<b>p02"))
    expect(page.locator("#person")).to_have_text("<b>p02")
    expect(page.get_by_role("button", name="Hand over")).to_be_hidden()
