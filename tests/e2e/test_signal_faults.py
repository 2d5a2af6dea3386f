"""Whatever befalls the headset, no level is stale or misread, and readings resume."""

import json
import time
from itertools import pairwise

import numpy as np
import pytest

from calibration.readers import open_parts
from calibration.simulation import Simulator, level_loads
from models.channels import EPOC_CHANNELS
from monitor import lsl
from tests.support.lsl import EmotivOutlet
from tests.support.mosquitto import Subscriber
from tests.support.service import Headset, Monitor, assert_same_readings, score


def test_a_stream_that_stalls_or_dies_gives_no_signal_until_it_is_back(model, broker):
    flags = ("--model", model, "--mqtt", broker.url, "--http", "127.0.0.1:0")
    with (
        Headset() as headset,
        Subscriber(broker.port) as client,
        Monitor("--source", headset.spec, *flags, "--baseline-seconds", 0) as run,
    ):
        run.next("ok")
        headset.stalled, stalled_at = True, time.time()
        assert run.next("no_signal")["time"] - stalled_at < 2
        headset.stalled = False
        run.next("ok")

        headset.close()
        died_at, seen = time.time(), len(run.lines)
        run.next("no_signal", 5)
        times = [reading["time"] for reading in run.readings("no_signal", seen)]
        assert times[0] - died_at < 2
        assert np.median(np.diff(times)) == pytest.approx(0.5, abs=0.05)
        state = client.messages("state")[-1]
        assert (state["status"], state["level"], state["automation"]) == (
            "no_signal",
            None,
            "unknown",
        )
        status, body = run.get("/healthz")
        assert (status, json.loads(body)["status"]) == (503, "no_signal")

        with Headset(headset.name):
            run.next("ok", 2)
            assert run.get("/healthz")[0] == 200
            assert run.metric("workload_source_reconnects_total") >= 2
            assert run.metric("workload_overruns_total") == 0
            assert run.metric('workload_readings_total{status="no_signal"}') >= 6
            assert run.metric("workload_latency_seconds_count") >= 3
            assert run.metric('workload_channel_quality{channel="AF3"}') > 0.5
    for reading in run.readings("no_signal"):
        assert reading["level"] is reading["index"] is reading["probabilities"] is None
        assert reading["reason"]


def test_a_stream_that_returns_changed_is_adapted_to_or_refused_by_name(model, tmp_path):
    def is_level(level):
        return lambda reading: reading["level"] == level

    low, _, high = level_loads(3)
    first = Headset(speed=5)
    with first, Monitor("--source", first.spec, "--model", model, "--record", tmp_path) as run:
        run.next("ok")
        first.close()
        with Headset(first.name, sfreq=256.0, labels=EPOC_CHANNELS[::-1], speed=5) as other:
            run.says("came back with 14 channels at 256 Hz")
            for load, level in ((high, "high"), (low, "low")):
                other.load = load
                run.next("ok", 4, is_level(level))
        with Headset(first.name, labels=EPOC_CHANNELS[1:], speed=5):
            refused = run.next("no_signal", where=lambda one: "lacks: AF3" in one["reason"])
            run.next("no_signal", 3)
            assert {one["status"] for one in run.readings(after=refused["seq"])} == {"no_signal"}
        with Headset(first.name, speed=5):
            run.next("ok", 3)
            assert run.stop() == 0
    shapes = [(len(part.ch_names), part.sfreq) for part in open_parts(tmp_path)]
    assert shapes == [(14, 128), (14, 256), (13, 128), (14, 128)]
    assert_same_readings(run.readings(), score(tmp_path, "--model", model))


def test_one_or_two_bad_channels_are_bridged_and_more_give_poor_signal(model):
    noise = np.random.default_rng(0).standard_normal
    faults = {
        "NaN": lambda samples: np.nan,
        "infinite": lambda samples: np.inf,
        "flat": lambda samples: 4200.0,
        "clipped": lambda samples: np.clip(4200 + 20_000 * noise(samples.shape), 0, 8400),
        "noisy": lambda samples: samples + 500 * noise(samples.shape),
    }

    def spoiling(rows, fault):
        return lambda samples: samples.__setitem__(rows, fault(samples[rows]))

    def naming(*names):
        return lambda reading: reading["bad_channels"] == list(names)

    with Headset(speed=16) as headset, Monitor("--source", headset.spec, "--model", model) as run:
        run.next("ok")
        for fault in faults.values():
            headset.spoil = spoiling([2, 7], fault)
            run.next("ok", 6, naming("F3", "O2"))
            headset.spoil = spoiling([0, 3, 5, 8, 11], fault)
            assert run.next("poor_signal", 4)["level"] is None
            headset.spoil = lambda samples: None
            run.next("ok", 6, naming())

        headset.spoil = spoiling(slice(None), faults["noisy"])  # taken off
        seq = run.next("poor_signal", 4)["seq"]
        run.next("poor_signal", 120)
        assert not run.readings("ok", after=seq)
        headset.spoil, headset.load = lambda samples: None, level_loads(3)[-1]
        run.next("ok", 10, lambda reading: reading["level"] == "high")


