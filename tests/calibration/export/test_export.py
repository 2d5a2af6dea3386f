import csv
import json
import os
import shutil
import subprocess
import sys
import warnings
from datetime import UTC, datetime
from pathlib import Path

import mne_bids
import numpy as np
import pytest

from calibration import ReadOptions, report_study
from calibration.blocks.rules import MarkerRules
from calibration.manifest import read_manifest
from calibration.manifest.bids import bids_blocks
from calibration.readers import open_recording
from calibration.recording.provenance import Provenance, write_provenance
from calibration.recording.writer import RecordingWriter
from tests.calibration.analysis.recorded import scripted
from tests.support.commands import run_workload
from tests.support.recordings import NAMES, everything, noise, write_edf

FIXTURES = Path(__file__).parents[2] / "fixtures"
NOON = datetime(2024, 5, 6, 12, tzinfo=UTC)
DATA = noise(3, 40 * 128)
AWKWARD = ["=HYPERLINK(1)", '"so" hard', "très, dur\tB", "-1"]


def record(folder, person, labels=("easy", "hard")):
    """Forty seconds with a gap at 20 s, two filled samples, and a marker every 8 s."""
    with RecordingWriter(folder / "part-0001.vhdr", NAMES, 128, NOON.timestamp()) as writer:
        writer.write(DATA[:, :2560], np.isin(np.arange(2560), [100, 101]))
        writer.gap(NOON.timestamp() + 60)
        writer.write(DATA[:, 2560:])
        for number, label in enumerate(labels):
            writer.mark(label, 128 + 1024 * number, 8)
    write_provenance(folder, Provenance(person=person, version="1"))
    return folder


def export(out, *arguments):
    result = run_workload("export", *arguments, "--out", out)
    assert result.status == 0, result.err
    return result


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def read_back(root, subject, task="workload", session="1"):
    path = mne_bids.BIDSPath(subject, session, task, run=1, root=root, datatype="eeg")
    # It warns of columns in participants.tsv that MNE has no place for.
    return mne_bids.read_raw_bids(path, verbose="error")


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    record(folder / "monday", "José")
    record(folder / "monday" / "run-2", "José", AWKWARD)
    record(folder / "other", "jose")
    record(folder / "third", "李")
    write_edf(folder / "sub-07_plain.edf")
    paths = [folder / name for name in ("monday", "other", "third", "sub-07_plain.edf")]
    paths += [FIXTURES / "session-v1", FIXTURES / "recording-v1", folder / "monday" / "run-2"]
    export(folder / "bids", *paths, "--line-frequency", "50")
    return folder / "bids"


def test_the_bids_validator_accepts_an_export_and_refuses_a_damaged_one(dataset, tmp_path):
    damaged = shutil.copytree(dataset, tmp_path / "bids")
    events = next(damaged.rglob("*_events.tsv"))
    events.write_text("duration\ttrial_type\n1\tlow\n")
    validator = [Path(sys.executable).with_name("bids-validator-deno"), "--format", "json"]
    offline = os.environ | {"DENO_NO_UPDATE_CHECK": "1", "DENO_DIR": str(tmp_path / "deno")}
    found = {}
    for root in (dataset, damaged):
        result = subprocess.run([*validator, root], env=offline, capture_output=True, text=True)
        report = json.loads(result.stdout)
        found[root] = [i for i in report["issues"]["issues"] if i["severity"] == "error"]
        assert len(report["summary"]["subjects"]) == 6
    assert found[dataset] == []
    assert "TSV_COLUMN_MISSING" in {issue["code"] for issue in found[damaged]}


