import shutil
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from calibration.experiment.design.folder import StudyFolder
from calibration.recording.headset import HeadsetStatus
from calibration.recording.markers import TLX_SCALES
from calibration.recording.writer import RecordingWriter
from models.errors import WorkloadError
from models.reading import WARNINGS
from monitor.acquisition import Acquisition
from monitor.apps.study.calibrating import Calibrating
from monitor.apps.study.desk import Desk
from tests.monitor.apps.study.desks import SET_UP, SETTINGS, checks, next_step, recorded
from tests.support.waiting import wait_for

FIXTURES = Path(__file__).parents[3] / "fixtures"


def test_another_persons_model_is_named_and_records_nothing(desk):
    assert checks(desk, "p06")["Model"][1].startswith("Calibrated on p06.")
    shutil.copy(desk.study.model_file("p07"), desk.study.model_file("p06"))
    assert checks(desk, "p06")["Model"][0] == "stop"
    for action in ("record", "check"):
        with pytest.raises(WorkloadError, match="calibrated on p07, not on p06"):
            desk.obey({"action": action, "person": "p06"})
    assert desk.study.runs() == []


def test_prepare_warns_of_a_signal_that_is_no_eeg_and_of_a_low_battery(desk, monkeypatch):
    def signal_check(spec):
        desk.obey({"action": "stop"})
        desk.tick()
        desk.obey({"action": "set_up", "set_up": SET_UP | {"source": spec}})
        return checks(desk, "p06")["Signal"]

    status = HeadsetStatus(battery=12)
    monkeypatch.setattr(Acquisition, "headset", property(lambda _: status))
    state, text = signal_check(SET_UP["source"])
    assert (state, "battery is low" in text) == ("warn", True)
    assert desk.activity_view()["fit"]["signal"]["battery"] == 12
    signal_check("sim:epoc?speed=8&fault=noise")
    warning = {"name": "Signal", "state": "warn", "text": WARNINGS["not_eeg"]}
    wait_for(lambda: desk.activity_view()["checks"][0] == warning, "the warning")


def test_a_nearly_full_disk_bars_the_recording(desk, monkeypatch):
    assert checks(desk, "p06")["Disk"][0] == "ok"
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1e6))
    assert checks(desk, "p06")["Disk"] == (
        "stop",
        "0.0 GB free, enough for 2 minutes. Free some space.",
    )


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
    assert next_step(desk) == ("prepare", 1, False)
    recorded(desk, "p06", "B")
    assert next_step(desk) == ("prepare", 1, True)
    assert desk.person("p06")["days"][0]["other_order"] == ["B"]
    recorded(desk, "p06", "a")
    assert next_step(desk) == ("check", 2, False)
    for copy in desk.study.root.rglob("recording.model"):
        copy.unlink()
    desk.study.model_file("p06").unlink()
    assert next_step(desk) == ("calibrate", 2, False)
    desk.obey({"action": "exclude", "person": "p06", "text": "Withdrew"})
    assert next_step(desk) is None
    with pytest.raises(WorkloadError, match="Restore them first"):
        desk.obey({"action": "calibrate", "person": "p06"})


@pytest.mark.parametrize("format_", [1, 2])
def test_a_day_that_was_finished_early_stays_so_through_an_exclusion(desk, format_):
    def day():
        shown = desk.person("p06")["days"][0]
        return shown["finished"], shown["missing"], shown["remaining"], shown["other_order"]

    run = recorded(desk, "p06", "A")
    if format_ == 1:  # it does not say what was given up
        desk.study.mark_finished("p06", 1)
    desk.obey({"action": "finish_day" if format_ == 2 else "refresh", "person": "p06"})
    assert day() == (True, ["B"], [], None)
    block = {"person": "p06", "run": run.name, "start": run.blocks[0].start}
    desk.obey({"action": "exclude", "text": "Sneezed", **block})
    assert day() == (False, ["A", "B"], ["A"], None)
    desk.obey({"action": "restore", **block})
    assert day() == (True, ["B"], [], None)
    cell = desk.overview["people"][0]["days"][0]
    assert (cell["state"], cell["done"], cell["planned"]) == ("done", 1, 2)


def test_excluding_the_first_block_is_no_departure_from_the_order(desk):
    run = recorded(desk, "p06", "A", "B")
    block = {"person": "p06", "run": run.name, "start": run.blocks[0].start}
    desk.obey({"action": "exclude", "text": "Sneezed", **block})
    assert desk.person("p06")["days"][0]["other_order"] is None


def test_a_change_of_aid_leaves_past_blocks_as_they_were_recorded(desk):
    recorded(desk, "p06", "A")
    conditions = [{"name": "A", "aid": "always"}, {"name": "B"}]
    desk.obey({"action": "set_up", "set_up": SET_UP | {"conditions": conditions}})
    first, second = desk.person("p06")["days"]
    assert [each["aid"] for each in (first["order"][0], second["order"][1])] == ["off", "always"]
    assert (
        "A was recorded with the aid off. The set-up says always." in first["runs"][0]["warnings"]
    )


