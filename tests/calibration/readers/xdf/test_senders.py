"""XDF files with the streams that real senders and writers put in them."""

import json

import numpy as np
import pytest

from calibration.manifest import load_blocks, read_manifest
from calibration.readers import open_recording
from calibration.recording import Marker, ReadOptions
from models.errors import WorkloadError
from tests.support.commands import run_workload
from tests.support.recordings import NAMES, everything, noise, write_xdf, xdf_stream

DATA = noise(3, 40 * 64)
LABELLED = [(name, "EEG", "microvolts") for name in NAMES]


def eeg(rows=DATA.T, channels=LABELLED, **more):
    return xdf_stream("amp", "EEG", 64, 100 + np.arange(len(rows)) / 64, rows, channels, **more)


def markers(name, events, **more):
    times, rows = [100 + time for time in events], [[label] for label in events.values()]
    return xdf_stream(name, "Markers", 0, times, rows, **more)


def spans(blocks):
    return [(block.start, block.end, block.level) for block in blocks]


def test_the_monitors_own_events_are_not_conditions(tmp_path):
    own = markers("Workload-desk 4-Events", {9: "level:low", 25: "automation:assist"})
    state = markers("Workload-desk 4-State", {8: "normal", 25: "assist"})
    task = markers("task", {5: "easy", 20: "hard"})
    path = write_xdf(tmp_path / "a.xdf", eeg(), task, own, state)
    assert spans(load_blocks([path]).blocks) == [(5, 20, "easy"), (20, 40, "hard")]
    assert "own events are not read" in open_recording(path).notes[0]
    asked_for = open_recording(path, ReadOptions(markers="Workload-desk 4-Events"))
    assert [marker.label for marker in asked_for.markers] == ["level:low", "automation:assist"]


@pytest.fixture
def two_streams(tmp_path):
    task = markers("task", {5: 1, 20: 2, 35: 9}, dtype="int32")
    return write_xdf(tmp_path / "a.xdf", eeg(), task, markers("buttons", {8: 2, 24: 1}))


@pytest.mark.parametrize("choice", ["task", "TASK", "2"])
def test_a_marker_stream_can_be_chosen(two_streams, choice):
    out = two_streams.with_name("m.csv")
    levels = ("--level", "1=low", "--level", "2=high")
    run_workload("manifest", two_streams, "--markers", choice, *levels, "--out", out)
    assert spans(read_manifest(out).blocks) == [(5, 20, "low"), (20, 35, "high")]


def test_several_marker_streams_are_named_with_the_way_to_choose(two_streams):
    assert "--markers chooses" in open_recording(two_streams).notes[-1]
    assert len(open_recording(two_streams, ReadOptions(markers="buttons, task")).markers) == 5
    with pytest.raises(WorkloadError, match=r"(?s)no markers in a stream 'tusk'.*3: 'buttons'"):
        open_recording(two_streams, ReadOptions(markers="tusk"))


@pytest.mark.parametrize("text", ["111.0000000000000", "111.000000", "1.110000e+02", "111.0"])
@pytest.mark.parametrize("rule", ["111=low", "{}=low"])
def test_a_code_matches_however_it_is_written(tmp_path, text, rule):
    task = markers("task", {5: text, 20: "1111.000000000000", 30: "0111"})
    path, out = write_xdf(tmp_path / "a.xdf", eeg(), task), tmp_path / "m.csv"
    run_workload("manifest", path, "--level", rule.format(text), "--out", out)
    assert spans(read_manifest(out).blocks) == [(5, 20, "low")]


def test_commands_among_the_markers_keep_their_kinds(tmp_path):
    commands = {
        5: {"command": "condition", "label": "easy"},
        8: {"command": "note", "text": "sneezed"},
        9: {"command": "values", "values": {"isa": 3}},
        12: {"command": "note"},
        20: {"command": "end"},
    }
    task = markers("task", {time: json.dumps(each) for time, each in commands.items()})
    path = write_xdf(tmp_path / "a.xdf", eeg(), task)
    found = open_recording(path).markers
    assert [marker.kind for marker in found] == ["condition", "note", "rating", "fault", "end"]
    assert found[2] == Marker(9, 0, "isa", "rating", 3)
    assert spans(load_blocks([path]).blocks) == [(5, 20, "easy")]


def test_channels_may_be_named_in_a_name_tag(tmp_path):
    described = "".join(f"<channel><name>{name}</name></channel>" for name in ("Fz", "EOG", "Pz"))
    path = write_xdf(tmp_path / "a.xdf", eeg(channels=(), described=described))
    assert open_recording(path).ch_names == ("Fz", "Pz")


@pytest.mark.parametrize("dtype", ["int16", "int32", "float32"])
def test_a_scaling_factor_applies_to_integers_only(tmp_path, dtype):
    steps = np.array([0.1, 0.5, 1])
    described = "".join(
        f"<channel><label>{name}</label><scaling_factor>{step}</scaling_factor></channel>"
        for name, step in zip(NAMES, ("0.100000", "0,5", ""), strict=True)
    )
    rows = DATA.T if dtype == "float32" else (DATA.T / steps).round()
    path = write_xdf(tmp_path / "a.xdf", eeg(rows, (), dtype=dtype, described=described))
    np.testing.assert_allclose(everything(open_recording(path)), DATA, atol=0.51)


@pytest.mark.parametrize("count", ["2560.0", "2.56e3", "1e9", "nan", "unknown", " "])
def test_a_footer_with_an_odd_count_is_no_damage(tmp_path, count):
    footer = f"<sample_count>{count}</sample_count>"
    task = markers("task", {5: "easy"}, footer="<sample_count>1.0</sample_count>")
    recording = open_recording(write_xdf(tmp_path / "a.xdf", eeg(footer=footer), task))
    assert (recording.n_samples, recording.notes) == (2560, ())
    assert recording.markers == (Marker(5, 0, "easy"),)


def test_a_rate_may_have_a_decimal_comma(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", eeg() | {"sfreq": "64,000"})
    assert open_recording(path).sfreq == 64
