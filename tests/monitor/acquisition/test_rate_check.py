import pytest

from monitor.acquisition.rate_check import RateCheck
from tests.monitor.acquisition.senders import stamped_at_push, stamped_by_count, stamped_one_by_one

SENDERS = [stamped_by_count, stamped_at_push, stamped_one_by_one]


def run(pushes, sfreq=128, **settings):
    """The check, and how many samples passed it before its first fault."""
    check, passed, count = RateCheck(sfreq, **settings), None, 0
    for times, now in pushes:
        check.push(times, now)
        if check.fault and passed is None:
            passed = count
        count += len(times)
    return check, passed


@pytest.mark.parametrize("sender", SENDERS)
@pytest.mark.parametrize("chunk", [1, 8, 32])
@pytest.mark.parametrize(("speed", "real"), [(2.0, "256 Hz"), (0.5, "64 Hz")])
def test_double_or_half_is_refused_before_the_first_window_is_full(sender, chunk, speed, real):
    check, passed = run(sender(10, chunk=chunk, speed=speed))
    assert passed < 256
    assert f"declares 128 Hz but delivers about {real}" in check.fault


def test_a_smaller_error_is_refused_after_a_few_seconds():
    check, passed = run(stamped_at_push(20, 500, 20, speed=1.4), 500)
    assert passed < 6 * 500
    assert "500 Hz" in check.fault


@pytest.mark.parametrize("sender", SENDERS[1:])
@pytest.mark.parametrize("chunk", [1, 5, 14, 16, 20, 32, 64, 128])
def test_stalls_bursts_and_large_chunks_are_not_a_wrong_rate(sender, chunk):
    stalls = ((0.0, 0.9), (3.0, 0.4), (8.0, 10.0), (20.0, 0.3), (20.5, 0.3), (21.0, 1.0))
    check, passed = run(sender(40, chunk=chunk, stalls=stalls))
    assert (passed, check.note) == (None, None)


@pytest.mark.parametrize("seconds", [1.0, 500.0, -1.0, -500.0])
def test_a_clock_jump_is_not_a_wrong_rate(seconds):
    pushes = enumerate(stamped_by_count(20))
    _, passed = run((times + seconds * (i >= 90), now) for i, (times, now) in pushes)
    assert passed is None


@pytest.mark.parametrize("speed", [0.9, 4, 10])
def test_a_slow_sender_or_a_fast_replay_gets_a_note_and_is_used(speed):
    check, passed = run(stamped_by_count(60, chunk=32, speed=speed))
    assert passed is None
    assert f"about {128 * speed:.0f} a second" in check.note


def test_our_own_replay_may_run_at_double_speed():
    check, passed = run(stamped_by_count(20, speed=2), replay=True)
    assert (passed, check.note) == (None, None)


def test_a_rate_that_changes_in_mid_stream_is_refused_and_taken_back_once_mended():
    check, offset, faults = RateCheck(128), 0.0, []
    for speed in (1, 2, 1):
        for times, now in stamped_at_push(8, speed=speed):
            check.push(times + offset, now + offset)
        offset += 8 / speed
        faults.append(check.fault is not None)
    assert faults == [False, True, False]
