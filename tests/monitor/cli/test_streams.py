"""`workload devices` and `workload play`. `play` is a process where a test listens to it."""

import json
import signal
import subprocess
import sys
from contextlib import contextmanager

import edfio
import numpy as np
import pytest

from calibration.recording.writer import RecordingWriter
from calibration.simulation import Simulator
from models.channels import EPOC_CHANNELS
from monitor.acquisition import Gap, Lost
from monitor.sources.discovery import serial_ports
from monitor.sources.lsl_markers import MarkerOutlet
from tests.monitor.sources.cortex.service import CortexServer
from tests.support.acquiring import listening
from tests.support.commands import run_workload
from tests.support.lsl import EmotivOutlet, open_inlet, unique_name

EEG = Simulator().generate(1280, 0.5).astype("float32")
WORKLOAD = [sys.executable, "-m", "monitor"]


@contextmanager
def playing(*arguments):
    command = [*WORKLOAD, "play", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            assert "Playing" in process.stdout.readline()
            yield process
        finally:
            process.kill()


@pytest.fixture
def recording(tmp_path):
    writer = RecordingWriter(tmp_path / f"{unique_name()}.vhdr", EPOC_CHANNELS, 128)
    writer.write(EEG[:, :700])
    writer.gap()
    writer.write(EEG[:, 700:])
    writer.close()
    return writer.path


@pytest.mark.lsl_discovery
def test_devices_lists_streams_and_cortex_headsets_without_connecting_to_them(tmp_path):
    server, name = CortexServer(tmp_path), unique_name("[bold]")
    markers = MarkerOutlet(f"{name}-Events")
    cortex = ("--cortex-url", server.url, "--cortex-ca", server.ca_path)
    with EmotivOutlet(name=name, source_id="a"), EmotivOutlet(name=name, source_id="b"):
        found = json.loads(run_workload("devices", "--json", *cortex).out)
        text = run_workload("devices", "--lsl-scope", "machine", *cortex).out
    untrusted = run_workload("devices", "--cortex-url", server.url)
    markers.close()
    server.close()
    ours = {each["source"]: each["eeg"] for each in found["lsl"] if name in each["name"]}
    assert ours == {f"lsl:{name}@a": True, f"lsl:{name}@b": True, f"lsl:{name}-Events": False}
    assert [each["source"] for each in found["cortex"]] == ["cortex:EPOCX-1A2B"]
    assert all(source in text for source in [*ours, "cortex:EPOCX-1A2B", "sim:epoc"])
    assert set(server.methods) == {"queryHeadsets"}
    assert (untrusted.status, "is not trusted" in untrusted.out) == (0, True)


@pytest.mark.lsl_discovery
def test_devices_can_leave_cortex_alone_and_refuses_an_unknown_scope():
    result = run_workload("devices", "--cortex-url", "off")
    assert ("Not asked" in result.out, result.err) == (True, "")
    result = run_workload("devices", "--cortex-url", "off", "--lsl-scope", "world")
    assert (result.status, "machine, link, site" in result.err) == (2, True)


def test_usb_serial_ports_are_listed(tmp_path):
    for name in ("ttyUSB0", "tty1", "cu.usbserial-DM01"):
        (tmp_path / name).touch()
    assert serial_ports(tmp_path) == [
        str(tmp_path / "cu.usbserial-DM01"),
        str(tmp_path / "ttyUSB0"),
    ]


@pytest.mark.parametrize("speed", [2, 50])
def test_play_sends_every_sample_with_its_gap_and_ends(recording, speed):
    with playing(recording, "--speed", speed, "--wait", 60) as process:
        with listening(f"lsl:{recording.stem}") as listener:
            np.testing.assert_array_equal(listener.until_samples(1280), EEG)
        assert (process.wait(30), process.stderr.read()) == (0, "")
    assert listener.info.ch_names == EPOC_CHANNELS
    assert listener.places_of(Gap) == [700]
    assert not [lost for lost in listener.of(Lost) if "declares" in lost.reason]


def test_play_loops_a_table_under_a_name_until_ctrl_c(tmp_path):
    name, table = unique_name(), tmp_path / "table.txt"
    np.savetxt(table, EEG[:3, :128].T / 1000)
    read = ("--sfreq", 128, "--montage", "Fz,Cz,Pz", "--unit", "mV")
    with playing(table, "--name", name, "--loop", "--speed", 4, "--wait", 60, *read) as process:
        inlet = open_inlet(name)
        samples, _ = inlet.pull_chunk(30, 300)
        info = inlet.info(30)
        process.send_signal(signal.SIGINT)
        assert (process.wait(30), process.stderr.read()) == (0, "")
    np.testing.assert_allclose(np.array(samples).T, np.tile(EEG[:3, :128], 3)[:, :300], rtol=1e-6)
    assert (info.type(), info.get_channel_labels()) == ("EEG", ["Fz", "Cz", "Pz"])
    assert info.get_channel_units() == ["microvolts"] * 3


def test_play_ends_without_a_listener_and_salvages_a_file_only_when_told_to(tmp_path):
    path = tmp_path / f"{unique_name()}.edf"
    signals = [
        edfio.EdfSignal(row, 128, label=name) for row, name in zip(EEG, ("Fz", "Cz"), strict=False)
    ]
    edfio.Edf(signals).write(path)
    path.write_bytes(path.read_bytes()[:-700])
    fast = ("play", path, "--speed", 100, "--wait", 0)
    assert (run_workload(*fast).status, run_workload(*fast, "--salvage").status) == (2, 0)


@pytest.mark.parametrize("arguments", [("absent.edf",), ("absent.edf", "--speed", "nan")])
def test_play_names_a_mistake(arguments):
    result = run_workload("play", *arguments)
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert arguments[-1] in result.err
