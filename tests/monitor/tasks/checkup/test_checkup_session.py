"""A live check-up, with the test in the page's place."""

import tempfile
import time
import zipfile
from contextlib import closing

import pytest

from calibration.checkup.examination import examine_files
from calibration.readers import open_recording
from monitor import lsl
from monitor.settings import Settings
from monitor.sources import make_source
from monitor.tasks.checkup.bug_report import BugReport
from monitor.tasks.checkup.checkup_session import CheckupSession
from monitor.tasks.checkup.checkup_steps import STEPS, CheckupMessage
from tests.support.checkup import amiss
from tests.support.lsl import unique_name
from tests.support.service import Headset
from tests.support.waiting import wait_for


class Page:
    def __init__(self, folder, spec, **options):
        report = BugReport(folder / "checkup.zip", Settings(source=spec), **options)
        self.session = CheckupSession(make_source(spec), report)
        self.session.start()
        self.close = self.session.close

    def say(self, type, **fields):
        self.session.send(CheckupMessage(type=type, **fields))

    def reach(self, phase):
        view = lambda: self.session.view  # noqa: E731
        return wait_for(lambda: (now := view()).get("phase") == phase and now, view)

    def begin_step(self):
        self.reach("ready")
        self.say("start")
        attempt = self.reach("running")["attempt"]
        self.say("began", attempt=attempt["id"], time=(began := lsl.clock()))
        return attempt, began

    def play_step(self):
        attempt, began = self.begin_step()
        length, n_cues = attempt["seconds"] / attempt["speed"], len(attempt["trials"])
        for trial in range(n_cues):
            self.say("stimulus", attempt=attempt["id"], trial=trial, time=lsl.clock())
            time.sleep(length / n_cues)
        time.sleep(max(0, began + length - lsl.clock()))
        self.say("ended", attempt=attempt["id"], time=lsl.clock())
        wait_for(lambda: self.session.view["phase"] != "running", "the step's end")

    def skip_after(self, seconds):
        headset = self.session._headset
        wait_for(lambda: headset.timing().seconds > seconds, "enough signal", pause=0.2)
        self.say("examine")
        self.reach("findings")
        return amiss(self.session.findings)


def test_a_stopped_step_is_done_again_and_the_saved_eeg_gives_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(scratch := tmp_path / "scratch"))
    scratch.mkdir()
    spec = "sim:epoc?speed=4&fault=swapped,no-alpha"
    with closing(Page(tmp_path, spec, with_eeg=True)) as page:
        page.say("continue")
        page.say("stopped", attempt=page.begin_step()[0]["id"])
        assert "Esc" in page.reach("ready")["remark"]
        for _ in STEPS:
            page.play_step()
        page.reach("findings")
        page.say("again")
        page.say("again")  # as from a double click
        page.reach("fit")
    live = amiss(page.session.findings)
    assert (live["alpha"], live["sides"]) == ("doubtful", "failed")
    assert list(scratch.iterdir()) == []
    zipfile.ZipFile(tmp_path / "checkup.zip").extractall(tmp_path)
    eeg = open_recording(tmp_path / "eeg.vhdr")
    assert [marker.label for marker in eeg.markers].count("eyes-open/start") == 1
    assert eeg.start_time is None
    live.pop("lateness", None)  # a file has none
    assert amiss(examine_files(eeg, {}, {})) == live


@pytest.mark.parametrize(
    ("fault", "name"),
    [("rate", "rate"), ("jitter", "jitter"), ("loss", "loss"), ("late", "lateness")],
)
def test_each_fault_of_the_stream_is_named(tmp_path, fault, name):
    with closing(Page(tmp_path, f"sim:epoc?speed=8&fault={fault}")) as page:
        assert name in page.skip_after(12)


def test_a_lost_headset_costs_only_the_running_step_and_is_in_the_log(tmp_path):
    with Headset(unique_name("Smith")) as headset, closing(Page(tmp_path, headset.spec)) as page:
        page.say("continue")
        page.begin_step()
        headset.stalled = True
        assert "broke off" in page.reach("ready")["remark"]
        page.say("start")
        page.say("examine")
        assert page.reach("findings")["findings"][2]["grade"] == "untested"  # alpha
    log = zipfile.ZipFile(tmp_path / "checkup.zip").read("log.txt").decode()
    assert "The headset is lost" in log and "Smith" not in log


def test_the_fit_check_says_when_it_is_not_eeg_and_ctrl_c_still_gives_findings(tmp_path):
    with closing(Page(tmp_path, "sim:epoc?speed=16&fault=noise")) as page:
        headset = page.session._headset
        wait_for(lambda: headset.timing().seconds > 12, "enough signal")
        assert page.session.view["signal"]["not_eeg"] == "noise"
    assert amiss(page.session.findings)["eeg"] == "failed"
    assert zipfile.ZipFile(tmp_path / "checkup.zip").namelist() == ["checkup.json", "log.txt"]


def test_ctrl_c_in_a_second_round_gives_that_rounds_findings(tmp_path):
    with closing(Page(tmp_path, "sim:epoc?speed=16")) as page:
        page.skip_after(10)
        first = page.session.findings
        page.say("again")
        page.reach("fit")
        time.sleep(1)  # 16 s of signal
    assert page.session.findings and page.session.findings is not first
