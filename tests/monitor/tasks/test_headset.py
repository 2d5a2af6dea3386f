"""What becomes of a block whose EEG came late or was filled in."""

from collections import deque

import numpy as np
import pytest

from calibration.readers import open_recording
from calibration.recording.headset import HeadsetStatus
from models.channels import EPOC_CHANNELS
from monitor import lsl
from monitor.sources.base import Chunk, StreamInfo
from monitor.tasks import headset as headset_module
from monitor.tasks.headset import Headset
from monitor.tasks.steps import Interrupted
from tests.support.eeg import simulated_eeg


class Script:
    """Stands in for acquisition, on a clock that its chunks move."""

    headset = None

    def __init__(self):
        self.chunks, self.now = deque(), 100.0

    def start(self):
        return StreamInfo("script", EPOC_CHANNELS, 128.0)

    def get(self, timeout, min_samples):
        return self.chunks.popleft()

    def stop(self):
        self.chunks.clear()


@pytest.fixture
def wearing(tmp_path, monkeypatch):
    script = Script()
    monkeypatch.setattr(headset_module, "Acquisition", lambda source: script)
    monkeypatch.setattr(lsl, "clock", lambda: script.now)
    headset = Headset(None)
    headset.start()
    headset.record_into(tmp_path)

    def send(seconds, **flags):
        times = script.now + np.arange(128 * seconds) / 128
        script.chunks.append(Chunk(simulated_eeg(seconds), times, **flags))
        script.now += seconds
        headset.listen()

    yield headset, send
    headset.stop()


def a_block(headset, start, end):
    recording = headset.begin("high", start)
    recording.end = end
    return recording


def test_late_eeg_is_recorded_but_its_block_is_done_again(wearing, tmp_path):
    headset, send = wearing
    recording = a_block(headset, 100, 105)
    send(2)
    send(2, late=True)
    assert "arriving late" in headset.problem
    assert headset.view()["signal"] is None
    send(2)
    assert headset.problem is None
    with pytest.raises(Interrupted, match="late"):
        headset.settle(recording)
    assert open_recording(tmp_path / "part-0001.vhdr").n_samples == 6 * 128


def test_the_fit_check_has_the_headsets_own_contact_and_battery(wearing, monkeypatch):
    headset, send = wearing
    send(2)
    assert headset.view()["signal"]["contact"] is None
    monkeypatch.setattr(Script, "headset", HeadsetStatus({"F7": 1}, 35))
    signal = headset.view()["signal"]
    assert (signal["contact"][:3], signal["battery"]) == ([None, 1, None], 35)


def test_a_block_survives_a_few_filled_samples_but_not_a_third(wearing):
    headset, send = wearing
    few, many = a_block(headset, 100, 104), a_block(headset, 105, 109)
    send(5, filled=np.arange(640) % 400 == 7)
    send(5, filled=np.arange(640) % 3 == 0)
    assert headset.settle(few).end == 4
    with pytest.raises(Interrupted, match="Too many samples were lost"):
        headset.settle(many)
