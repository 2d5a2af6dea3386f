import json
import zipfile

import pytest

from calibration.recording.writer import RecordingWriter
from monitor.settings import Settings
from monitor.tasks.checkup.bug_report import BugReport
from tests.support.checkup import simulated_checkup
from tests.support.commands import run_workload
from tests.support.lsl import Outlet, unique_name


def contents(path):
    with zipfile.ZipFile(path) as file:
        return {name: file.read(name).decode() for name in file.namelist()}


@pytest.mark.parametrize(
    "text",
    [
        "No samples are coming from 'Smith's cap'.",
        "Found: lsl:Ann Smith (EEG, 14 channels at 128 Hz, on smith-pc); lsl:b (no type, 1 channel, on smith).",  # noqa: E501
        '  --source "lsl:Smith"  (EEG, 14 channels at 128 Hz, on smith-pc)',
        "Found: lsl:EPOC (Ann Smith) (SmithMarkers, 1 channel, on pc); lsl:Ann O'Smith. Start it.",
        "Cortex finds no headset. Found: EPOCX-SMITH, INSIGHT-SMITH. Switch it on.",
        "Cannot write /home/Ann Smith/eeg data/smith.edf: no space.",
        r"Cannot write C:\Users\Ann Smith\smith.edf: no space.",
        "It keeps its samples in Ann Smith_2024.eeg, which is missing. See smith.vmrk.",
        "Cortex cannot be reached at wss://smith:secret@smith-pc:6868.",
        "Cortex sees the headset EPOCX-SMITH but cannot connect to it.",
        "The model is of SMITH_07, and the token is hunter2-secret-token-0123456789.",
    ],
)
def test_names_and_secrets_are_taken_out(tmp_path, text):
    settings = Settings(person="Smith_07", http_token="hunter2-secret-token-0123456789")
    scrubbed = BugReport(tmp_path / "x.zip", settings).scrubbed(text).lower()
    assert not any(word in scrubbed for word in ("smith", "ann ", "secret"))
    assert text.split()[0].lower() in scrubbed


def test_what_helps_to_find_a_fault_stays(tmp_path):
    text = "EmotivDataStream-EEG declares 128 Hz but delivers 256 samples/s. It's in µV, at F7."
    report = BugReport(tmp_path / "x.zip", Settings(source="lsl:EmotivDataStream-EEG"))
    assert report.scrubbed(text) == text


def test_a_file_that_cannot_be_read_still_gives_a_report(tmp_path):
    (tmp_path / "Smith.edf").write_text("junk")
    done = run_workload("checkup", tmp_path / "Smith.edf", "--out", tmp_path / "out.zip")
    assert done.status == 2 and "attach" in done.err
    error = json.loads(contents(tmp_path / "out.zip")["checkup.json"])["error"]
    assert error and "Smith" not in error


def test_a_source_that_is_not_there_still_gives_a_file(tmp_path):
    out, other = tmp_path / "out.zip", unique_name("Bob")
    flags = ("--source", "lsl:Ann-Smith", "--timeout", 1, "--http", "127.0.0.1:0", "--out", out)
    with Outlet(["Fz", "Cz"], name=other):
        done = run_workload("checkup", *flags)
    assert done.status == 2 and "Ann-Smith" in done.err and str(out) in done.err
    kept = contents(out)
    assert "No LSL stream" in json.loads(kept["checkup.json"])["error"]
    assert not any(name in text for text in kept.values() for name in ("Smith", "Bob"))


def test_a_recording_gives_its_findings_as_text_or_json_and_a_file(tmp_path):
    recording, path = simulated_checkup(), tmp_path / "Ann Smith.vhdr"
    with RecordingWriter(path, recording.ch_names, recording.sfreq) as writer:
        writer.write(recording.read(0, recording.n_samples)[::-1])
        for marker in recording.markers:
            writer.mark(marker.label.replace("eyes-closed", "12"), round(128 * marker.onset))
    out = tmp_path / "out.zip"
    text = run_workload("checkup", path, "--out", out).out
    assert "failed    Left and right" in text and "untested  Alpha" in text
    flags = ("--source", f"file:{path}", "--step", "12=eyes-closed", "--out", out, "--json")
    printed = json.loads(run_workload("checkup", *flags).out)
    assert printed["summary"] == "1 failed, 10 passed, 2 not tested."
    kept = contents(out)
    stored = json.loads(kept["checkup.json"])
    assert stored["findings"] == printed["findings"]
    assert stored["stream"]["rate"] == 128 and {"numpy", "python"} <= set(stored["versions"])
    assert list(kept) == ["checkup.json", "log.txt"]
    assert not any("Smith" in text or str(tmp_path) in text for text in kept.values())


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ((), "Give --source"),
        (("--source", "sim:epoc", "--out", "me.model"), "must end in .zip"),
        (("--source", "sim:epoc?fault=gremlins"), "Choose from noise"),
        (("--source", "sim:epoc", "--step", "1=jaw"), "Give that recording"),
        (("x.edf", "--with-eeg"), "Attach the recording itself"),
    ],
)
def test_a_mistake_is_named(flags, named, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = run_workload("checkup", *flags)
    assert done.status == 2 and named in done.err
