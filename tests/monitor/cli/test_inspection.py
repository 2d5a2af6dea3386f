import json
from dataclasses import replace
from pathlib import Path

import pytest

from models.channels import EPOC_CHANNELS
from models.model import HeldOut, LiveFigures
from models.model_file import load_model, save_model
from tests.support.commands import run_workload
from tests.support.lsl import Outlet, unique_name
from tests.support.recordings import noise, write_edf, write_table, write_xdf, xdf_stream

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.mark.parametrize(
    ("name", "flags", "n_channels", "sfreq", "n_samples", "includes"),
    [
        ("emotivpro-v2.csv", [], 14, 128, 1280, "AF3"),
        ("emotiv-testbench.csv", [], 14, 128, 1280, "AF4"),
        ("openbci-gui-v6.txt", [], 8, 250, 2500, "Ch1"),
        ("brainflow-cyton.csv", ["--board", "cyton"], 8, 250, 1232, "Fp1"),
        ("muse-lsl.csv", [], 4, 256, 2560, "TP10"),
        ("clock_resets.xdf", ["--stream", "BioSemi"], 8, 100, 27815, "Ch8"),
        ("clock_resets.xdf", [], 8, 100, 27815, "Ch8"),
        ("stim-channel.bdf", [], 3, 500, 5000, "Cz"),
        ("test_CA_208.vhdr", [], 63, 1000, 4025, "M2"),
        ("arithmetic-500hz.edf", [], 19, 500, 31000, "T7"),
        ("64ch-rest.edf", [], 64, 160, 9760, "FC5"),
        ("64ch-task-1.edf", [], 64, 160, 20000, "Iz"),
        ("64ch-task-2.edf", [], 64, 160, 20000, "T10"),
    ],
)
def test_real_files(shared_data, name, flags, n_channels, sfreq, n_samples, includes):
    facts = json.loads(
        run_workload("inspect", shared_data / "formats" / name, "--json", *flags).out
    )
    assert (len(facts["channels"]), facts["sfreq"]) == (n_channels, sfreq)
    assert facts["n_samples"] == n_samples
    assert includes in facts["channels"]
    assert facts["gaps"] == (name == "clock_resets.xdf")


@pytest.mark.parametrize(
    ("name", "words"),
    [("empty_streams.xdf", ["no usable EEG", "'ctrl'"]), ("brainflow-cyton.csv", ["--board"])],
)
def test_real_files_that_cannot_be_read_as_they_are(shared_data, name, words):
    result = run_workload("inspect", shared_data / "formats" / name, "--json")
    assert (result.status, result.out) == (2, "")
    assert all(word in result.err for word in words)


def test_flags_say_what_a_table_does_not(tmp_path):
    path = write_table(tmp_path / "a.txt", [], noise(2) * 1e-6, " ")
    flags = ["inspect", f"file:{path}", "--json", "--sfreq", "250", "--montage", "t3,cz"]
    guessed = run_workload(*flags)
    assert json.loads(guessed.out)["channels"] == ["T7", "Cz"]
    assert "volts" in guessed.err
    assert run_workload(*flags, "--unit", "V", "--encoding", "cp1251").err == ""


def test_a_files_text_cannot_steer_the_terminal(tmp_path):
    path = write_edf(tmp_path / "a.edf", annotations=[(1, None, "\x1b[2J[bold]")])
    out = run_workload("inspect", path).out
    assert "\x1b" not in out
    assert "[2J[bold]: 1" in out
    assert "Fz Cz Pz" in out


def test_a_truncated_file_is_read_only_with_salvage(tmp_path):
    path = write_edf(tmp_path / "a.edf", annotations=[(1, 20, "low")])
    path.write_bytes(path.read_bytes()[:-100])
    assert run_workload("inspect", path).status == 2
    facts = json.loads(run_workload("inspect", path, "--salvage", "--json").out)
    assert (facts["n_samples"], facts["markers"]) == (9 * 128, {"low": 1})
    assert run_workload("manifest", path, "--salvage", "--out", tmp_path / "m.csv").status == 0
    assert "row 2" in run_workload("inspect", tmp_path / "m.csv").err
    assert "low: 8" in run_workload("inspect", tmp_path / "m.csv", "--salvage").out


def test_a_manifest(shared_data):
    facts = json.loads(
        run_workload("inspect", shared_data / "nback" / "manifest.csv", "--json").out
    )
    assert (facts["people"], facts["runs"], facts["blocks"]) == (["p1", "p2"], 6, 30)


def test_a_source():
    facts = json.loads(run_workload("inspect", "sim:epoc", "--json").out)
    assert (tuple(facts["channels"]), facts["sfreq"]) == (EPOC_CHANNELS, 128)
    assert "n_samples" not in facts


