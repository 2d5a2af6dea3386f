"""The scripts in examples/ that need no monitor, on simulated EEG and on a user's files."""

import re
from pathlib import Path

import pytest
from PIL import Image

from tests.calibration.analysis.recorded import scripted
from tests.docs.reader import ROOT, run_script
from tests.support.eeg import simulated_manifest

EXAMPLES = ROOT / "examples"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_index_lists_every_example():
    index = (EXAMPLES / "README.md").read_text(encoding="utf-8")
    files = {file.name for file in EXAMPLES.iterdir() if file.suffix in (".py", ".toml")}
    assert set(re.findall(r"(?m)^\| \[(\S+)\]", index)) == files


def band_powers(*arguments):
    printed = run_script(EXAMPLES / "recording_to_mne.py", *arguments)
    rows = re.findall(r"(?m)^(.+): theta (\S+), alpha (\S+)", printed)
    return {name: (float(theta), float(alpha)) for name, theta, alpha in rows}


def test_mne_finds_the_simulated_rhythms():
    theta, alpha = zip(*map(band_powers().get, ("baseline", "low", "high")), strict=True)
    assert 1 < theta[0] < theta[1] < theta[2] < 100
    assert 100 > alpha[0] > alpha[1] > alpha[2] > 1
    with Image.open("spectra.png") as figure:
        assert figure.size == (900, 600)


def test_mne_takes_a_recorded_folder_and_a_file_with_no_markers():
    steps = ("easy", 1, ("trial", "stimulus"), 5, "hard", 1, ("rating", "isa", 4), 5, "end", 5)
    assert list(band_powers(scripted(Path("run"), "ann", *steps))) == ["easy", "hard"]
    assert list(band_powers(simulated_manifest().with_name("simulated-run1.vhdr"))) == ["all"]


def test_scikit_learn_is_tested_on_each_run():
    printed = run_script(EXAMPLES / "features_to_sklearn.py")
    shares = dict(re.findall(r"run (\d): (\d+)% of", printed))
    assert list(shares) == ["1", "2", "3"]
    assert sum(map(int, shares.values())) / 3 > 65
    assert "The EEG is simulated." in printed


def test_scikit_learn_needs_two_runs():
    file = simulated_manifest().with_name("simulated-run1.vhdr")
    Path("one.csv").write_text(f"file,person,run,start,end,level\n{file},ann,1,0,12,low\n")
    with pytest.raises(SystemExit, match="has one run"):
        run_script(EXAMPLES / "features_to_sklearn.py", "one.csv")


@pytest.mark.parametrize("has_own_files", [False, True])
def test_the_own_loop_assists_at_high_load_only(has_own_files, model):
    own = (simulated_manifest().with_name("simulated-run1.vhdr"), model)
    printed = run_script(EXAMPLES / "own_loop.py", *(own if has_own_files else ()))
    changes = re.findall(r"(?m)^ *(\S+) s  (\w+)", printed)
    assert changes[0][1] == "unknown"
    [assisted] = (float(seconds) for seconds, state in changes if state == "assist")
    assert assisted > (24 if has_own_files else 40)