def test_mne_bids_reads_back_the_samples_markers_gap_and_date(dataset):
    raw = read_back(dataset, "Jose")
    assert (raw.ch_names, raw.info["sfreq"], raw.info["line_freq"]) == (list(NAMES), 128, 50)
    assert raw.info["meas_date"] == NOON
    np.testing.assert_allclose(raw.get_data() * 1e6, DATA, atol=1e-4)
    assert [(a["onset"], a["duration"], a["description"]) for a in raw.annotations] == [
        (1, 8, "easy"),
        (9, 8, "hard"),
        (20, 0, "BAD boundary"),
        (20, 0, "EDGE boundary"),
    ]


def test_mne_bids_reads_back_a_calibration_with_its_blocks_and_trials(dataset):
    raw = read_back(dataset, "simulated", "calibration")
    source = everything(open_recording(FIXTURES / "session-v1" / "run-1" / "part-0001.vhdr"))
    np.testing.assert_allclose(raw.get_data() * 1e6, source, rtol=1e-6)
    timed = [
        (a["onset"], a["duration"], a["description"]) for a in raw.annotations if a["duration"]
    ]
    assert timed == [(0, 6, "baseline"), (6, 6, "high")]
    rows = table(next(dataset.glob("sub-simulated/*/eeg/*_events.tsv")))
    assert rows[1]["effort"] == "8"
    assert [(r["onset"], r["stimulus"], r["response_time"]) for r in rows[2:4]] == [
        ("6", "M", "0.85"),
        ("8", "X", "0.85"),
    ]
    sessions = table(dataset / "sub-simulated" / "sub-simulated_sessions.tsv")
    assert sessions == [{"session_id": "ses-1", "origin": "simulated"}]


def test_each_person_is_a_subject_of_their_own_and_a_folder_counts_once(dataset):
    people = {row["person"]: row["participant_id"] for row in table(dataset / "participants.tsv")}
    assert list(people)[:5] == ["José", "jose", "李", "sub-07", "simulated"]
    assert len({subject.lower() for subject in people.values()}) == 6
    assert people["sub-07"] == "sub-07"
    assert sorted(path.name for path in dataset.glob("sub-Jose/ses-*")) == ["ses-1", "ses-2"]


def test_an_export_is_a_manifest_and_keeps_gaps_and_filled_samples(dataset):
    blocks = read_manifest(dataset).blocks
    assert [(b.start, b.end, b.level) for b in blocks if b.person == "sub-simulated"] == [
        (0, 6, "baseline"),
        (6, 12, "high"),
    ]
    awkward = [b for b in blocks if (b.person, b.run) == ("sub-Jose", "ses-2")]
    assert [b.level for b in awkward] == [label.replace("\t", " ") for label in AWKWARD]
    recording = open_recording(awkward[0].file)
    assert (recording.gaps, recording.filled) == ((2560,), ((100, 102),))
    assert recording.time_at(2560) == NOON.timestamp() + 60


def test_a_marker_stays_text_in_a_spreadsheet(dataset):
    rows = table(next(dataset.glob("sub-Jose/ses-2/eeg/*_events.tsv")))
    assert [row["trial_type"] for row in rows[:2]] == ["'=HYPERLINK(1)", '\'"so" hard']
    assert rows[-1]["trial_type"] == "-1"


def test_an_anonymous_export_holds_no_name_and_no_date(tmp_path):
    export(tmp_path / "Annabel-bids", record(tmp_path / "Annabel", "Annabel"), "--anonymous")
    files = [path for path in (tmp_path / "Annabel-bids").rglob("*") if path.is_file()]
    text = "".join(f.name + f.read_text("utf-8") for f in files if f.suffix != ".eeg")
    assert "sub-01" in text
    assert "Annabel" not in text
    assert "2024" not in text


def test_a_manifests_rows_become_sessions_and_events(tmp_path):
    write_edf(tmp_path / "a.edf")
    write_edf(tmp_path / "b.edf")
    rows = (
        "file,person,run,start,end,level\na.edf,p,x,0,4,low\na.edf,p,x,5,9,high\nb.edf,p,y,1,3,low"
    )
    (tmp_path / "m.csv").write_text(rows)
    export(tmp_path / "out", tmp_path / "m.csv", "--task", "n-back")
    assert list(read_back(tmp_path / "out", "p", "nback").annotations.description) == [
        "low",
        "high",
    ]
    assert list(read_back(tmp_path / "out", "p", "nback", "2").annotations.onset) == [1]


