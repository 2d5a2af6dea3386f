import numpy as np
import pytest

from calibration.blocks.rules import MarkerRules
from calibration.manifest import load_blocks
from calibration.manifest.from_markers import blocks_from_markers
from calibration.recording import ReadOptions
from models.errors import WorkloadError
from tests.calibration.analysis.recorded import scripted
from tests.support.recordings import write_edf


def levels_of(tmp_path, annotations):
    blocks = load_blocks([write_edf(tmp_path / "a.edf", annotations=annotations)]).blocks
    return [(block.start, block.end, block.level) for block in blocks]


def test_markers_with_a_duration_are_blocks_and_events_inside_them_are_not(tmp_path):
    annotations = [
        (0, 2, "Baseline"),
        (2, None, "go"),
        (2, 3, "low"),
        (3, 1, "BAD_blink"),
        (6, 9, "high"),
    ]
    assert levels_of(tmp_path, annotations) == [(0, 2, "baseline"), (2, 5, "low"), (6, 10, "high")]


def test_markers_without_a_duration_last_until_the_next(tmp_path):
    annotations = [(1, None, "low"), (2, None, "low"), (4, None, "high")]
    assert levels_of(tmp_path, annotations) == [(1, 4, "low"), (4, 10, "high")]


def test_annotations_that_give_no_levels_or_two_at_once_are_refused(tmp_path):
    with pytest.raises(WorkloadError, match="no annotations or markers"):
        levels_of(tmp_path, None)
    with pytest.raises(WorkloadError, match="both 'task' and 'low'"):
        levels_of(tmp_path, [(0, 10, "task"), (1, 4, "low")])


def test_a_run_that_took_no_rest_has_no_baseline_block(tmp_path):
    annotations = [(0, None, "workload/baseline"), (4, None, "high")]
    assert levels_of(tmp_path, annotations) == [(4, 10, "high")]


def test_a_condition_in_a_table_may_be_called_like_a_bad_span(tmp_path):
    samples = np.random.default_rng(0).normal(0, 20, 1280)
    numbers = [n for n in range(1280) if n != 900]  # filling in the lost sample moves the markers
    rows = [f"{n % 128},{samples[n]:.2f},{'easy' if n < 640 else 'BAD_WEATHER'}" for n in numbers]
    (tmp_path / "a.csv").write_text("\n".join(["Counter,Fz,condition", *rows]))
    blocks = load_blocks([tmp_path / "a.csv"], ReadOptions(sfreq=128)).blocks
    assert [(b.start, b.end, b.level) for b in blocks] == [(0, 5, "easy"), (5, 10, "BAD_WEATHER")]


def test_a_studys_run_gives_the_reports_blocks_and_names_one_that_is_cut(tmp_path):
    steps, told = ("a", 2, "stray", 2, "end", 1, "b", 1), []
    folder = scripted(tmp_path, "ann", *steps, closed=False, settings={"conditions": ["a", "b"]})
    blocks = blocks_from_markers([folder], ReadOptions(), MarkerRules(), tell=told.append)
    assert [(b.level, b.start, b.end) for b in blocks] == [("a", 0, 4), ("b", 5, 6)]
    assert "The block 'b' at 5 s is cut short" in told[-1]
