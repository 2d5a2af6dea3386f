import numpy as np
import pytest

from models.cleaning.conditioning import Conditioner
from models.cleaning.filter_design import conditioning_filter
from models.errors import WorkloadError


def conditioned(samples, sfreq, mains=(50, 60)):
    conditioner = Conditioner(len(samples), sfreq, 128.0, 64, conditioning_filter(1.0, mains, 128))
    return np.hstack([frame.samples for frame in conditioner.push(samples)])


def tone(freq, sfreq, seconds=8):
    return 20 * np.sin(2 * np.pi * freq * np.arange(round(seconds * sfreq)) / sfreq)[None]


@pytest.mark.parametrize("sfreq", [100, 125, 127.98, 160, 250, 256, 500, 2048, 16000])
def test_resampling_only_delays_the_signal_and_by_a_tenth_of_a_second_at_most(sfreq):
    def chord(rate, delay=0.0):
        times = np.arange(round(8 * rate)) / rate - delay
        waves = sum(20 * np.sin(2 * np.pi * freq * times) for freq in (2, 10, 22))
        return conditioned(waves[None], rate)[0, 512:960]

    resampled = chord(sfreq)
    slowest = 7  # the spectrum's line at 2 Hz, whose phase gives the delay
    turn = np.fft.rfft(chord(128))[slowest] / np.fft.rfft(resampled)[slowest]
    delay = np.angle(turn) / (2 * np.pi * 2)
    assert 0 < delay < 0.101
    np.testing.assert_allclose(resampled, chord(128, delay), atol=0.15)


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
