"""The session's rules, with the test in the page's place."""

import errno
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from calibration.manifest import read_manifest
from calibration.session.check import open_check
from calibration.session.protocols import SessionProtocol, load_protocol
from calibration.session.record import BlockRecord
from calibration.session.store import read_record
from calibration.session.training import Trained
from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError
from models.model_file import load_model, save_model
from monitor import lsl
from monitor.sources import make_source
from monitor.sources.lsl_markers import MarkerOutlet
from monitor.tasks.calibration import trainer
from monitor.tasks.calibration.demo_session import DemoSession
from monitor.tasks.calibration.guided_session import GuidedSession
from monitor.tasks.calibration.page_message import PageMessage
from tests.support.eeg import simulated_model
from tests.support.lsl import unique_name
from tests.support.service import Headset
from tests.support.sessions import open_at, record_blocks
from tests.support.waiting import wait_for

PROTOCOL = SessionProtocol(levels={"low": 0, "high": 2}, baseline_seconds=4, practice_seconds=0)


class Page:
    def __init__(self, model, spec="sim:epoc", session=None, **options):
        self.session = session or open_at(model, protocol=PROTOCOL, person=unique_name())
        self.told = []
        source = make_source(spec) if isinstance(spec, str) else spec
        self.guided = GuidedSession(self.session, source, model, tell=self.told.append, **options)
        self.guided.start()
        self.close = self.guided.close

    def say(self, type, **fields):
        self.guided.send(PageMessage(type=type, **fields))

    def see(self, key, text=""):
        view = lambda: self.guided.view  # noqa: E731
        return wait_for(lambda: text in str(value := view().get(key)) and value, view)

    def begin_baseline(self):
        self.say("continue")
        self.see("signal")
        self.say("start")
        self.attempt, self.began = self.see("attempt")["id"], lsl.clock()
        self.say("began", attempt=self.attempt, time=self.began)

    def end_baseline(self, seconds=4):
        time.sleep(max(0, self.began + seconds - lsl.clock()))
        self.say("ended", attempt=self.attempt, time=self.began + seconds)


@pytest.fixture
def headset():
    with Headset() as headset:
        yield headset


@pytest.fixture
def page(tmp_path, headset):
    with closing(Page(tmp_path / "ann.model", headset.spec)) as page:
        yield page


def test_a_block_with_the_headset_off_the_head_is_done_again(page, headset):
    headset.spoil = lambda samples: samples.fill(0)
    page.see("signal", "flat")
    page.begin_baseline()
    page.end_baseline()
    page.see("remark", "no usable signal")
    assert page.session.record.blocks == []


def test_a_few_dropped_samples_do_not_cost_the_block(page, headset):
    page.begin_baseline()
    time.sleep(1)
    headset.outlet.skip(16)
    page.end_baseline()
    page.see("step", "block")
    (baseline,) = page.session.record.blocks
    assert baseline.end - baseline.start == pytest.approx(4 - 16 / 128, abs=0.03)


def test_a_block_that_ends_at_the_wrong_time_is_not_kept(page):
    page.begin_baseline()
    page.end_baseline(seconds=0.5)
    page.see("remark", "fell behind")
    assert page.session.record.blocks == []


def test_a_headset_that_returns_with_other_channels_is_refused(page, headset):
    page.see("signal")
    headset.close()
    with Headset(headset.name, labels=("AF3", "F7", "O1", "O2")):
        page.see("problem", "other channels: AF3, F7, O1, O2")


def test_a_folder_that_cannot_be_written_is_reported_and_outlived(page):
    page.session.folder.write_text("a file is in the folder's place")
    page.say("continue")
    page.see("problem", "Cannot write")
    assert page.guided.view["phase"] == "fit"
    page.session.folder.unlink()
    wait_for(lambda: page.guided.view["problem"] is None, "the fault to clear")
    page.say("continue")
    page.see("phase", "ready")


def test_a_session_killed_during_training_trains_when_resumed(tmp_path):
    model = tmp_path / "ann.model"
    record_blocks(open_at(model, protocol=PROTOCOL))
    with pytest.raises(WorkloadError, match="same headset"):
        GuidedSession(open_at(model), make_source("sim:cap64"), model).start()
    with closing(
        GuidedSession(open_at(model), make_source("sim:epoc"), model, labels="effort")
    ) as guided:
        guided.start()
        wait_for(lambda: guided.view.get("phase") == "done", lambda: guided.view, timeout=120)
    assert guided.view["result"]["verdict"] == "good"
    assert guided.view["result"]["labels"] == "effort"
    assert model.exists()
    assert "<html" in guided.report().read_text("utf-8")


