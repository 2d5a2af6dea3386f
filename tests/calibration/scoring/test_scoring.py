from dataclasses import replace

import mne
import numpy as np
import pytest

from calibration.manifest import BASELINE, Block, Manifest, read_manifest
from calibration.manifest.block import by_file
from calibration.readers import open_recording
from calibration.recording import BASELINE_MARKER, Marker, ReadOptions
from calibration.recording.writer import RecordingWriter
from calibration.scoring import readings_table, score, score_manifest
from calibration.training import train
from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError
from models.measures import Measures
from models.recipes import change_recipe
from tests.support.eeg import (
    QUICK_RECIPE,
    probabilities_of,
    simulated_eeg,
    simulated_manifest,
    simulated_model,
)


@pytest.fixture
def recording():
    return open_recording(read_manifest(simulated_manifest(seed=3, runs=1)).blocks[0].file)


def scored(recording, **options):
    return list(score(recording, simulated_model(), **options))


def test_a_baseline_read_first_equals_one_taken_live(recording):
    live = [replace(r, baseline_remaining=None) for r in scored(recording, baseline_seconds=12)]
    assert scored(recording, baselines=[(0, 12)]) == live


def test_a_late_baseline_serves_the_windows_before_it(recording):
    readings = scored(recording, baselines=[(20, 25), (40, 44)])
    resting = [r.elapsed for r in readings if r.status == "baseline"]
    assert resting == [*np.arange(20.5, 25.1, 0.5), *np.arange(40.5, 44.1, 0.5)]
    assert readings[0].probabilities != scored(recording, baseline_seconds=0)[0].probabilities


def test_recorded_gaps_and_baselines_are_replayed(recording):
    marked = replace(recording, gaps=(1280,), markers=(Marker(20, 5, BASELINE_MARKER),))
    statuses = {reading.elapsed: reading.status for reading in scored(marked)}
    expected = ["ok", None, "ok", "baseline", "ok"]
    assert [statuses.get(at) for at in (10.0, 11.5, 12.0, 22.0, 25.5)] == expected


@pytest.mark.parametrize(
    ("span", "cause"), [((500, 530), "lasts 48 s"), ((3, 4), "no usable window")]
)
def test_an_unusable_baseline_is_named(recording, span, cause):
    with pytest.raises(WorkloadError, match=cause):
        scored(recording, baselines=[span])


def test_two_runs_in_one_file_each_get_their_own_baseline(recording):
    rows = [("1", 0, 10, BASELINE), ("1", 10, 24, ""), ("2", 24, 34, BASELINE), ("2", 34, 48, "")]
    manifest = Manifest(tuple(Block(recording.path, "p", *row) for row in rows))
    readings = [reading for _, reading in score_manifest(manifest, simulated_model())]
    for span, rows in (((0, 10), slice(20, 40)), ((24, 34), slice(70, 90))):
        expected = probabilities_of(scored(recording, baselines=[span])[rows])
        np.testing.assert_array_equal(probabilities_of(readings[rows]), expected)


@pytest.mark.parametrize("opening", [[(0, 10, BASELINE)], []])
def test_only_the_rest_that_opens_a_run_sets_its_zero(recording, opening, caplog):
    rows = [*opening, (10, 24, ""), (24, 34, BASELINE), (34, 48, "")]
    manifest = Manifest(tuple(Block(recording.path, "p", "1", *row) for row in rows))
    readings = [reading for _, reading in score_manifest(manifest, simulated_model())]
    expected = probabilities_of(scored(recording, baselines=[(0, 10)])[20:40])
    np.testing.assert_array_equal(probabilities_of(readings[20:40]), expected)
    assert "baseline rows after that block do not" in caplog.text


def test_a_later_rest_serves_where_a_run_opens_with_too_little(recording, caplog):
    rows = [(1, 24, ""), (24, 34, BASELINE)]
    manifest = Manifest(tuple(Block(recording.path, "p", "1", *row) for row in rows))
    readings = [reading for _, reading in score_manifest(manifest, simulated_model())]
    expected = probabilities_of(scored(recording, baselines=[(24, 34)])[20:40])
    np.testing.assert_array_equal(probabilities_of(readings[20:40]), expected)
    assert "a later one serves" in caplog.text


def measured_alone(recording):
    samples = recording.read(0, recording.n_samples)
    return Measures(recording.ch_names, recording.sfreq).push(samples)


def test_readings_carry_the_measures_with_or_without_a_model(recording):
    expected = [{**one.values, "blinks": one.blinks} for one in measured_alone(recording)]
    assert [reading.measures for reading in scored(recording)] == expected
    bare = list(score(recording, None))
    assert [reading.measures for reading in bare] == expected
    assert [(r.seq, r.status, r.level) for r in bare] == [(n, "no_model", None) for n in range(93)]


