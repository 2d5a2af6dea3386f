import configparser
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from models.errors import WorkloadError
from monitor import lsl
from monitor.lsl.config import config_text
from monitor.lsl.loading import missing_library_mend
from tests.support.lsl import Outlet

LAB_FILE = """
[multicast]
ResolveScope = global
AddressesOverride = {239.1.1.1}
[ports]
  BasePort = 17572 ; ours
PortRange = many
[lab]
SessionID = lab-7
KnownPeers = {eeg-pc.invalid}
"""


def settings(scope):
    parser = configparser.ConfigParser()
    parser.read_string(config_text(scope))
    return parser


def test_a_labs_own_file_keeps_its_session_and_ports_but_cannot_widen_machine_scope(
    tmp_path, monkeypatch
):
    (tmp_path / "lsl_api.cfg").write_text(LAB_FILE)
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl_api.cfg"))
    machine = settings("machine")
    assert dict(machine["multicast"]) == {
        "resolvescope": "machine",
        "machineaddresses": "{127.0.0.1}",
    }
    assert dict(machine["lab"]) == {"sessionid": "lab-7", "knownpeers": "{127.0.0.1}"}
    assert (machine["ports"]["BasePort"], machine["ports"]["PortRange"]) == ("17572", "96")
    assert settings("link")["lab"]["KnownPeers"] == "{127.0.0.1, eeg-pc.invalid}"
    (tmp_path / "lsl_api.cfg").write_text("not an INI file")
    with pytest.raises(WorkloadError, match=r"lsl_api\.cfg"):
        config_text("machine")


def test_the_scope_is_checked_and_cannot_change_once_in_use():
    lsl.set_scope("machine")
    with pytest.raises(WorkloadError, match="already in use"):
        lsl.set_scope("site")
    with pytest.raises(WorkloadError, match="machine, link, site"):
        lsl.set_scope("world")


def test_the_lsl_clock_converts_to_unix_time():
    before = time.time()
    earlier = lsl.to_unix(lsl.clock() - 100)
    assert before - 1 < earlier + 100 < time.time() + 1
    assert lsl.clock() + lsl.unix_offset() == pytest.approx(time.time(), abs=1)


@pytest.mark.lsl_discovery
def test_all_of_many_outlets_are_found():
    outlets = [Outlet(["Cz"]) for _ in range(12)]
    found = {stream.name for _ in range(2) for stream in lsl.find_streams()}
    assert found >= {outlet.name for outlet in outlets}


# It takes its ports, session and scope from the file that LSLAPICFG names.
OTHER_PROGRAM = """
import sys, pylsl
names = sys.argv[1:]
outlets = [pylsl.StreamOutlet(pylsl.StreamInfo(f"{n}-theirs", "EEG", 1, 128, 1, n)) for n in names]
print(sum(len(pylsl.resolve_byprop("name", name, timeout=20)) for name in names), flush=True)
sys.stdin.read()
"""


@pytest.mark.lsl_discovery
def test_we_and_a_program_without_our_tuning_find_all_of_each_others_outlets():
    outlets = [Outlet(["Cz"]) for _ in range(2)]
    command = [sys.executable, "-c", OTHER_PROGRAM, *(outlet.name for outlet in outlets)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        assert int(other.stdout.readline()) == 2
        found = {stream.name for _ in range(2) for stream in lsl.find_streams()}
    assert found >= {f"{outlet.name}-theirs" for outlet in outlets}


def test_a_devices_unix_times_follow_a_step_of_the_system_clock(monkeypatch):
    times, true_time = lsl.UnixTimes(), time.time
    monkeypatch.setattr(time, "time", lambda: true_time() + 3)
    before, stamp, after = lsl.clock(), time.time(), lsl.clock()
    assert before - 0.02 < times.to_lsl(np.array([stamp]))[0] < after + 0.02


def test_a_library_that_cannot_be_loaded_is_a_message_with_the_mend(tmp_path):
    (tmp_path / "liblsl.so").write_text("not a library")
    environment = os.environ | {"PYLSL_LIB": str(tmp_path / "liblsl.so")}
    command = [sys.executable, "-m", "monitor", "devices", "--cortex-url", "off"]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "liblsl.so" in result.stderr
    assert "conda install" in result.stderr
    assert "pip install msvc-runtime" in missing_library_mend("win32")


SESSION_OF = """
import sys, pylsl
if sys.argv[1] == "ours":
    from monitor import lsl
    lsl.set_scope("machine")
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("session", "Markers", 1, 0, "string", "id"))
print(outlet.get_info().session_id())
"""


@pytest.mark.parametrize(
    ("line", "session"),
    [
        ("SessionID = lab/room:1", "lab/room:1"),
        ("SessionID=a=b ; 100%", "a=b ; 100%"),
        ("sessionid = ignored", "default"),
    ],
)
def test_we_join_the_session_that_liblsl_itself_reads_from_a_labs_file(tmp_path, line, session):
    ours = Path(os.environ["LSLAPICFG"]).read_text()  # keeps liblsl on this machine
    (path := tmp_path / "lsl_api.cfg").write_text(re.sub(r"SessionID.*", line, ours))
    for reader in ("ours", "liblsl"):
        command, environment = [sys.executable, "-c", SESSION_OF, reader], {"LSLAPICFG": str(path)}
        printed = subprocess.check_output(command, env=os.environ | environment, text=True)
        assert printed.strip() == session