def test_no_window_spans_dropped_samples_or_a_clock_jump(model, tmp_path):
    simulator, size = Simulator("epoc", 128), 8 * 128 + 40
    with (
        EmotivOutlet() as outlet,
        Monitor("--source", outlet.spec, "--model", model, "--record", tmp_path) as run,
    ):
        outlet.wait_for_consumer()
        for mishap, amount in [(outlet.skip, 20), (outlet.jump_clock, 5), (outlet.jump_clock, -5)]:
            outlet.stream(simulator.generate(size, 0.5), speed=8)
            mishap(amount)
        outlet.stream(simulator.generate(size, 0.5), speed=8)
        run.until(lambda: any(one["elapsed"] > 31 for one in run.readings("ok")), "the end")
        assert run.stop() == 0

    gaps = (size, 2 * size, 3 * size)
    assert open_parts(tmp_path)[0].gaps[:3] == gaps
    made = [reading for reading in run.readings() if reading["status"] != "no_signal"]
    for gap in gaps:
        assert not [one for one in made if gap < round(one["elapsed"] * 128) < gap + 256]
    statuses = [reading["status"] for reading in run.readings()]
    assert list(pairwise(statuses)).count(("no_signal", "ok")) >= 3
    assert_same_readings(run.readings(), score(tmp_path, "--model", model))


def test_a_backlog_is_recorded_but_gives_no_level(model, tmp_path):
    eeg, held = Simulator("epoc", 128).generate(60 * 128, 0.5), slice(3 * 128, 8 * 128)
    flags = ("--model", model, "--record", tmp_path, "--baseline-seconds", 0)
    with EmotivOutlet() as outlet, Monitor("--source", outlet.spec, *flags) as run:
        run.says("Ctrl-C stops")
        outlet.start_time = lsl.clock() - 3
        outlet.push(eeg[:, : held.start])
        run.until(lambda: run.readings("ok"), "a level")
        time.sleep(max(0, outlet.start_time + 8 - lsl.clock()))
        outlet.push(eeg[:, held])
        outlet.stream_in_background(eeg[:, held.stop :])
        run.until(lambda: [one for one in run.readings("ok") if one["elapsed"] > 8], "a level")
        assert run.stop() == 0
    assert not [one for one in run.readings("ok") if 3 < one["elapsed"] < 6.5]
    recorded = open_parts(tmp_path)[0].read(0, held.stop)
    np.testing.assert_allclose(recorded, eeg[:, : held.stop], atol=0.01)


def test_one_sample_lost_in_400_costs_quality_but_hardly_a_level(model, tmp_path):
    simulator = Simulator("epoc", 128)
    flags = ("--model", model, "--record", tmp_path, "--baseline-seconds", 0)
    with EmotivOutlet() as outlet, Monitor("--source", outlet.spec, *flags) as run:
        run.says("Ctrl-C stops")
        for _ in range(16):
            outlet.stream(simulator.generate(400, 0.5)[:, :399], speed=16, chunk=57)
            outlet.skip(1)
        run.until(lambda: any(one["elapsed"] > 49 for one in run.readings("ok")), "the end")
        assert run.stop() == 0
    readings = [one for one in run.readings() if 2 <= one["elapsed"] <= 49]
    assert np.mean([one["level"] is not None for one in readings]) >= 0.95
    # Each loss lies in four windows.
    assert sum(one["quality"] < 1 for one in readings) >= 4 * 14
    assert open_parts(tmp_path)[0].filled == tuple((n - 1, n) for n in range(400, 6400, 400))
    assert_same_readings(run.readings(), score(tmp_path, "--model", model))


@pytest.mark.parametrize("run_length", [1, 64])
def test_a_headset_that_makes_up_half_its_samples_gives_no_level(model, run_length):
    outlet = EmotivOutlet(made_up=lambda numbers: numbers // run_length % 2)
    with outlet, Monitor("--source", outlet.spec, "--model", model, "--baseline-seconds", 0) as run:
        outlet.stream_in_background(Simulator("epoc", 128).generate(20 * 128, 0.5), speed=16)
        run.until(lambda: any(one["elapsed"] > 15 for one in run.readings()), "the end")
    assert {one["level"] for one in run.readings()} == {None}
    assert run.readings("poor_signal")
