import errno
import sys
from types import SimpleNamespace

from models.reading import WARNINGS
from monitor.faults import Faults
from monitor.outputs.fanout import Background
from monitor.outputs.terminal import EventLog, JsonLines


def test_a_pipe_that_is_closed_as_windows_reports_it_ends_a_demo(monkeypatch):
    def write(text):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(sys, "stdout", SimpleNamespace(write=write, isatty=lambda: False))
    faults, ended = Faults(), []
    output = Background("stdout", JsonLines(), faults, ("reading",), lambda: ended.append(True))
    output.start()
    output.publish("reading", {}, 0.0)
    output.close()
    assert (ended, faults.active()) == ([True], {})


def test_each_warning_is_printed_once_and_the_end_of_a_run_clears_none(capsys):
    log = EventLog()
    changes = ["muscle", "muscle,not_eeg", "not_eeg", None, "muscle"]
    events = [*(("warnings", each) for each in changes), ("status", "offline"), ("warnings", None)]
    for type_, value in events:
        log.publish("event", {"type": type_, "value": value, "time": 0}, 0)
    muscle, not_eeg = (f"Warning: {WARNINGS[name]}" for name in ("muscle", "not_eeg"))
    said = [line[9:] for line in capsys.readouterr().err.splitlines()]
    assert said == [muscle, not_eeg, "No warnings.", muscle]
