"""The measured rate, jitter, loss and lateness of senders whose faults are known."""

import numpy as np
import pytest

from monitor.acquisition.checks import StreamChecks
from monitor.acquisition.timing import TimingMeter
from monitor.sources.base import Chunk, StreamInfo
from tests.monitor.acquisition.senders import START, stamped_at_push, stamped_by_count

INFO = StreamInfo("Headset", ("Fz",), 128.0)


def measured(pushes, seconds=60):
    checks = StreamChecks(INFO, meter=(meter := TimingMeter(INFO)))
    for stamps, now in pushes:
        checks.push(Chunk(np.zeros((1, len(stamps))), stamps), now)
    return meter.measure(seconds)


def test_an_even_sender_whose_samples_take_80_ms_to_arrive():
    timing = measured((stamps, now + 0.08) for stamps, now in stamped_by_count(20))
    assert (timing.rate, timing.lateness) == pytest.approx((128, 0.08))
    assert (timing.jitter, timing.loss, timing.gaps) == pytest.approx((0, 0, 0), abs=1e-9)


@pytest.mark.parametrize("speed", [0.9, 2.0])
def test_the_rate_is_measured_even_if_the_stream_is_refused_for_it(speed):
    assert measured(stamped_at_push(20, speed=speed)).rate == pytest.approx(128 * speed, rel=0.01)


def test_jitter_is_the_95th_percentile_of_the_timestamps_error():
    rng = np.random.default_rng(0)
    timing = measured((stamps + rng.normal(0, 0.005), now) for stamps, now in stamped_by_count(60))
    assert timing.jitter == pytest.approx(1.96 * 0.005, rel=0.15)


def test_lost_samples_count_as_loss_and_not_as_a_lower_rate():
    pushes = [push for number, push in enumerate(stamped_by_count(40)) if number % 40 != 30]
    timing = measured(pushes)
    assert (timing.rate, timing.loss) == pytest.approx((128, 1 / 40), rel=0.02)
    assert timing.gaps == 16


def test_only_the_last_seconds_count():
    pushes = [(stamps, now + (now < START + 10) / 2) for stamps, now in stamped_by_count(30)]
    assert measured(pushes).lateness == pytest.approx(0.5)
    assert measured(pushes, seconds=10).lateness == pytest.approx(0)
    assert measured(pushes[:2]).rate is None
