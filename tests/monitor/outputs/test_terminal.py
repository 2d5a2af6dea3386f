import errno
import sys
from types import SimpleNamespace

from monitor.faults import Faults
from monitor.outputs.fanout import Background
from monitor.outputs.terminal import JsonLines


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
