import re
from pathlib import Path

import pytest

from calibration.session.protocols import check_protocol, load_protocol
from models.errors import WorkloadError


def from_toml(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "protocol.toml"
    path.write_text(text, encoding=encoding)
    return load_protocol(str(path))


@pytest.mark.parametrize("name", ["default", "spatial", "subtraction", "multitask"])
def test_a_full_protocol_takes_at_most_ten_minutes(name):
    assert 8 * 60 < load_protocol(name).total_seconds <= 10 * 60


def test_the_quick_protocol_takes_under_five_minutes():
    assert 4 * 60 < load_protocol("quick").total_seconds < 5 * 60


@pytest.mark.parametrize("name", ["default", "quick", "spatial", "subtraction", "multitask"])
def test_a_check_is_the_easiest_and_hardest_task_in_about_three_minutes(name):
    full = load_protocol(name)
    check = check_protocol(full, "calm", "busy")
    assert (check.task, list(check.levels)) == (full.task, ["calm", "busy"])
    assert list(check.levels.values()) == [min(full.levels.values()), max(full.levels.values())]
    assert full.eye_seconds >= 12 and not check.eye_seconds
    assert round(check.total_seconds / 60) == 3


def test_a_users_file_gets_no_rests_that_it_did_not_ask_for(tmp_path):
    protocol = from_toml(tmp_path, "repetitions = 4")
    assert (protocol.recorded_rests, protocol.eye_seconds, protocol.block_seconds) == (0, 0, 40)


def test_the_time_estimate_counts_trials_that_outlast_their_block(tmp_path):
    text = 'task = "subtraction"\nblock_seconds = {}\ntrial_seconds = 56'
    assert from_toml(tmp_path, text.format(4)).total_seconds > 8 * 60
    assert from_toml(tmp_path, text.format(61)).total_seconds > 16 * 60


def test_a_trial_lasts_for_its_stimulus_and_its_blank(tmp_path):
    protocol = from_toml(tmp_path, "stimulus_ms = 700\nblank_ms = 2300")
    assert [protocol.n_trials(seconds) for seconds in (30, 33, 60)] == [10, 11, 20]


def test_levels_are_chosen_by_number_or_by_marker():
    assert load_protocol("spatial", "1, 3").levels == {"low": 1, "high": 3}
    assert list(load_protocol("quick", "0,1,2,3").levels.values()) == [0, 1, 2, 3]
    assert load_protocol("markers", "easy,hard").level_markers["hard"] == "hard"


def test_the_multitasks_levels_are_its_difficulties_in_their_order(tmp_path):
    levels = load_protocol("multitask", "easy,medium,hard").levels
    assert levels == {"low": "easy", "medium": "medium", "high": "hard"}
    for levels in ("hard,easy", "0,2", "easy,brutal"):
        with pytest.raises(WorkloadError, match="choose from easy, medium, hard, in that order"):
            load_protocol("multitask", levels)
    with pytest.raises(WorkloadError, match="block_seconds: the multitask needs at least 12"):
        from_toml(tmp_path, 'task = "multitask"\nblock_seconds = 8')


@pytest.mark.parametrize("levels", ["2", "1,1", "a,b", "0,1,2,3,4", "0,9", "2,0", ""])
def test_unusable_levels_are_refused(levels):
    with pytest.raises(WorkloadError, match="levels"):
        load_protocol("default", levels)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_by_any_editor_is_read(tmp_path, encoding):
    text = 'task = "subtraction"\r\ndrifting_dots = true\r\n[levels]\r\nRuhe = 0\r\n"Mühe" = 13\r\n'
    protocol = from_toml(tmp_path, text, encoding)
    assert protocol.levels == {"Ruhe": 0, "Mühe": 13}
    assert protocol.drifting_dots
    assert protocol.task_name("Mühe") == "Subtract 13"


def test_a_labs_numeric_codes_become_markers(tmp_path):
    text = 'task = "markers"\nbaseline_marker = 10\nend_marker = 99\n[levels]\na = 11\nb = "S 12"'
    protocol = from_toml(tmp_path, text)
    assert protocol.level_markers == {"10": "baseline", "11": "a", "S 12": "b"}
    assert protocol.end_marker == "99"


def test_markers_are_spelt_as_those_that_arrive(tmp_path):
    text = 'task = "markers"\nend_marker = "Ende "\n[levels]\na = "Mu\u0308he"\nb = "Ruhe\u200b"'
    protocol = from_toml(tmp_path, text)
    assert (*protocol.level_markers, protocol.end_marker) == ("baseline", "Mühe", "Ruhe", "Ende")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("block_second = 30", "Unknown key 'block_second'.*'block_seconds'"),
        ("zzz = 1", "Unknown key 'zzz'.*rest_seconds"),
        ("repetitions = 2", "repetitions.*3"),
        ("recorded_rests = 9", "at most 8"),
        ("recorded_rest_seconds = 8", "recorded_rest_seconds.*12"),
        ("eye_seconds = 2", "eye_seconds.*at least 6"),
        ('task = "markers"\neye_seconds = 18', "marker eye-calibration"),
        ("[levels]\nEye-Calibration = 0\nhigh = 2", "none may be"),
        ("rest_seconds = nan", "rest_seconds"),
        ('block_seconds = "long"', "block_seconds"),
        ("block_seconds = 4", "too short.*3-back"),
        ('task = "stroop"', "task.*verbal"),
        ("drifting_dots = true", "drifting_dots"),
        ("[levels]\nBaseline = 0\nhigh = 2", "baseline"),
        ('[levels]\n"=1+1" = 0\nhigh = 2', "start with a letter"),
        ("[levels]\nlow = 0\nhigh = 2\nrest_seconds = 2.5", "above \\[levels\\]"),
        ('task = "markers"\n[levels]\na = "end"\nb = "go"', "own marker"),
        ("task = ", "not valid TOML"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, named):
    with pytest.raises(WorkloadError, match=named):
        from_toml(tmp_path, text)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(WorkloadError, match="default, quick"):
        load_protocol("fast")


def test_the_manuals_examples_load(tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "calibration.md").read_text("utf-8")
    examples = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    assert [from_toml(tmp_path, text).task for text in examples] == ["subtraction", "markers"]
