import json

import mne
import mne_bids
import pytest

from calibration.evaluation.confounds import time_order
from calibration.manifest import load_blocks, read_manifest
from calibration.readers import open_recording
from calibration.simulation import Simulator
from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError
from tests.support.commands import run_workload
from tests.support.recordings import noise, write_edf


def add(root, name, *events):
    """A minute of EEG under a BIDS name, with its events as (onset, duration, trial_type)."""
    folders = [pair for pair in name.split("_") if pair.startswith(("sub-", "ses-"))]
    folder = root.joinpath(*folders, "eeg")
    folder.mkdir(parents=True, exist_ok=True)
    write_edf(folder / f"{name}_eeg.edf", noise(3, 60 * 32), sfreq=32)
    if events:
        rows = ["\t".join(map(str, row)) for row in [("onset", "duration", "trial_type"), *events]]
        (folder / f"{name}_events.tsv").write_text("\n".join(rows), encoding="utf-8")
    return folder / f"{name}_eeg.edf"


def spans(path):
    return [(block.start, block.end, block.level) for block in read_manifest(path).blocks]


def test_subject_is_the_person_session_the_run_and_task_the_level(tmp_path):
    for name in ("01_ses-a_task-high_run-1", "01_ses-a_task-low", "01_ses-b_task-low"):
        add(tmp_path, f"sub-{name}")
    add(tmp_path, "sub-02_task-low_run-3")
    add(tmp_path, "sub-02_task-Baseline")
    add(tmp_path / "derivatives" / "clean", "sub-03_task-low")
    assert [(b.person, b.run, b.level, b.end) for b in load_blocks([tmp_path]).blocks] == [
        ("sub-02", "run-3", "baseline", 60),
        ("sub-01", "ses-a", "low", 60),
        ("sub-01", "ses-b", "low", 60),
        ("sub-02", "run-3", "low", 60),
        ("sub-01", "ses-a", "high", 60),
    ]
    assert len(read_manifest(tmp_path / "sub-01").blocks) == 3


@pytest.mark.parametrize(
    "tasks",
    [
        ["rest", "low", "medium", "high"],
        ["zeroBACK", "oneBACK", "twoBACK"],
        ["MATBeasy", "MATBmed", "MATBdiff"],
        ["span5", "span9", "span13"],
        ["rest", "arithmetic"],
    ],
)
def test_levels_rank_by_their_names_and_the_order_is_said(tmp_path, tasks, caplog):
    for task in tasks:
        add(tmp_path, f"sub-1_task-{task}")
    assert [level for *_, level in spans(tmp_path)] == tasks
    assert f"task names give the levels, lowest first: {', '.join(tasks)}." in caplog.text


def test_the_only_tasks_events_are_its_levels_but_not_the_trials_inside_them(tmp_path, caplog):
    events = [(-5, 25, "hard"), (4, 1, "digit"), (20, 3, "BAD_blink"), (30, "n/a", "easy")]
    add(tmp_path, "sub-1_task-nback", *events, (40, 0, "boundary"), (99, 5, "late"))
    add(tmp_path, "sub-2_task-nback")
    assert spans(tmp_path) == [(30, 60, "easy"), (0, 20, "hard")]
    assert "sub-2_task-nback_eeg.edf is left out" in caplog.text
    assert "outside the EEG are left out: 1." in caplog.text


def test_among_several_tasks_events_count_only_where_they_mark_blocks(tmp_path):
    trials = [(onset, 2, "target" if onset % 9 else "other") for onset in range(12, 48, 3)]
    add(tmp_path, "sub-1_task-oddball", (0, 0, "start"), *trials, (48, 0, "end"))
    add(tmp_path, "sub-1_task-rest", (0, 60, "eyes open"))
    add(tmp_path, "sub-1_task-sums", (0, 0, "easy"), (30, 0, "hard"))
    assert spans(tmp_path) == [
        (0, 60, "rest"),
        (0, 60, "oddball"),
        (0, 30, "easy"),
        (30, 60, "hard"),
    ]


