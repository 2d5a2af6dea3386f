import sys
import time
from contextlib import closing

import numpy as np

from monitor.lsl.batching import BatchedFeed
from tests.support.lsl import Outlet, pylsl
from tests.support.waiting import wait_for


def test_samples_gather_during_a_sleep_for_this_inlet_alone_and_all_come_after_it(monkeypatch):
    with Outlet(["Cz"], 2000) as outlet:
        (found, *_) = pylsl.resolve_byprop("name", outlet.name, timeout=30)
        other, inlet = pylsl.StreamInlet(found), pylsl.StreamInlet(found)
        other.open_stream(30)
        meanwhile = []

        def send(seconds):
            monkeypatch.undo()
            outlet.push(np.arange(20.0)[None])
            wait_for(lambda: other.samples_available() == 20, "the other inlet's samples")
            meanwhile.append(inlet.samples_available())

        with closing(BatchedFeed(inlet, inlet.info(30).as_xml(), 30)) as feed:
            time.sleep(0.1)  # the outlet takes a new consumer on just after answering it
            monkeypatch.setattr(time, "sleep", send)
            feed.sleep(1)
            samples, _ = inlet.pull_chunk(30, 20)
    assert np.ravel(samples).tolist() == list(range(20))
    assert meanwhile == [0] or sys.platform != "linux"
