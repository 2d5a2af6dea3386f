import numpy as np
import pytest
from scipy import signal

from models.cleaning.conditioning import Conditioner
from models.cleaning.filter_design import band_passes, conditioning_filter
from models.cleaning.filters import BlockFilters
from models.errors import WorkloadError
from models.windows import Filter


def conditioned(samples, sfreq, mains=(50, 60)):
    conditioner = Conditioner(len(samples), sfreq, 128.0, 64, conditioning_filter(1.0, mains, 128))
    return np.hstack([block.samples for block in conditioner.push(samples)])


def tone(freq, sfreq, seconds=8):
    return 20 * np.sin(2 * np.pi * freq * np.arange(round(seconds * sfreq)) / sfreq)[None]


def test_block_filters_equal_scipy():
    samples = np.random.default_rng(0).normal(size=(3, 640))
    wanted = [Filter((1, 4), 2, True), Filter((4, 7), 5, True)]
    filters = [signal.butter(f.order, f.band, "bandpass", fs=128, output="sos") for f in wanted]
    bank = BlockFilters(band_passes(wanted, 128), 3, 64)
    ours = np.concatenate([bank.apply(block) for block in np.split(samples, 10, axis=1)], axis=-1)
    np.testing.assert_allclose(ours, [signal.sosfilt(f, samples) for f in filters], atol=1e-9)


@pytest.mark.parametrize("sfreq", [100, 125, 127.98, 160, 250, 256, 500, 2048, 16000])
def test_resampling_gives_the_same_tone_after_the_stated_delay(sfreq):
    output = conditioned(tone(10, sfreq), sfreq)[0, 512:960]
    times = np.arange(1024) / 128 - 10 / min(sfreq, 128)
    expected = conditioned(20 * np.sin(2 * np.pi * 10 * times)[None], 128)[0, 512:960]
    np.testing.assert_allclose(output, expected, atol=0.1)


@pytest.mark.parametrize("freq", [90, 100, 120, 250])
def test_resampling_lets_nothing_alias(freq):
    assert np.abs(conditioned(tone(freq, 1000), 1000)[0, 512:]).max() < 0.05


@pytest.mark.parametrize(
    ("hum", "mains"), [(50, (50,)), (60, (60,)), (50, (50, 60)), (60, (50, 60))]
)
def test_the_notch_removes_hum(hum, mains):
    assert np.abs(conditioned(tone(hum, 128), 128, mains)[0, 256:]).max() < 0.1


def test_only_the_chosen_notch_is_applied():
    assert np.abs(conditioned(tone(60, 128), 128, (50,))[0, 256:]).max() > 15


@pytest.mark.parametrize("sfreq", [128, 500])
def test_an_offset_causes_no_start_up_transient(sfreq):
    wave = tone(10, sfreq)
    np.testing.assert_allclose(
        conditioned(wave + 50_000, sfreq), conditioned(wave, sfreq), atol=0.02
    )


def test_too_low_a_rate_is_refused_by_name():
    with pytest.raises(WorkloadError, match="64 Hz"):
        conditioned(tone(10, 64), 64)
