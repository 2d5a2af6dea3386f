from pytest import approx

from models.clock import Clock, Gap


def followed(*readings):
    clock = Clock()
    return clock, [clock.follow(e, 100 + t, has_signal=has) for e, t, has in readings]


def test_the_clock_goes_on_while_the_signal_is_missing():
    clock, times = followed((2, 2, True), (2.25, 3, False), (2.25, 7, False), (4.25, 9.25, True))
    assert (times, clock.gaps) == ([2, 3, 7, 9.25], [Gap(2.25, 5, 102.25)])
    assert (clock.before(2.25), clock.at(2.25), clock.of_event(2, 104)) == (2.25, 7.25, 4)
    assert [clock.signal_at(time) for time in (1, 4, 8.25)] == [1, 2.25, 3.25]


def test_a_headset_that_is_lost_before_the_first_window_stops_no_clock():
    assert followed((1, 2, False), (1, 9, False))[1] == [1, 8]


def test_samples_that_were_only_late_leave_no_gap():
    clock, times = followed((2, 2, True), (2, 5, False), (5.5, 5.5, True))
    assert (times, clock.gaps) == ([2, 5, 5.5], [])


def test_a_replay_has_the_same_clock_at_any_speed():
    for speed in (0.25, 20):
        assert followed(*((e, e / speed, True) for e in (2, 2.5, 3)))[1] == approx([2, 2.5, 3])