def test_a_real_lsl_stream_that_sends_volts_as_microvolts():
    outlet = Outlet(["Ch1", "Ch2", "Trigger"], 500, units="microvolts")
    try:
        outlet.stream_in_background(noise(3, 30_000) * 1e-6)
        result = run_workload("inspect", outlet.spec, "--montage", "Fz,Cz", "--json")
    finally:
        outlet.close()
    facts = json.loads(result.out)
    assert (facts["channels"], facts["sfreq"]) == (["Fz", "Cz"], 500)
    assert "volts" in " ".join(facts["notes"])


def test_a_missing_stream():
    name = unique_name("Absent")
    result = run_workload("inspect", f"lsl:{name}", "--lsl-scope", "machine")
    assert result.status == 2
    assert name in result.err


@pytest.mark.parametrize(
    ("recipe", "sentences"),
    [
        ("default", ["2 s of EEG at 128 Hz, every 0.5 s.", "with a rest baseline"]),
        ("fusion", ["1 s of EEG at 256 Hz, every 0.5 s.", "needs no rest baseline."]),
    ],
)
def test_a_model_is_described_in_sentences(recipe, sentences):
    model = FIXTURES / "models-v1" / f"{recipe}.model"
    out = run_workload("inspect", model).out
    for words in [*sentences, "low, medium, high.", "14 channels: AF3, F7", "was not measured."]:
        assert words in out
    assert all(line.endswith(".") for line in out.splitlines())


def test_a_models_verdict_and_live_figures_are_shown(tmp_path):
    live = LiveFigures(0.81, {"low": 0.05, "high": 0.6}, None, 12.0, 1.5)
    held_out = HeldOut(0.52, (0.4, 0.6), 0.5, "run", "chance", "It was tested.", live)
    model = load_model(FIXTURES / "models-v1" / "default.model")
    save_model(replace(model, held_out=held_out), tmp_path / "a.model")
    out = run_workload("inspect", tmp_path / "a.model").out
    for words in (
        "Verdict: No better than chance.",
        "0.81",
        "at high, 60%",
        "12 s",
        "(count and time not stored)",
    ):
        assert words in out
    assert "at rest" not in out
    assert "no rivals (eyes, muscle and time), since an earlier release trained it" in out

    counted = replace(live, false_assists=1, easy_seconds=79, hard_blocks=3, hard_blocks_assisted=2)
    rivals, patterns = {"eyes": None, "muscle": 0.6, "time": 0.5}, {"alpha": {"O1": -3.0}}
    held_out = replace(held_out, live=counted, auc=0.81, rivals=rivals, patterns=patterns)
    save_model(replace(model, held_out=held_out), tmp_path / "a.model")
    out = run_workload("inspect", tmp_path / "a.model").out
    for words in ("1 in 79 s", "2 of 3 blocks", "eyes not measurable, muscle 0.60", "O1 (-3.0 dB)"):
        assert words in out


def test_a_recorded_folder_says_who_and_what_it_recorded():
    result = run_workload("inspect", FIXTURES / "recording-v2", "--json")
    facts = json.loads(result.out)
    assert (facts["person"], facts["model"], facts["version"]) == ("Zoë", "0e9b1540", "0.1.0")
    assert (facts["simulated"], facts["replayed"]) == (True, False)
    assert facts["settings"]["source"] == "sim:epoc"
    assert "simulated" in result.err
    older = json.loads(run_workload("inspect", FIXTURES / "recording-v1", "--json").out)
    assert (older["simulated"], older["version"]) == (None, None)


@pytest.mark.parametrize(
    ("kind", "labels", "units", "n_eeg"),
    [
        ("Data", [""] * 17, [""] * 17, 8),
        ("EEG", ["Ch1", "Ch2", "Ch3", "Battery"], ["uV", "uV", "g", ""], 2),
    ],
)
def test_a_stream_and_its_recording_have_the_same_channels(tmp_path, kind, labels, units, n_eeg):
    data = noise(len(labels), 5000)
    outlet = Outlet(labels, 250, type=kind, units=units)
    try:
        outlet.stream_in_background(data)
        live = json.loads(run_workload("inspect", outlet.spec, "--json").out)
    finally:
        outlet.close()
    channels = [(label, "", unit) for label, unit in zip(labels, units, strict=True)]
    stream = xdf_stream(
        outlet.name, kind, 250, [n / 250 for n in range(500)], data.T[:500], channels
    )
    stored = json.loads(
        run_workload("inspect", write_xdf(tmp_path / "a.xdf", stream), "--json").out
    )
    assert len(live["channels"]) == n_eeg
    assert (live["channels"], live["notes"]) == (stored["channels"], stored["notes"])
