import shutil
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from calibration.experiment.design.folder import StudyFolder
from calibration.recording.provenance import Provenance, write_provenance
from calibration.recording.writer import RecordingWriter
from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError
from models.model_file import load_model, save_model
from monitor.apps.study.desk import Desk
from monitor.apps.study.progress import Progress
from monitor.apps.study.run_plan import run_settings
from monitor.settings import Settings
from tests.support.eeg import simulated_eeg
from tests.support.waiting import wait_for

FIXTURES = Path(__file__).parents[3] / "fixtures"
SETTINGS = Settings(mqtt="off", http="off")
SET_UP = {
    "source": "sim:epoc?speed=4",
    "days": 2,
    "conditions": [{"name": "A", "aid": "off"}, {"name": "B"}],
    "groups": [{"name": "own"}, {"name": "control", "aid": "yoked"}],
}


@pytest.fixture
def desk(tmp_path, model):
    with closing(Desk(StudyFolder(tmp_path), SETTINGS)) as desk:
        desk.obey({"action": "set_up", "set_up": SET_UP})
        for person in ("p06", "p07"):
            save_model(replace(load_model(model), owner=person), desk.study.model_file(person))
            desk.obey({"action": "add", "person": person})
        yield desk


def recorded(desk, person, *markers, run=""):
    folder = desk.study.record_folder(person, 1) / run
    folder.mkdir(parents=True)
    with RecordingWriter(folder / "part-0001.vhdr", EPOC_CHANNELS, 128) as writer:
        for marker in markers:
            writer.mark(marker)
            writer.write(simulated_eeg(4))
    write_provenance(folder, Provenance(person=person))
    desk.obey({"action": "refresh"})
    return folder


def checks(desk, person):
    desk.obey({"action": "prepare", "person": person})
    wait_for(lambda: (desk.activity_view()["fit"] or {}).get("signal"), "the signal")
    return {each["name"]: (each["state"], each["text"]) for each in desk.activity_view()["checks"]}


def test_another_persons_model_is_named_and_records_nothing(desk):
    assert checks(desk, "p06")["Model"][1].startswith("Calibrated on p06.")
    shutil.copy(desk.study.model_file("p07"), desk.study.model_file("p06"))
    assert checks(desk, "p06")["Model"][0] == "stop"
    for action in ("record", "check"):
        with pytest.raises(WorkloadError, match="calibrated on p07, not on p06"):
            desk.obey({"action": action, "person": "p06"})
    assert desk.study.runs() == []


def test_a_nearly_full_disk_bars_the_recording(desk, monkeypatch):
    assert checks(desk, "p06")["Disk"][0] == "ok"
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1e6))
    assert checks(desk, "p06")["Disk"] == (
        "stop",
        "0.0 GB free, enough for 2 minutes. Free some space.",
    )


def test_yoked_aid_waits_for_a_whole_block_of_the_partners_that_counts(desk):
    def aid():
        progress = Progress(desk.study)
        return run_settings(SETTINGS, progress, "p07", progress.day("p07", 1)).aid_for

    recorded(desk, "p06", "A", "B")  # cut short during B
    assert checks(desk, "p07")["Partner"][0] == "stop"
    second = recorded(desk, "p06", "B", "end", run="run-0002")
    assert aid() == ("A=off", f"B=yoked:{second}#B")
    run = "recordings/p06/day-1/run-0002"
    desk.obey({"action": "exclude", "person": "p06", "run": run, "start": 0.0, "text": "Asleep"})
    with pytest.raises(WorkloadError, match="Record p06 first"):
        aid()


def test_neither_a_pause_nor_a_trials_marker_changes_the_aid_of_a_condition(desk):
    desk.obey({"action": "set_up", "set_up": SET_UP | {"ignore": ["key*"]}})
    progress = Progress(desk.study)
    settings = run_settings(SETTINGS, progress, "p06", progress.day("p06", 1))
    assert (settings.aid, settings.aid_for) == ("off", ("A=off", "B=adaptive"))
    assert settings.trial_markers == ("key*",)


def test_a_study_without_models_records_the_measures(desk):
    desk.obey({"action": "set_up", "set_up": SET_UP | {"protocol": "none", "groups": []}})
    desk.obey({"action": "add", "person": "p08"})
    assert "Model" not in checks(desk, "p08")
    desk.obey({"action": "record", "person": "p08"})
    wait_for(lambda: desk.activity_view()["status"] == "no_model", "a reading")
    desk.close()
    assert desk.person("p08")["days"][0]["runs"][0]["warnings"] == ["The run has no block."]


def test_a_folder_of_the_last_release_goes_on_with_its_runs_model(tmp_path):
    shutil.copytree(FIXTURES / "recording-v2", tmp_path / "first")
    with closing(Desk(StudyFolder(tmp_path), SETTINGS)) as desk:
        (row,) = desk.overview["people"]
        desk.obey({"action": "set_up", "set_up": SET_UP | {"groups": []}})
        assert desk.overview["people"][0]["next"]["day"] == 2
        desk.obey({"action": "record", "person": row["id"], "day": 2})
        wait_for(lambda: desk.activity_view()["elapsed"], "a reading")
    first, second = desk.study.runs()
    assert (second.day, second.origin.model_id) == (2, first.origin.model_id)


def test_the_next_step_follows_the_files(desk):
    def step():
        desk.obey({"action": "refresh"})
        found = desk.overview["people"][0]["next"]
        return found and tuple(found.values())

    assert step() == ("prepare", 1, False)
    recorded(desk, "p06", "B", "end")
    assert step() == ("prepare", 1, True)
    assert desk.person("p06")["days"][0]["other_order"] == ["B"]
    recorded(desk, "p06", "a", "end", run="run-0002")
    assert step() == ("check", 2, False)
    desk.study.model_file("p06").unlink()
    assert step() == ("calibrate", 2, False)
    desk.obey({"action": "exclude", "person": "p06", "text": "Withdrew"})
    assert step() is None
    with pytest.raises(WorkloadError, match="Restore them first"):
        desk.obey({"action": "calibrate", "person": "p06"})


def test_one_thing_goes_on_at_a_time_and_closing_keeps_the_run(desk):
    desk.obey({"action": "record", "person": "p06"})
    for asked in (
        {"action": "record", "person": "p07"},
        {"action": "set_up"},
        {"action": "report"},
    ):
        with pytest.raises(WorkloadError, match="recording"):
            desk.obey(asked)
    wait_for(lambda: desk.activity_view()["elapsed"], "a reading")
    desk.close()
    (run,) = desk.study.runs()
    assert (run.person, run.day, run.origin.closed) == ("p06", 1, True)
    assert desk.outcome["failure"] is None


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"action": "set_up", "set_up": {"source": "emotiv"}}, "workload devices"),
        ({"action": "set_up", "set_up": {"protocol": "long"}}, "long"),
        ({"action": "set_up", "set_up": {"protocol": "markers"}}, "Name the stream"),
        ({"action": "record", "person": "p99"}, "no participant 'p99'"),
        ({"action": "record", "person": "p06", "day": 3}, "no day 3"),
        ({"action": "calibrate", "person": "p06"}, "To calibrate anew, move"),
        ({"action": "note", "text": "x"}, "none is running"),
        ({"action": "delete"}, "cannot be used"),
    ],
)
def test_a_mistake_is_named(desk, asked, words):
    with pytest.raises(WorkloadError, match=words):
        desk.obey(asked)
