"""The disturbances that come from a recording, or that begin before the baseline."""

from dataclasses import replace

import edfio
import numpy as np
import pytest

from calibration.evaluation.eye_movements import find_gaze, recorded_gaze
from calibration.evaluation.live import stream_run
from calibration.evaluation.stress import RESEATING
from calibration.fitting.corpus import Corpus
from calibration.manifest import Manifest, read_manifest
from models.errors import WorkloadError
from tests.support.eeg import nback_model, simulated_manifest, subset

SECONDS = np.arange(12 * 256) / 256


def write_edf(path, signals):
    rows = signals.items()
    edfio.Edf([edfio.EdfSignal(x, 256, label=n, physical_dimension="uV") for n, x in rows]).write(
        path
    )
    return path


def test_gaze_is_read_in_degrees_without_that_persons_alpha(tmp_path):
    glance, alpha = 80.0 * (SECONDS > 6), 10 * np.sin(2 * np.pi * 13.3 * SECONDS)
    signals = {"AF3": alpha, "AF4": alpha, "F7": glance / 2, "F8": -glance / 2}
    vertical, horizontal = recorded_gaze(write_edf(tmp_path / "g.edf", signals), 128.0)
    assert len(vertical) == 12 * 128
    assert horizontal[[128 * 3, 128 * 9]] == pytest.approx([0, 10], abs=0.1)
    assert vertical[128:-128].std() < alpha.std() / 4 / 5


def test_gaze_is_found_beside_the_data_and_a_file_without_eyes_is_refused(shared_data, tmp_path):
    nback = read_manifest(shared_data / "nback" / "manifest.csv")
    assert find_gaze(nback) == (shared_data / "gaze" / "game.edf").resolve()
    assert find_gaze(read_manifest(simulated_manifest())) is None
    occipital = write_edf(tmp_path / "o.edf", {"O1": np.sin(SECONDS), "O2": np.cos(SECONDS)})
    with pytest.raises(WorkloadError, match="electrodes over and beside the eyes"):
        find_gaze(nback, occipital)


def test_only_a_reseating_is_in_the_baseline_too(shared_data):
    run = subset(shared_data / "nback", lambda b: (b.person, b.run) == ("p1", "1")).blocks[:1]
    corpus = Corpus(Manifest(run), ["0-back"])

    def quieter_at_the_back(frame, number):
        gains = np.where(np.isin(np.arange(14), [5, 6, 7, 8]), 0.8, 1.0)[:, None]
        return replace(frame, samples=gains * frame.samples)

    added = dict.fromkeys((RESEATING, "later"), quieter_at_the_back)
    (block,) = stream_run(corpus, corpus.labelled, nback_model(shared_data), added)
    moved = {kind: np.abs(own.index - block.index).mean() for kind, own in block.disturbed.items()}
    assert 0 < moved[RESEATING] < moved["later"] / 2
