"""Late EEG and wrong clocks, with each sample's true time known. No clock runs."""

import numpy as np
import pytest

from monitor.acquisition import Chunk, Gap, Lost, Notice
from monitor.acquisition.checks import StreamChecks
from monitor.sources.base import StreamInfo
from tests.monitor.acquisition.senders import START

SFREQ = 128


class Run:
    """Sends samples that were measured at known times, which are also their values."""

    def __init__(self, seconds, arrival, stamp, size=16, keep=lambda time: True, **kind):
        checks = StreamChecks(StreamInfo("headset", ("Cz",), SFREQ, **kind))
        noise = np.random.default_rng(0)
        events, now = [], -np.inf
        for true in (np.arange(seconds * SFREQ) / SFREQ).reshape(-1, size):
            if not keep(true[-1]):
                continue
            before, now = now, max(now + 1e-4, arrival(true[-1]) + noise.exponential(0.003))
            if events and now - before > 1.2:
                events += [(each, before + 1.2) for each in checks.flush(START + before + 1.2)]
            chunk = Chunk(true[None], START + stamp(true, now))
            events += [(each, now) for each in checks.push(chunk, START + now)]
        events += [(each, now) for each in checks.flush(START + now)]
        self.events = [event for event, _ in events]
        chunks = [(event, at) for event, at in events if isinstance(event, Chunk)]
        self.true = np.concatenate([chunk.data[0] for chunk, _ in chunks])
        self.age = np.concatenate([at - chunk.data[0] for chunk, at in chunks])
        self.late = np.concatenate([np.full(chunk.data.size, chunk.late) for chunk, _ in chunks])
        self.error = np.concatenate([chunk.timestamps for chunk, _ in chunks]) - START - self.true

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def faults(self):
        return [notice.text for notice in self.of(Notice) if notice.fault]


def at_once(time):
    return time


def hanging(speed, start=10, seconds=12):
    """The link is silent for a while, and then carries `speed` times the signal."""
    return lambda time: (
        time if time < start else max(time, start + seconds + (time - start) / speed)
    )


def when_measured(true, now):
    return true


def when_passed_on(true, now):
    return now + true - true[-1]


def each_when_passed_on(true, now):
    return now + (true - true[-1]) * 1e-4


def by_a_wrong_clock(true, now):
    return true - 300


@pytest.mark.parametrize("speed", [1.5, 2, 4, 1000])
@pytest.mark.parametrize(
    "stamp", [when_measured, by_a_wrong_clock, when_passed_on, each_when_passed_on]
)
def test_a_link_that_hangs_loses_nothing_and_its_backlog_is_late(stamp, speed):
    run = Run(55, hanging(speed), stamp)
    assert len(run.true) == 55 * SFREQ
    # Stamps that say nothing leave the first of a backlog unknown, but far less than a window.
    unnoticed = 0 if stamp in (when_measured, by_a_wrong_clock) else 1.2 * SFREQ
    assert (~run.late[run.age > 2]).sum() <= unnoticed
    assert not run.late[run.age < 0.15].any()
    assert (run.of(Lost), run.faults) == ([], [])


@pytest.mark.parametrize("stamp", [when_measured, when_passed_on])
@pytest.mark.parametrize("size", [16, 128])
def test_after_a_silence_in_which_samples_were_lost_the_next_are_not_late(stamp, size):
    run = Run(30, at_once, stamp, size, keep=lambda time: not 10 < time < 22)
    assert not run.late.any()


@pytest.mark.parametrize("share", [0.7, 0.9, 0.97])
def test_a_link_that_cannot_keep_up_is_a_fault_and_stays_one(share):
    def arrival(time):
        return time + (np.clip(time, 5, 130) - 5) * (1 / share - 1)

    run = Run(150, arrival, when_measured, size=32)
    assert len(run.faults) == 1
    assert "ever later" in run.faults[0]
    assert len(run.true) == 150 * SFREQ
    assert run.late[run.age > 2.6].all()
    assert not (run.late[:-32] & ~run.late[32:]).any()  # no push is in time after a late one


@pytest.mark.parametrize("offset", [-1e9, -600, -5, 5, 600, 1e9])
def test_a_wrong_clock_is_put_right_and_makes_nothing_late(offset):
    run = Run(10, at_once, lambda true, now: true + offset)
    assert not run.late.any()
    assert np.abs(run.error).max() < 0.2
    assert ["not on the LSL clock" in notice.text for notice in run.of(Notice)] == [True]


@pytest.mark.parametrize("step", [-1e6, -60, -3, 3, 60])
def test_after_the_stamps_jump_the_time_is_the_present_again(step):
    run = Run(20, at_once, lambda true, now: true + step * (true >= 10))
    assert not run.late.any()
    assert np.abs(run.error).max() < 0.2
    assert len(run.of(Gap)) == 1


@pytest.mark.parametrize("drift", [-0.005, 0.005])
def test_a_clock_that_drifts_makes_nothing_late_and_stays_near_ours(drift):
    run = Run(400, at_once, lambda true, now: true + drift * true[-1], size=128)
    assert not run.late.any()
    assert np.abs(run.error).max() < 1.2


def test_a_sender_that_counts_on_after_a_loss_is_not_late_for_ever():
    run = Run(40, at_once, lambda true, now: true - 8 * (true > 14), keep=lambda t: not 10 < t < 18)
    assert not run.late[run.true > 26].any()
    assert np.abs(run.error[run.true > 26]).max() < 0.2
    assert run.faults == []


def test_a_backlog_at_the_start_leaves_no_error_in_the_time():
    run = Run(20, hanging(50, start=0, seconds=8), when_measured)
    assert np.abs(run.error[run.true > 10]).max() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("kind", ["replay", "simulated"])
@pytest.mark.parametrize("arrival", [hanging(1000), lambda time: 3 * time, lambda time: time / 20])
def test_a_replay_or_the_simulator_is_never_late(kind, arrival):
    run = Run(30, arrival, when_measured, **{kind: True})
    assert not run.late.any()
    assert run.of(Notice) == []


@pytest.mark.parametrize(("per_second", "unit"), [(1e3, "milli"), (1e6, "micro")])
@pytest.mark.parametrize("whole_push", [False, True])
def test_stamps_in_a_smaller_unit_are_read_as_such(per_second, unit, whole_push):
    def stamp(true, now):
        if whole_push:  # liblsl dates the others back from the last, in seconds
            return (START + true[-1]) * per_second + true - true[-1]
        return np.round((START + true) * per_second)

    run = Run(10, at_once, stamp, size=8)
    assert len(run.true) == 10 * SFREQ
    assert (run.of(Gap), run.of(Lost), run.late.any()) == ([], [], False)
    assert np.abs(run.error).max() < 0.6
    assert f"{unit}seconds" in run.of(Notice)[0].text


@pytest.mark.parametrize("stamp", [when_measured, when_passed_on])
def test_the_samples_after_a_loss_of_a_second_are_not_late(stamp):
    run = Run(20, at_once, stamp, size=8, keep=lambda time: not 10 < time < 11)
    assert (len(run.of(Gap)), run.late.any()) == (1, False)
    assert run.age.max() < (0.2 if stamp is when_measured else 1.3)


def test_a_fast_senders_first_push_is_not_taken_for_a_drift_of_its_clock():
    run = Run(30, lambda time: time / 10, when_measured, size=192)
    assert np.abs(run.error).max() == pytest.approx(0, abs=1e-9)