@pytest.mark.parametrize(("hours_ago", "checked_days"), [(1, []), (20, [2])])
def test_a_further_session_checks_only_the_day_that_it_is_on(
    desk, monkeypatch, hours_ago, checked_days
):
    recorded(desk, "p06", "A", "B", hours_ago=hours_ago)
    desk.study.model_file("p06").with_name("p06-sessions").mkdir()
    monkeypatch.setattr(Calibrating, "work", lambda self: setattr(self, "_passed", True))
    desk.obey({"action": "calibrate", "person": "p06", "day": 2})
    desk.activity.wait()
    desk.tick()
    assert desk.study.design.participants[0].checked_days == checked_days


def test_a_tlx_that_a_kill_lost_is_asked_until_it_is_answered_or_skipped(desk):
    run = recorded(desk, "p06", "A", ("B", "killed in the TLX"))
    written = {file: file.read_bytes() for file in run.folder.iterdir()}
    desk.obey({"action": "rate", "person": "p06"})
    with pytest.raises(WorkloadError, match="each from 0 to 100"):
        desk.answer(desk.participants_view()["tlx"], dict.fromkeys(TLX_SCALES, 101))
    desk.close()
    assert next_step(desk) == ("rate", 1, True)
    desk.obey({"action": "rate", "person": "p06"})
    desk.obey({"action": "skip"})
    desk.close()
    assert next_step(desk) == ("check", 2, False)
    assert [block["tlx"] for block in desk.person("p06")["days"][0]["runs"][0]["blocks"]] == [
        45,
        None,
    ]
    assert {file: file.read_bytes() for file in written} == written


def test_a_tlx_is_not_asked_on_a_later_day(desk):
    recorded(desk, "p06", ("A", "killed in the TLX"), hours_ago=20)
    assert next_step(desk) == ("prepare", 1, True)


def test_a_form_that_was_open_during_an_edit_by_hand_keeps_that_edit(desk):
    shown, file = desk.overview["set_up"], desk.study.root / "study.toml"
    file.write_text(file.read_text().replace("days = 2", "days = 4"))
    desk.obey({"action": "set_up", "set_up": shown | {"tlx": False}, "shown": shown})
    assert (desk.study.design.days, desk.study.design.tlx) == (4, False)
    with pytest.raises(WorkloadError, match="another value for days"):
        desk.obey({"action": "set_up", "set_up": shown | {"days": 3}, "shown": shown})


def test_the_page_keeps_the_study_while_its_folder_is_away(desk, tmp_path_factory):
    moved = desk.study.root.rename(tmp_path_factory.mktemp("elsewhere") / "study")
    desk.tick()
    assert "If you moved or renamed it" in desk.live_view()["problem"]
    for action in ("refresh", "add", "record", "set_up"):
        with pytest.raises(WorkloadError, match="is gone"):
            desk.obey({"action": action, "person": "p06"})
    assert (len(desk.overview["people"]), desk.study.root.exists()) == (2, False)
    moved.rename(desk.study.root)
    desk.tick()
    assert desk.live_view()["problem"] is None


def test_a_block_that_a_full_disk_cut_is_not_ticked_and_is_due_again(desk, monkeypatch):
    def go_on(seconds):
        until = desk.activity_view()["elapsed"] + seconds
        wait_for(lambda: desk.activity_view()["elapsed"] >= until, "more signal")

    def refuse(*_):
        raise WorkloadError("No space left on device.")

    quick = {"source": "sim:epoc?speed=8", "protocol": "none", "groups": []}
    desk.obey({"action": "set_up", "set_up": SET_UP | quick})
    desk.obey({"action": "record", "person": "p06"})
    wait_for(lambda: desk.activity_view()["elapsed"], "a reading")
    for condition in "AB":
        desk.activity.send({"command": "condition", "label": condition})
        go_on(4)
    monkeypatch.setattr(RecordingWriter, "write", refuse)
    wait_for(lambda: "B was not saved" in str(desk.activity_view()["warnings"]), "the warning")
    go_on(6)
    desk.activity.send({"command": "end"})
    wait_for(lambda: not desk.activity_view()["condition"], "the end")
    assert desk.activity_view()["done"] == ["A"]
    desk.close()
    assert "not whole" in desk.outcome["failure"]
    assert desk.person("p06")["days"][0]["remaining"] == ["B"]


def test_one_thing_goes_on_at_a_time_and_closing_keeps_the_run(desk):
    desk.obey({"action": "record", "person": "p06"})
    running = desk.activity
    desk.obey({"action": "record", "person": "p06"})  # a double click
    assert desk.activity is running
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
        ({"action": "rate", "person": "p06"}, "No NASA-TLX of p06 is open"),
        ({"action": "exclude", "person": "p06", "run": "x", "start": 3.0}, "no block at 3 s"),
        ({"action": "delete"}, "cannot be used"),
    ],
)
def test_a_mistake_is_named(desk, asked, words):
    with pytest.raises(WorkloadError, match=words):
        desk.obey(asked)
