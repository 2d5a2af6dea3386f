"""BCI2000, NEDF, Persyst, EGI's MFF and Curry: each is read, and nothing is printed."""

import logging
import threading
from datetime import UTC, datetime, timedelta

import mne
import numpy as np
import pytest
from mffpy.bin_writer import BinWriter
from mffpy.writer import Writer

from calibration.readers import open_recording
from calibration.recording import Marker
from models.errors import WorkloadError
from tests.support.recordings import NAMES, everything, noise

DATA = noise(3, 1003)
STARTED = datetime(2020, 1, 1, 10, tzinfo=UTC)


@pytest.fixture(autouse=True)
def nothing_is_printed(capfd):
    level = logging.getLogger("mne").level
    yield
    assert capfd.readouterr().out == ""
    assert logging.getLogger("mne").level == level


def check(path, kind, sfreq, markers):
    recording = open_recording(path)
    assert (recording.format, recording.ch_names, recording.sfreq) == (kind, NAMES, sfreq)
    assert recording.markers == markers
    np.testing.assert_allclose(everything(recording), DATA, atol=0.26)
    np.testing.assert_allclose(recording.read(3, 7), DATA[:, 3:7], atol=0.26)
    return recording


@pytest.mark.parametrize("dtype", ["int16", "int32", "float32"])
@pytest.mark.parametrize("gains", ["3 0.1 0.5 0.2", "{ a b c } 0.1muV 0.0005mV 2e-7V"])
def test_bci2000_with_its_gains_offsets_and_names(tmp_path, dtype, gains):
    lines = [
        f"BCI2000V= 1.1 HeaderLen= ##### SourceCh= 3 StatevectorLen= 1 DataFormat= {dtype}",
        "[ State Vector Definition ]",
        "StimulusCode 8 0 0 0",
        "[ Parameter Definition ]",
        "Source int SamplingRate= 160Hz 128 1 4000 // sample rate",
        "Source list ChannelNames= 3 Fz Cz EEG%20Pz // names",
        f"Source floatlist SourceChGain= {gains} 0.003 % % // gain",
        "Source floatlist SourceChOffset= 3 0 100 -20 0 % %",
    ]
    header = "\r\n".join([*lines, "", ""])
    frames = np.zeros(1003, [("eeg", dtype, 3), ("state", "u1")])
    frames["eeg"] = (DATA.T / [0.1, 0.5, 0.2] + [0, 100, -20]).round()
    frames["state"][320:400] = 2
    path = tmp_path / "a.dat"
    path.write_bytes(header.replace("#####", f"{len(header):5}").encode() + frames.tobytes())
    assert check(path, "BCI2000", 160, (Marker(2, 0, "2"),)).notes == ()


def test_nedf_from_any_sample(tmp_path):
    montage = "".join(f"<Channel{n}>{name}</Channel{n}>" for n, name in enumerate(NAMES, 1))
    header = (
        "<r><NEDFversion>1.4</NEDFversion><EEGSettings><EEGSamplingRate>500</EEGSamplingRate>"
        "<TotalNumberOfChannels>3</TotalNumberOfChannels>"
        f"<NumberOfRecordsOfEEG>1003</NumberOfRecordsOfEEG><EEGMontage>{montage}</EEGMontage>"
        "</EEGSettings><NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer></r>"
    )
    counts = (DATA.T * 1e-6 * 6 * 8388607 / 2.4).round().astype(int).tolist()
    body = b"".join(
        bytes(6 * (sample % 5 == 0))  # the accelerometer, before every five samples
        + b"".join(count.to_bytes(3, signed=True) for count in row)
        + (7 * (sample == 500)).to_bytes(4)
        for sample, row in enumerate(counts)
    )
    (tmp_path / "a.nedf").write_bytes(header.encode().ljust(10240, b"\0") + body)
    check(tmp_path / "a.nedf", "NEDF", 500, (Marker(1, 0, "7"),))


