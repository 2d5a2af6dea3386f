import numpy as np

from calibration.simulation import Simulator
from monitor.sources.base import Chunk
from monitor.sources.scaling import UnitCheck

EEG = Simulator("cap64", 128).generate(384, 0.5)


def through(samples, declared="microvolts"):
    check = UnitCheck(128, declared, None)
    pieces = np.hsplit(samples, samples.shape[1] // 16)
    chunks = [check.push(Chunk(piece, np.zeros(16))) for piece in pieces] + [check.flush()]
    chunks = [chunk for chunk in chunks if chunk is not None]
    notes = [note for chunk in chunks for note in chunk.notes]
    return np.hstack([chunk.data for chunk in chunks]), notes, sum(bool(c.gaps) for c in chunks)


def test_a_true_unit_is_applied_without_a_word():
    samples, notes, n_gaps = through(EEG / 1e3, "mV")
    np.testing.assert_allclose(samples, EEG)
    assert (notes, n_gaps) == ([], 0)


def test_volts_are_noticed_after_a_start_of_zeros():
    samples, (note,), n_gaps = through(np.hstack([np.zeros((64, 128)), EEG * 1e-6]))
    np.testing.assert_allclose(samples[:, -300:], EEG[:, -300:])
    assert ("volts" in note, n_gaps) == (True, 1)


def test_volts_are_noticed_once_a_cap_that_lay_on_the_table_is_put_on():
    hum = np.random.default_rng(0).normal(0, 0.004, (64, 128))
    samples, notes, n_gaps = through(np.hstack([hum, EEG * 1e-6]))
    np.testing.assert_allclose(samples[:, -300:], EEG[:, -300:])
    assert ("read as V" in notes[-1], n_gaps) == (True, 1)


def test_a_signal_that_goes_nearly_flat_is_never_scaled_up_to_look_like_eeg():
    faint = np.hstack([EEG, EEG * 1e-6])
    samples, notes, _ = through(faint)
    np.testing.assert_array_equal(samples, faint)
    assert notes == []