def test_a_table_held_open_is_named_and_the_session_goes_on(tmp_path):
    session = record_blocks(open_at(tmp_path / "ann.model", protocol=PROTOCOL), 2, seconds=4)
    manifest = session.folder / "manifest.csv"
    move = Path.replace

    def as_windows_does(draft, target):
        if target == manifest:
            raise PermissionError(errno.EACCES, "Access is denied")
        return move(draft, target)

    with closing(Page(tmp_path / "ann.model", session=session)) as page:
        with pytest.MonkeyPatch.context() as excel:
            excel.setattr(Path, "replace", as_windows_does)
            page.say("continue")
            page.say("review")
            page.say("redo", block=1)
            page.say("redo", block=0)  # as from a double click
            page.see("remark", "left out")
            assert "Excel" in page.see("stale_tables", "manifest.csv")
            assert (page.guided.view["phase"], page.guided.view["problem"]) == ("ready", None)
        wait_for(lambda: not page.guided.view["stale_tables"], "the table to catch up")
    assert [block.level for block in read_manifest(manifest).blocks] == ["baseline"]
    assert not list(session.folder.glob("*unsaved*"))


def test_the_model_is_saved_after_the_last_rating_and_trained_once(tmp_path, monkeypatch):
    model, trainings = tmp_path / "ann.model", []
    stored = simulated_model()
    failed = replace(stored, held_out=replace(stored.held_out, verdict="unknown"))

    def train_on(material, progress):
        trainings.append(material)
        return Trained(failed, None)

    monkeypatch.setattr(trainer, "train_on", train_on)
    session = record_blocks(open_at(model, protocol=PROTOCOL), seconds=4)
    session.record.blocks[-1].effort = None
    with closing(Page(model, session=session)) as page:
        page.say("continue")
        page.see("phase", "rating")
        assert not model.exists()
        page.say("rate", effort=6)
        assert page.see("result")["failed"]
        assert load_model(model).id == failed.id

        page.say("review")
        page.see("phase", "review")
        page.say("rate", block=1, effort=9)
        page.say("continue")
        page.see("phase", "done")
        assert read_record(session.run_folder / "session.json").blocks[1].effort == 9
        assert len(trainings) == 1

        page.say("again")
        page.see("phase", "fit")
        page.begin_baseline()
    again = open_at(model)
    assert (again.run, again.earlier) == (2, {})
    assert list(again.run_folder.glob("*.eeg"))


def test_with_a_labs_markers_the_finish_marker_trains_on_every_block(tmp_path, monkeypatch):
    model, trainings, name = tmp_path / "ann.model", [], unique_name("Task")

    def train_on(material, progress):
        trainings.append(material)
        return Trained(simulated_model(), None)

    monkeypatch.setattr(trainer, "train_on", train_on)
    session = open_at(model, protocol=load_protocol("markers", "easy,hard"))
    session.record.blocks = [
        BlockRecord(level=level, part="part-0009.vhdr", start=5 * place, end=5 * place + 5)
        for place, level in enumerate(["easy", "hard", "hard", "easy", "easy"])
    ]
    session.record.channels, session.record.simulated = list(EPOC_CHANNELS), True
    with (
        closing(MarkerOutlet(name)) as task,
        closing(Page(model, "sim:epoc?speed=8", session, markers=name)) as page,
    ):
        page.see("signal")
        page.see("status", "Waiting for a marker from")
        task.push("hard", began := lsl.clock())
        page.see("status", "Recording a block")
        assert trainings == []
        task.push("end", began + 5 / 8)
        wait_for(lambda: len(session.record.blocks) == 6, "the block to be saved")
        assert not model.exists()
        task.push("finish")
        page.see("phase", "done")
    assert [len(material.blocks) for material in trainings] == [6]


def test_a_labs_marker_starts_an_eye_step(tmp_path):
    model, name = tmp_path / "ann.model", unique_name("Task")
    session = open_at(model, protocol=load_protocol("markers", "easy,hard"))
    with (
        closing(MarkerOutlet(name)) as task,
        closing(Page(model, "sim:epoc?speed=4", session, markers=name)) as page,
    ):
        page.see("signal")
        task.push("eye-calibration", began := lsl.clock())
        task.push("end", began + 5 / 4)
        wait_for(lambda: session.record.eyes, "the step to be saved")
    assert session.record.blocks == []
    assert len(read_manifest(session.folder / "manifest.csv").eye_blocks) == 1


def test_a_check_does_not_hide_that_the_model_failed_its_own_test(tmp_path):
    model, stored = tmp_path / "ann.model", simulated_model()
    save_model(replace(stored, held_out=replace(stored.held_out, verdict="chance")), model)
    check = record_blocks(open_check(tmp_path / "ann-sessions", model))
    with closing(Page(model, session=check)) as page:
        assert page.see("failed_verdict") == "No better than chance"


def test_the_demos_session_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    demo = DemoSession()
    first = demo.guided()
    first.send(PageMessage(type="continue"))
    wait_for(lambda: list(tmp_path.rglob("*.eeg")), "the recording")
    demo.discard()
    assert list(tmp_path.iterdir()) == []
    assert demo.guided() is not first
    demo.discard()


def test_a_marker_stream_that_is_not_up_yet_is_waited_for(tmp_path):
    model, name, other = tmp_path / "ann.model", unique_name("Task"), unique_name("Other")
    session = open_at(model, protocol=load_protocol("markers", "easy,hard"))
    with closing(MarkerOutlet(other)), closing(Page(model, session=session, markers=name)) as page:
        page.see("status", other)
        with closing(MarkerOutlet(name)) as task:
            page.see("status", "Waiting for a marker from")
            task.push("hard")
            page.see("status", "Recording a block of hard")