@pytest.mark.parametrize(
    ("patient", "started"),
    [
        ("Sex=m\nHand=r\nBirthDate=01-JAN-199\nTestDate=2020.01.01\nTestTime=10:00:00", STARTED),
        ("First=Zoë\nBirthDate=\nTestDate=01/01/2020\nTestTime=10:00:00.000", STARTED),
        ("TestDate=\nTestTime=", None),
    ],
)
def test_persyst_whatever_it_says_of_the_person(tmp_path, patient, started):
    (tmp_path / "a.lay").write_text(
        "[FileInfo]\nFile=D:\\eeg\\a.dat\nFileType=Interleaved\nSamplingRate=200\nHeaderLength=0\n"
        f"Calibration=0.5\nWaveformCount=3\nDataType=0\n[Patient]\n{patient}\n"
        "[ChannelMap]\nFz-Ref=1\nCz-Ref=2\nPz-Ref=3\n[Comments]\n1.000,0.5,0,65543,easy\n",
        encoding="cp1252",
    )
    with pytest.raises(WorkloadError, match=r"a\.dat, which is missing"):
        open_recording(tmp_path / "a.lay")
    (DATA.T * 2).round().astype("<i2").tofile(tmp_path / "a.dat")
    recording = check(tmp_path / "a.dat", "Persyst", 200, (Marker(1, 0.5, "easy"),))
    assert recording.start_time == (started and started.timestamp())


@pytest.fixture
def mff(tmp_path, capfd):
    samples = BinWriter(sampling_rate=125)
    samples.add_block(noise(33, 1000).astype(np.float32))
    events = [
        {"beginTime": STARTED + timedelta(seconds=second), "duration": 1000, "code": code}
        for second, code in ((2, "easy"), (4, "sync"), (7, "hard"))
    ]
    writer = Writer(str(tmp_path / "a.mff"))
    writer.addxml("fileInfo", recordTime=STARTED)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addxml("eventTrack", "Events_Task.xml", name="Task", trackType="EVNT", events=events)
    writer.addbin(samples)
    writer.write()
    capfd.readouterr()
    return tmp_path / "a.mff"


def test_mff_gives_each_event_once(mff):
    recording = open_recording(mff)
    assert recording.markers == (Marker(2, 0, "easy"), Marker(7, 0, "hard"))
    np.testing.assert_allclose(everything(recording), noise(33, 1000)[:32], atol=0.01)


def test_another_thread_can_print_meanwhile(mff, monkeypatch, capfd):
    def read_while_another_prints(path, read=mne.io.read_raw_egi):
        other = threading.Thread(target=print, args=["a reading"], kwargs={"flush": True})
        other.start()
        other.join()
        return read(path)

    monkeypatch.setattr(mne.io, "read_raw_egi", read_while_another_prints)
    open_recording(mff)
    assert capfd.readouterr().out == "a reading\n"


@pytest.mark.parametrize("named", ["a.dat", "a.dap"])
def test_curry_with_its_samples_as_text(tmp_path, named, monkeypatch):
    def section(name, lines, kind=""):
        note = "\t# Do not edit!" * bool(kind)
        return "\n".join([f"{name} START{kind}{note}", *lines, f"{name} END{kind}", ""])

    facts = {"DataFormat": "ASCII", "DataSampOrder": "SAMP", "NumSamples": 1003, "NumTrials": 1}
    facts |= {"NumChannels": 3, "SampleTimeUsec": 2000, "SampleFreqHz": 500}
    facts |= {"TriggerOffsetUsec": 0, "StartYear": 2020, "StartMonth": 1, "StartDay": 1}
    facts |= dict.fromkeys(("StartHour", "StartMin", "StartSec", "StartMillisec"), 0)
    facts |= {"DataByteOrder": "ASCII", "AmplifierInfo": ""}
    device = ["DataUnit = uV", "NumChanThisGroup = 3"]
    (tmp_path / "a.dap").write_text(
        section("DATA_PARAMETERS", [f"{key} = {value}" for key, value in facts.items()])
        + section("DEVICE_PARAMETERS", device)
    )
    positions = ["0\t-60\t130", "0\t-20\t150", "0\t50\t130"]
    lists = {"LABELS": NAMES, "SENSORS": positions}
    sections = (section(name, []) + section(name, rows, "_LIST") for name, rows in lists.items())
    (tmp_path / "a.rs3").write_text("\n" + "".join(sections))
    np.savetxt(tmp_path / "a.dat", DATA.T, "%.2f")
    monkeypatch.setattr(logging.root, "handlers", [])
    check(tmp_path / named, "Curry", 500, ())
    assert logging.root.handlers == []  # curryreader would set up the whole program's logging


def test_a_readers_own_failure_does_not_call_the_file_damaged(mff, monkeypatch):
    def fail(path):
        raise NotImplementedError("version 4")

    monkeypatch.setattr(mne.io, "read_raw_egi", fail)
    with pytest.raises(WorkloadError, match=r"version 4.*variant of the format") as refusal:
        open_recording(mff)
    assert "damaged" not in str(refusal.value)
