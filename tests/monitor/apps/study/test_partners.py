import shutil

import pytest

from calibration.experiment.aid import load_plan
from models.errors import WorkloadError
from tests.monitor.apps.study.desks import SET_UP, checks, planned, recorded
from tests.monitor.apps.study.scripted_run import MODEL_FILE
from tests.support.waiting import wait_for


def test_yoked_aid_waits_for_a_whole_block_of_the_partners_that_counts(desk):
    recorded(desk, "p06", "A", ("B", "killed"))
    assert checks(desk, "p07")["Partner"][0] == "stop"
    run = recorded(desk, "p06", "B", "B")

    def exclude(block):
        what = {"person": "p06", "run": run.name, "start": block.start + 1, "text": "Asleep"}
        desk.obey({"action": "exclude", **what})

    exclude(run.blocks[0])  # a false start bars only itself
    settings, _ = planned(desk, "p07")
    assert settings.aid_for == ("A=off", f"B=yoked:{run.folder}#B@{run.blocks[1].start:.3f}")
    plan = load_plan(settings.aid, settings.aid_for)
    assert plan.copied_block("B", 0).start == run.blocks[1].start
    assert checks(desk, "p07")["Partner"] == ("ok", "B copies B of p06.")
    exclude(run.blocks[1])
    with pytest.raises(WorkloadError, match="Record p06 first"):
        planned(desk, "p07")


@pytest.fixture
def chain(desk):
    """Yoked for everyone: p07 copies p06, and p08 copies p07."""
    conditions = [{"name": "A"}, {"name": "B", "aid": "yoked"}]
    desk.obey({"action": "set_up", "set_up": SET_UP | {"conditions": conditions, "groups": []}})
    desk.obey({"action": "add", "person": "p08"})
    shutil.copy(MODEL_FILE, desk.study.model_file("p08"))
    assert [each.partner for each in desk.study.design.participants] == [None, "p06", "p07"]
    return desk


@pytest.mark.parametrize(
    "change",
    [
        {"action": "finish_day", "person": "p06"},
        {"action": "exclude", "person": "p06", "text": "Did not come"},
        {"action": "partner", "person": "p07", "partner": "p08"},  # each waits for the other
    ],
)
def test_a_study_that_is_yoked_for_everyone_goes_on_without_its_first_participant(chain, change):
    with pytest.raises(WorkloadError, match="If p06 has dropped out, finish their day"):
        planned(chain, "p07")
    chain.obey(change)
    state, text = checks(chain, "p07")["Partner"]
    assert (state, text.startswith("This run leaves out B")) == ("warn", True)
    assert chain.activity_view()["order"] == planned(chain, "p07")[1] == ["A"]
    recorded(chain, "p07", "A")
    run = recorded(chain, "p08", "A", "B")
    settings, order = planned(chain, "p07")
    assert (order, settings.aid_for[-1].startswith(f"B=yoked:{run.folder}#A@")) == (["B"], True)


def test_each_person_and_day_has_a_seed_of_its_own(desk):
    desk.obey({"action": "set_up", "set_up": SET_UP | {"groups": []}})
    seeds = [planned(desk, person, day)[0].aid_seed for person in ("p06", "p07") for day in (1, 2)]
    assert len(set(seeds)) == 4
    desk.obey({"action": "record", "person": "p06"})
    wait_for(lambda: desk.activity_view()["elapsed"], "a reading")
    desk.close()
    assert desk.study.runs()[0].origin.settings["aid_seed"] == seeds[0]


def test_neither_a_pause_nor_a_trials_marker_changes_the_aid_of_a_condition(desk):
    desk.obey({"action": "set_up", "set_up": SET_UP | {"ignore": ["key*"]}})
    settings, _ = planned(desk, "p06")
    assert (settings.aid, settings.aid_for) == ("off", ("A=off", "B=adaptive"))
    assert settings.trial_markers == ("key*",)


def test_a_yoked_block_that_a_resumed_task_plays_again_is_yoked_again(desk):
    run = recorded(desk, "p06", "A", "B")
    recorded(desk, "p07", "B")
    settings, order = planned(desk, "p07")
    assert (order, settings.aid_for[1].startswith(f"B=yoked:{run.folder}#B@")) == (["A"], True)


def test_another_participant_stands_in_for_a_partner_who_is_excluded(desk):
    desk.obey({"action": "add", "person": "p08", "group": "own"})
    shutil.copy(MODEL_FILE, desk.study.model_file("p08"))
    for person in ("p06", "p08"):
        recorded(desk, person, "A", "B")
    desk.obey({"action": "exclude", "person": "p06", "text": "Withdrew"})
    assert checks(desk, "p07")["Partner"] == (
        "warn",
        "B copies B of p08. The planned partner, p06, has no such block.",
    )
