"""What a control room answers to a command, and what its CSV says of the automation."""

import csv
import io
import time

import pytest

from tests.support.dashboard import control_room, event, feed, fetch, reading, state

NOTE = {"command": "note", "text": "door"}
HOLD = {"command": "override", "state": "assist"}
PERSON = {"command": "person", "id": "p02"}
NOTED = ("a", "event", event("note", "door", "door"))
REFUSED = ("a", "event", event("notice", "command", "Refused a command. Too many."))


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    for name in ("ANSWER_SECONDS", "_AFTER_A_REFUSAL_SECONDS"):
        monkeypatch.setattr(f"monitor.web.dashboard.confirmation.{name}", 0.05)


def answer_to(command, published, **before):
    """`published` is what reaches the broker after the command."""

    def send(operator, sent):
        for message in published:
            store.take(*message)

    with control_room(send) as store, feed(store.url, "feed?operator=a") as ask:
        store.take("a", "state", state("a", commands=True))
        store.take("a", "state", state("a", commands=True, **before))
        answer = ask("command", command=command, number=7)
    assert (answer["number"], store._listeners) == (7, ())
    return answer["confirmed"], answer["text"]


@pytest.mark.parametrize(
    ("command", "published", "confirmed", "said"),
    [
        (NOTE, [NOTED], True, "Note added."),
        (NOTE, [REFUSED, NOTED], True, "Note added."),
        (NOTE, [REFUSED], False, "Too many."),
        (NOTE, [("a", "reading", reading())], False, "did not answer"),
        (NOTE, [("b", *NOTED[1:]), ("a", "event", event("note", "x", "x"))], False, "not answer"),
        (HOLD, [("a", "state", state(automation="assist", override=True))], True, "is set"),
        (HOLD, [("a", "state", state(automation="assist"))], False, "did not answer"),
        (PERSON, [("a", "event", event("person", None))], True, "handed over"),
        (PERSON, [("a", "event", event("notice", "person", "There already."))], True, "already"),
    ],
)
def test_only_what_the_monitor_published_is_confirmed(command, published, confirmed, said):
    is_confirmed, text = answer_to(command, published)
    assert is_confirmed == confirmed
    assert said in text


@pytest.mark.parametrize("recording", [False, True])
def test_a_note_that_no_file_keeps_is_said_to_be_one(recording):
    assert ("no file" in answer_to(NOTE, [NOTED], recording=recording)[1]) != recording


def test_a_state_that_is_held_already_needs_a_sign_of_life():
    held = {"automation": "assist", "override": True}
    assert not answer_to(HOLD, [], **held)[0]
    assert answer_to(HOLD, [("a", "reading", reading())], **held)[0]


def test_nothing_is_sent_to_a_monitor_that_has_stopped():
    assert answer_to(NOTE, [NOTED], status="offline") == (
        False,
        "Not sent: this operator's monitor has stopped.",
    )


def test_the_csv_ends_with_the_state_that_followed_each_reading():
    start = time.time()
    changes = {1: ("assist", 0, False), 2: ("engage", 0.3, True), 4: ("normal", 0, False)}
    with control_room() as store:
        store.take("a", "state", state())
        for second in range(5):
            store.take("a", "reading", reading(time=start + second))
            for given, delay, held in [changes[second]] if second in changes else []:
                why = f"A person set {given}." if held else "The index."
                store.take("a", "state", state(automation=given, override=held))
                store.take(
                    "a", "event", event("automation", given, why, time=start + second + delay)
                )
        header, *rows = csv.reader(io.StringIO(fetch(store.url + "readings.csv?operator=a")[2]))
    assert header[-3:] == ["note", "automation", "override"]
    assert [" ".join(row[-2:]) for row in rows] == [
        "normal 0", "assist 0", "assist 0", "engage 1", "normal 0",
    ]  # fmt: skip
