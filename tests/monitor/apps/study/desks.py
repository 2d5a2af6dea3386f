"""What the tests of a study's `Desk` share."""

import time

from models.model_file import load_model
from monitor.apps.study.progress import Progress
from monitor.apps.study.run_plan import plan_run
from monitor.settings import Settings
from tests.monitor.apps.study.scripted_run import MODEL_FILE, ScriptedRun
from tests.support.waiting import wait_for

SETTINGS = Settings(mqtt="off", http="off")
SET_UP = {
    "source": "sim:epoc?speed=4",
    "days": 2,
    "conditions": [{"name": "A", "aid": "off"}, {"name": "B"}],
    "groups": [{"name": "own"}, {"name": "control", "aid": "yoked"}],
}


def planned(desk, person, day=1):
    progress = Progress(desk.study)
    return plan_run(SETTINGS, progress, person, progress.day(person, day))


def recorded(desk, person, *blocks, day=1, hours_ago=1.0):
    """Each block is a condition, or a condition and its mishap."""
    started = time.time() - 3600 * hours_ago + len(desk.study.runs())
    run = ScriptedRun(desk.study.root, planned(desk, person, day)[0], started)
    for block in blocks:
        run.play(*((block, "whole") if isinstance(block, str) else block), rating=3)
    run.close(load_model(MODEL_FILE))
    desk.obey({"action": "refresh"})
    return run


def next_step(desk):
    desk.obey({"action": "refresh"})
    found = desk.overview["people"][0]["next"]
    return found and tuple(found.values())


def checks(desk, person):
    desk.obey({"action": "prepare", "person": person})
    wait_for(lambda: (desk.activity_view()["fit"] or {}).get("signal"), "the signal")
    return {each["name"]: (each["state"], each["text"]) for each in desk.activity_view()["checks"]}
