import pytest

from calibration.review.logs import StoredEvent, StoredReading
from calibration.review.states import States, episodes
from models.aid.allocator import BLIND_REASON
from models.automation import CHANCE_REASON, Policy
from models.reading import WARNINGS


def states_of(events, warnings=(), barred=False):
    """Of a minute with a baseline until second 10, and then a level."""
    readings = [
        StoredReading(time, time, "ok", "high", 0.9, 1.0, warnings=warnings)
        if time >= 10
        else StoredReading(time, time, "baseline", None, None, 1.0)
        for time in range(60)
    ]
    stored = [StoredEvent(*event) for event in events]
    return States(readings, stored, Policy(), lambda: barred).between(0, 60)


@pytest.mark.parametrize(
    ("events", "how", "why"),
    [
        ([(10.001, "why", "unknown", "Stored.")], {"barred": True}, "Stored."),
        ([(10, "why", "unknown", BLIND_REASON), (10, "decided", "unknown", "Own.")], {}, "Own."),
        ([(0, "aid", "yoked")], {}, "The aid was yoked, and the partner's state was unknown."),
        ([], {"barred": True}, CHANCE_REASON),
        ([], {"warnings": ("unfamiliar",)}, WARNINGS["unfamiliar"]),
        ([], {}, "There was a level, and the recording does not tell why no state followed."),
    ],
)
def test_each_cause_of_unknown_has_a_stretch_of_its_own(events, how, why):
    assert [(round(one.end), one.reason) for one in states_of(events, **how)] == [
        (10, "The rest baseline was being taken."),
        (60, why),
    ]


def test_an_override_that_holds_assist_on_is_the_same_episode():
    events = [
        (13, "automation", "assist", "High."),
        (20, "automation", "assist", "Held.", "override"),
        (30, "automation", "normal", "Lifted."),
    ]
    (episode,) = episodes(states_of(events))
    assert (episode.start, episode.end, episode.reason, episode.override) == (13, 30, "High.", True)


def test_an_experiments_hidden_reasons_are_shown():
    events = [
        (13, "automation", "assist", BLIND_REASON),
        (13, "decided", "assist", "High."),
        (20, "automation", "normal", BLIND_REASON),
        (30, "automation", "assist", BLIND_REASON),
        (30, "aid", "always"),
        (59.99, "automation", "unknown", "The monitor is offline."),
    ]
    states = states_of(events)
    assert [each.reason for each in episodes(states)] == ["High.", "The aid was set to always."]
    assert states[-1].reason == "The monitor is offline."
