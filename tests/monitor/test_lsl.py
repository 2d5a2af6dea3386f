import configparser
import subprocess
import sys
import time

import pytest

from models.errors import WorkloadError
from monitor import lsl
from monitor.sources.lsl_markers import MarkerInlet, MarkerOutlet
from tests.support.lsl import Outlet, pylsl, unique_name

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
    parser.read_string(lsl.config_text(scope))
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
        lsl.config_text("machine")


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


def pull(inlet, count):
    markers, deadline = [], time.monotonic() + 30
    while len(markers) < count and time.monotonic() < deadline:
        markers += inlet.pull(0.1)
    return markers


def test_text_markers_keep_their_time_and_come_again_from_a_restarted_outlet():
    name = unique_name()
    outlet, inlet = MarkerOutlet(name), MarkerInlet(name)
    inlet.open(20)
    outlet.push("block/größe <b>", 123.5)
    assert pull(inlet, 1) == [("block/größe <b>", 123.5)]
    outlet.close()
    while inlet.connected:
        inlet.pull(0.1)
    outlet = MarkerOutlet(name)
    while not inlet.connected:
        inlet.pull()
    outlet.push("again")
    ((label, at),) = pull(inlet, 1)
    assert (label, at) == ("again", pytest.approx(lsl.clock(), abs=30))


def test_numeric_markers_read_as_text():
    name = unique_name()
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "float32", name))
    inlet = MarkerInlet(name)
    inlet.open(20)
    outlet.push_chunk([[3.0], [0.1]])
    assert [label for label, _ in pull(inlet, 2)] == ["3", "0.1"]


def test_a_missing_or_doubled_marker_stream_is_named():
    name = unique_name()
    with pytest.raises(WorkloadError, match=f"No LSL marker stream is called '{name}'"):
        MarkerInlet(name).open(0)
    outlets = [MarkerOutlet(name, "a"), MarkerOutlet(name, "b")]
    with pytest.raises(WorkloadError, match=f"{name}@a, {name}@b"):
        MarkerInlet(name).open(20)
    for outlet in outlets:
        outlet.close()
