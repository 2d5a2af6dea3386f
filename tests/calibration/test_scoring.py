from dataclasses import replace

import numpy as np
import pytest

from calibration.manifest import BASELINE, Block, Manifest, read_manifest
from calibration.readers import open_recording
from calibration.recording import BASELINE_MARKER, Marker
from calibration.scoring import score, score_manifest
from models.errors import WorkloadError
from tests.support.eeg import probabilities_of, simulated_manifest, simulated_model


@pytest.fixture
def recording():
    return open_recording(read_manifest(simulated_manifest(seed=3, runs=1)).blocks[0].file)


def scored(recording, **options):
    return list(score(recording, simulated_model(), **options))


def test_a_baseline_read_first_equals_one_taken_live(recording):
    assert scored(recording, baselines=[(0, 12)]) == scored(recording, baseline_seconds=12)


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
