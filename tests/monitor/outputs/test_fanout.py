import threading
from types import SimpleNamespace

from monitor.faults import Faults
from monitor.outputs import fanout
from monitor.outputs.fanout import Background, Fanout
from tests.support.waiting import wait_for


def output(publish):
    return SimpleNamespace(start=lambda: None, publish=publish, close=lambda: None)


def test_an_output_that_raises_is_reported_once_and_harms_no_other(monkeypatch):
    def raise_at_first(kind, message, lsl_time):
        if message["seq"] < 5:
            raise RuntimeError("out of ink")

    monkeypatch.setattr(fanout, "RECOVERY_SECONDS", -1)
    faults, received = Faults(), []
    healthy = output(lambda kind, message, lsl_time: received.append(message["seq"]))
    outputs = Fanout({"printer": output(raise_at_first), "healthy": healthy}, faults)
    for seq in range(8):
        outputs.publish("reading", {"seq": seq}, 0.0)
    assert received == list(range(8))
    fault, recovery = faults.take_reports()
    assert (fault.type, fault.part, recovery.type) == ("fault", "printer", "recovered")
    assert "out of ink" in fault.reason


def test_an_output_that_blocks_holds_a_bounded_backlog():
    faults, release, received = Faults(), threading.Event(), []
    blocked = output(lambda kind, message, lsl_time: release.wait() and received.append(message))
    background = Background("pipe", blocked, faults, ("reading",))
    background.start()
    background.publish("signal", {"seq": "unwanted"}, 0.0)
    for seq in range(20_000):
        background.publish("reading", {"seq": seq}, 0.0)
    assert "not being read" in faults.active()["pipe"]
    release.set()
    wait_for(lambda: len(received) >= 120, "a minute's backlog")
    background.close()
    assert received[:120] == [{"seq": seq} for seq in range(120)]
    assert len(received) < 5000