def test_with_another_window_a_reading_has_the_latest_measures(recording):
    recipe = change_recipe(QUICK_RECIPE, {"window": 128, "overlap": 0.75})
    model = train(simulated_manifest(), recipe=recipe, validate=False)
    theta = {one.elapsed: one.values["frontal_theta"] for one in measured_alone(recording)}
    readings = list(score(recording, model))
    assert [r.elapsed for r in readings[:3]] == [1, 1.25, 1.5]
    for reading in readings:
        own = reading.measures and reading.measures["frontal_theta"]
        assert own == theta.get(reading.elapsed // 0.5 * 0.5)


def test_time_follows_each_segment(recording):
    broken = replace(recording, start_time=1000.0, gaps=(1280,), gap_times=((1280, 1100.0),))
    times = {reading.elapsed: reading.time for reading in scored(broken, baseline_seconds=0)}
    assert [times[2], times[10], times[12], times[48]] == pytest.approx([1002, 1010, 1102, 1138])


@pytest.mark.parametrize(("resumes", "first_level"), [(1005.5, 12.5), (1060.0, 17.5)])
def test_a_long_gap_starts_the_baseline_again(recording, resumes, first_level):
    broken = replace(recording, start_time=1000.0, gaps=(640,), gap_times=((640, resumes),))
    readings = scored(broken, baseline_seconds=12)
    assert next(r.elapsed for r in readings if r.status == "ok") == first_level


@pytest.mark.parametrize("with_model", [True, False])
def test_filled_samples_lower_the_quality_of_their_windows(recording, with_model):
    model = simulated_model() if with_model else None
    mended = replace(recording, filled=((2046, 2051),))  # across two chunks
    pairs = zip(score(recording, model), score(mended, model), strict=True)
    assert [a.elapsed for a, b in pairs if b.quality < a.quality] == [16, 16.5, 17, 17.5, 18]


def test_a_path_a_folder_and_a_raw_give_the_same(recording, model, tmp_path):
    samples = recording.read(0, recording.n_samples)
    with RecordingWriter(tmp_path / "part-0001.vhdr", recording.ch_names, 128) as writer:
        writer.write(samples)
    info = mne.create_info(list(recording.ch_names), 128, "eeg")
    raw = mne.io.RawArray(samples.astype(float) * 1e-6, info, verbose="error")
    expected = probabilities_of(scored(recording))
    for given in (str(recording.path), tmp_path, raw):
        np.testing.assert_allclose(probabilities_of(score(given, model)), expected, atol=1e-4)


def test_a_part_that_the_model_refuses_is_named_and_passed_over(recording, caplog):
    other = replace(recording, ch_names=tuple("abcdefghijklmn"))
    assert scored([other, recording]) == scored(recording)
    assert "is left out. The model needs channels" in caplog.text
    with pytest.raises(WorkloadError, match="needs channels"):
        scored([other, other])


@pytest.mark.parametrize("baselines", ["0:30", (0, 30), ["03"], 30])
def test_baselines_of_the_wrong_shape_are_named(recording, baselines):
    with pytest.raises(WorkloadError, match=r"Give a list of \(start, end\)"):
        scored(recording, baselines=baselines)


def test_each_file_of_a_manifest_is_opened_once(monkeypatch):
    one, two, three = by_file(read_manifest(simulated_manifest()).blocks)
    rows = [(one, 0, 6, "x"), (two, 0, 12, BASELINE), (three, 0, 6, "x")]
    manifest = Manifest(tuple(Block(file, "p", "1", *row) for file, *row in rows))
    opened = []

    def spy(file, options):
        opened.append(file)
        return replace(open_recording(file, options), n_samples=1536)

    monkeypatch.setattr("calibration.scoring.listed.open_recording", spy)
    monkeypatch.setattr("calibration.scoring.listed._CHECKED_AHEAD", 1)
    assert len(list(score_manifest(manifest, simulated_model()))) == 3 * 21
    assert opened == [one, two, three]


def test_the_table_has_a_column_for_each_level_and_measure(recording):
    readings = scored(recording)
    table = readings_table(iter(readings))
    assert {len(column) for column in table.values()} == {93}
    assert (table["level"][0], np.isnan(table["p_high"][0])) == (None, True)
    assert table["p_high"][-1] == readings[-1].probabilities["high"]
    assert table["muscle"] == [reading.measures["muscle"] for reading in readings]
    assert readings_table([])["index"] == []


def test_a_recording_that_mne_has_read_keeps_its_baseline_and_emotivs_labels(model, tmp_path):
    with RecordingWriter(tmp_path / "r.vhdr", EPOC_CHANNELS, 128) as writer:
        writer.write(simulated_eeg(12, 0.0))
        writer.mark("workload/baseline", 256, 4)
    raw = mne.io.read_raw(tmp_path / "r.vhdr", verbose="error")
    statuses = [reading.status for reading in score(raw, model)]
    assert statuses == [reading.status for reading in score(tmp_path / "r.vhdr", model)]
    assert statuses[-1] == "ok"
    raw.set_annotations(mne.Annotations([1, 2], 0, ["task,1,-1,1", "task,1,-1,2"]))
    assert [marker.label for marker in open_recording(raw).markers] == ["task", "task"]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda file: list(score(file, None, baseline_seconds="30")), "number of seconds"),
        (lambda file: list(score(file, None, baseline_seconds=-1)), "number of seconds"),
        (lambda file: readings_table(file), r"Write readings_table\(score"),
        (lambda file: open_recording(file, {"sfreq": 128}), "Give it as ReadOptions"),
        (lambda file: open_recording(file, ReadOptions(montage=["Fz"])), "Give one string"),
        (lambda file: open_recording(file, ReadOptions(sfreq="128")), "Give a number"),
    ],
)
def test_a_wrong_argument_is_named_and_the_file_is_not_blamed(call, cause):
    with pytest.raises(WorkloadError, match=cause):
        call(simulated_manifest().parent / "simulated-run1.vhdr")