def test_the_manifest_command_chooses_and_names_levels(tmp_path):
    add(tmp_path, "sub-1_task-sums", (0, 20, "S 1"), (30, 20, "S 2"))
    add(tmp_path, "sub-1_task-eyesopen")
    add(tmp_path, "sub-1_task-other")

    def made(*flags):
        result = run_workload("manifest", tmp_path, *flags, "--out", tmp_path / "m.csv", "--force")
        assert result.status == 0, result.err
        return spans(tmp_path / "m.csv")

    assert [level for *_, level in made("--by", "task", "--ignore", "other")] == [
        "eyesopen",
        "sums",
    ]
    assert made("--level", "S 2=low", "--level", "S 1=high", "--level", "eyes*=baseline") == [
        (0, 60, "baseline"),
        (30, 50, "low"),
        (0, 20, "high"),
    ]
    refused = run_workload("manifest", tmp_path, "--by", "rating", "--out", tmp_path / "n.csv")
    assert refused.status == 2


def test_links_keep_their_bids_names_and_unfetched_ones_are_named(tmp_path, caplog):
    fetched, absent = (add(tmp_path, f"sub-{n}_task-a", (0, 20, "low")) for n in (1, 2))
    fetched.symlink_to(fetched.rename(tmp_path / "MD5E-s1--abc.edf"))
    absent.unlink()
    absent.symlink_to(tmp_path / "not-fetched.edf")
    run_workload("manifest", tmp_path, "--out", tmp_path / "m.csv")
    assert [block.file.name for block in read_manifest(tmp_path / "m.csv").blocks] == [fetched.name]
    assert f"only links for {absent.name}" in caplog.text


def test_a_stray_byte_in_one_subjects_events_is_named(tmp_path, caplog):
    add(tmp_path, "sub-1_task-a", (0, 20, "high"))
    add(tmp_path, "sub-2_task-a", (0, 20, "hi\xffgh"))
    assert len(spans(tmp_path)) == 2
    assert "are read as two" in caplog.text


def test_a_faulty_event_or_a_folder_without_eeg_is_refused(tmp_path):
    (tmp_path / "dataset_description.json").write_text("{}")
    with pytest.raises(WorkloadError, match="BIDS folder with no EEG"):
        load_blocks([tmp_path])
    add(tmp_path, "sub-1_task-a", (0, 20, "low"), ("0:30", 20, "high"))
    with pytest.raises(WorkloadError, match=r"events\.tsv, row 3: the onset is '0:30'"):
        load_blocks([tmp_path])


def test_what_mne_bids_wrote_is_trained_on_without_its_bad_channel(tmp_path):
    root, model = tmp_path / "bids", tmp_path / "m.model"
    for task, load in (("low", 0), ("high", 1)):
        info = mne.create_info(list(EPOC_CHANNELS), 128, "eeg")
        info["bads"] = ["T7"]
        raw = mne.io.RawArray(Simulator("epoc").generate(20 * 128, load) * 1e-6, info, verbose=0)
        path = mne_bids.BIDSPath("01", "1", task, root=root)
        mne_bids.write_raw_bids(
            raw, path, format="BrainVision", allow_preload=True, verbose="error"
        )
    trained = run_workload("train", root, "--recipe", "bandpower", "--out", model)
    assert trained.status == 0, trained.err
    facts = json.loads(run_workload("inspect", model, "--json").out)
    assert facts["levels"] == ["low", "high"]
    assert set(EPOC_CHANNELS) - set(facts["channels"]) == {"T7"}
    scored = run_workload("score", "--manifest", root, "--model", model, "--json")
    files = {json.loads(line)["file"] for line in scored.out.splitlines()}
    assert files == {f"sub-01/ses-1/eeg/sub-01_ses-1_task-{t}_eeg.vhdr" for t in ("low", "high")}


