"""Programs on an older liblsl, as LabRecorder is, beside the monitor."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.lsl import EmotivOutlet, unique_name
from tests.support.service import Monitor

OLDER = Path(sys.prefix) / "older-lsl"  # `make test` installs it

# It has none of our tuning: the file that LSLAPICFG names only keeps it on this machine.
RECORDER = """
import sys, time, pylsl
assert pylsl.library_version() == 116
wanted, found, deadline = set(sys.argv[1:]), {}, time.monotonic() + 15
while not wanted <= set(found) and time.monotonic() < deadline:
    found = {stream.name(): stream for stream in pylsl.resolve_streams(1.0)}
for name in sorted(wanted & set(found)):
    inlet = pylsl.StreamInlet(found[name])
    inlet.open_stream(15)
    print(name)
"""


@pytest.mark.lsl_discovery
def test_liblsl_1_16_finds_and_opens_the_headsets_stream_and_ours_in_one_search(model):
    (library,) = OLDER.glob("mne_lsl/lsl/lib/*lsl*1.16*")
    environment = os.environ | {"PYTHONPATH": str(OLDER), "PYLSL_LIB": str(library)}
    operator = unique_name()
    with (
        EmotivOutlet() as headset,
        Monitor("--source", headset.spec, "--model", model, "--operator", operator) as run,
    ):
        run.says("Ctrl-C stops")
        names = sorted([headset.name, f"Workload-{operator}", f"Workload-{operator}-Events"])
        command = [sys.executable, "-c", RECORDER, *names]
        recorder = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert recorder.stdout.split() == names, recorder.stderr


def test_a_port_that_cannot_be_shared_is_told_with_the_mend(tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.1", 0))
        settings = tmp_path / "lsl_api.cfg"
        settings.write_text(f"[ports]\nMulticastPort = {holder.getsockname()[1]}\n")
        command = [sys.executable, "-c", "from monitor import lsl; lsl.set_scope()"]
        environment = os.environ | {"LSLAPICFG": str(settings)}
        result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == 0
    assert "LabRecorder" in result.stderr
    assert "KnownPeers = {127.0.0.1}" in result.stderr