def test_nothing_is_written_over_and_a_failed_export_leaves_nothing(tmp_path, monkeypatch):
    source = record(tmp_path / "rec", "ann")
    before = sorted(tmp_path.rglob("*"))
    assert "exists already" in run_workload("export", source, "--out", source).err
    assert "does not exist" in run_workload("export", tmp_path / "x", "--out", tmp_path / "o").err

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full_disk)
    result = run_workload("export", source, "--out", tmp_path / "out")
    assert (result.status, "free some space" in result.err) == (2, True)
    assert sorted(tmp_path.rglob("*")) == before


def test_a_calibration_that_was_done_again_is_left_out_and_named(tmp_path, caplog):
    sessions = shutil.copytree(FIXTURES / "session-v1", tmp_path / "sessions")
    again = shutil.copytree(sessions / "run-1", sessions / "run-2") / "session.json"
    again.write_text(json.dumps(json.loads(again.read_text()) | {"replaces": [1]}))
    lines = export(tmp_path / "out", sessions).out.splitlines()
    assert [line.endswith("run-2") for line in lines if line.startswith("sub-")] == [True]
    assert "run-1 is left out" in caplog.text


def test_mne_bids_has_nothing_to_warn_of_where_names_are_plain(tmp_path):
    export(tmp_path / "bids", record(tmp_path / "r", "p01"))
    (path,) = mne_bids.find_matching_paths(tmp_path / "bids", extensions=".vhdr")
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        assert mne_bids.read_raw_bids(path, verbose="warning").n_times == DATA.shape[1]


def test_sessions_are_in_order_of_time_also_beyond_nine(tmp_path):
    for number in range(11):
        scripted(tmp_path / "s" / f"r{number}", "pP"[number % 2] + "1", 1, start=2e9 - 1e5 * number)
    export(tmp_path / "out", tmp_path / "s")
    times = [table(file)[0]["acq_time"] for file in sorted(tmp_path.glob("out/*/*/*_scans.tsv"))]
    assert (len(set(times)), sorted(times)) == (11, times)
    assert len(table(tmp_path / "out" / "participants.tsv")) == 1


def test_conditions_have_their_durations_and_trials_do_not_cut_them(tmp_path):
    steps = ("easy", 2, "trial 1", 1, ("note", "x"), 2, "end", 1, "hard", 3)
    source = scripted(tmp_path / "r", "p", *steps)
    export(tmp_path / "told", source, "--ignore", "trial*")
    timed = [a for a in read_back(tmp_path / "told", "p").annotations if a["duration"]]
    assert [(a["description"], a["duration"]) for a in timed] == [("easy", 5), ("hard", 3)]
    # A reader can still pass over markers that the export was not told of.
    export(tmp_path / "plain", source)
    blocks = bids_blocks(tmp_path / "plain", ReadOptions(), MarkerRules(ignored=("trial*",)))
    assert [(b.level, b.start, b.end) for b in blocks] == [("easy", 0, 5), ("hard", 6, 9)]


def test_a_replay_says_so_even_of_simulated_eeg(tmp_path, no_figures):
    source = scripted(tmp_path / "r", "p", "a", 3, simulated=True, replayed=True)
    assert "simulated, replayed EEG" in export(tmp_path / "out", source).out
    assert table(tmp_path / "out/sub-p/sub-p_sessions.tsv")[0]["origin"] == "simulated, replayed"
    assert "A replay" in next(tmp_path.glob("out/*/*/eeg/*_eeg.json")).read_text()
    assert "are replays" in " ".join(report_study(tmp_path / "out", tmp_path / "report").warnings)