def test_the_field_folder_gives_its_two_events(shared_data):
    blocks = read_manifest(shared_data / "field" / "bids").blocks
    assert [(b.person, b.run, b.start, b.level) for b in blocks] == [
        ("sub-01", "ses-eeg", 0, "start_experiment"),
        ("sub-01", "ses-eeg", 0.2, "show_stimulus"),
    ]


def test_a_run_is_its_index_and_a_baseline_without_one_serves_each_run(tmp_path):
    names = ("baseline", "low_run-01", "high_run-1", "low_run-02", "low_run-3", "baseline_run-03")
    for name in (*names, "medium"):
        add(tmp_path, f"sub-1_task-{name}")
    levels = {}
    for block in read_manifest(tmp_path).blocks:
        levels.setdefault(int(block.run[4:]), set()).add((block.run, block.level))
    assert [len({run for run, _ in levels[index]}) for index in (1, 2, 3)] == [1, 1, 1]
    assert {index: sorted(level for _, level in each) for index, each in levels.items()} == {
        1: ["baseline", "high", "low", "medium"],
        2: ["baseline", "low"],
        3: ["baseline", "low"],
    }
    assert sum(block.level == "baseline" for block in read_manifest(tmp_path).blocks) == 3


@pytest.mark.parametrize("year", [2025, 1915])  # BIDS hides dates by moving them before 1925
def test_acq_time_shows_that_a_study_was_counterbalanced(tmp_path, year):
    for person, order in enumerate([("low", "high"), ("high", "low")] * 2):
        files = [add(tmp_path / "ds", f"sub-{person}_task-{task}") for task in order]
        rows = [f"eeg/{file.name}\t{year}-03-01T1{n}:00:00" for n, file in enumerate(files)]
        scans = files[0].parents[1] / f"sub-{person}_scans.tsv"
        scans.write_text("\n".join(["filename\tacq_time", *rows]))
    out = tmp_path / "manifest.csv"
    run_workload("manifest", tmp_path / "ds", "--out", out)
    for blocks in (read_manifest(tmp_path / "ds").blocks, read_manifest(out).blocks):
        assert list(dict.fromkeys(block.level for block in blocks)) == ["low", "high"]
        assert time_order(blocks) == "mixed"
    assert open_recording(files[1]).start_time == (1740826800 if year == 2025 else None)
    for scans in tmp_path.rglob("*_scans.tsv"):
        scans.unlink()
    assert time_order(read_manifest(tmp_path / "ds").blocks) == "fixed"


def test_a_faulty_acq_time_is_named_and_the_data_set_still_opens(tmp_path, caplog):
    file = add(tmp_path, "sub-1_task-low")
    (file.parents[1] / "sub-1_scans.tsv").write_text(f"filename\tacq_time\neeg/{file.name}\t3/1/25")
    assert spans(tmp_path) == [(0, 60, "low")]
    assert "row 2: acq_time is '3/1/25'" in caplog.text


@pytest.mark.parametrize("ending", ["EDF", "BrainVision"])
def test_where_mne_bids_joined_two_files_is_a_gap_and_no_level(tmp_path, ending):
    info = mne.create_info(["Fz", "Cz", "Pz"], 128, "eeg")
    halves = [mne.io.RawArray(noise(3, 128 * 20) * 1e-6, info, verbose="error") for _ in "ab"]
    for half, level in zip(halves, ("low", "high"), strict=True):
        half.set_annotations(mne.Annotations([2], [15], [level]))
    path = mne_bids.BIDSPath(subject="1", task="x", root=tmp_path, datatype="eeg")
    joined = mne.concatenate_raws(halves, verbose="error")
    path = mne_bids.write_raw_bids(joined, path, allow_preload=True, format=ending, verbose="error")
    assert open_recording(path.fpath).gaps == (128 * 20,)
    assert spans(tmp_path) == [(2, 17, "low"), (22, 37, "high")]
