"""What real devices rarely do on request. The rest is tested end to end."""

import threading
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from calibration.readers import open_parts
from calibration.scoring import score
from calibration.simulation import Simulator
from models.aid import Allocator
from models.errors import WorkloadError
from models.pipeline import Pipeline
from models.reading import Reading
from monitor import lsl
from monitor.acquisition import Chunk, Connected, Gap, Lost, Notice
from monitor.acquisition.checks import StreamChecks
from monitor.automation import Policy
from monitor.engine.announcer import Announcer, offline_state
from monitor.engine.commands import Commands
from monitor.engine.loop import Engine
from monitor.faults import Faults
from monitor.messages import encode, parse
from monitor.outputs.fanout import Fanout
from monitor.outputs.recorder import Recorder
from monitor.sources.base import StreamInfo
from tests.support.eeg import simulated_model
from tests.support.service import assert_same_readings

HIGH = 1.0


@pytest.fixture(scope="module")
def model():
    return simulated_model()


def chunk(seconds):
    samples = Simulator("epoc", 128).generate(round(seconds * 128), 0.5)
    return Chunk(samples, lsl.clock() - np.arange(samples.shape[1])[::-1] / 128)


class Tape:
    """Chunks of one simulated person, a second each, on a clock that `lose` moves on."""

    def __init__(self):
        self._simulator, self.now = Simulator("epoc", 128, seed=3), lsl.clock()

    def play(self, seconds, load=0.5, **flags):
        times = self.now + np.arange(seconds * 128).reshape(seconds, 128) / 128
        self.now += seconds
        generate = self._simulator.generate
        return [Chunk(generate(128, load).astype(np.float32), each, **flags) for each in times]

    def lose(self, seconds):
        self.now += seconds
        return Gap("Samples were lost.")


def listening(model, faults, policy=None, **outputs):
    """An announcer, and what it sends, each message checked against its schema."""
    sent = {"reading": [], "state": [], "event": []}

    def publish(kind, message, lsl_time):
        sent.setdefault(kind, []).append(parse(kind, encode(message)))

    policy, fanout = (
        policy or Policy(),
        Fanout(outputs | {"test": SimpleNamespace(publish=publish)}, faults),
    )
    return Announcer(fanout, offline_state(model, "test", policy), Allocator(policy, model)), sent


def run(model, events, until=None, *, baseline=0, folder=None, ch_names=None, policy=None):
    """The messages for these events and, with `until`, the silence after them."""
    stop, faults, recorder = threading.Event(), Faults(), None
    if folder:
        recorder = Recorder(folder, faults)
        recorder.start()

    def get(timeout, min_samples):
        if until(sent) if until else len(events) == 1:
            stop.set()
        return events.pop(0) if events else time.sleep(timeout)

    announcer, sent = listening(model, faults, policy)
    info = StreamInfo("test", ch_names or model.ch_names, 128.0)
    how = {"baseline_seconds": baseline, "commands": Commands(model), "recorder": recorder}
    Engine(model, info, announcer, faults, **how).run(
        SimpleNamespace(get=get, headset=None), stop, duration=30
    )
    if recorder:
        recorder.close()
    assert not faults.active()
    return sent


def at_status(sent, status):
    return [one["elapsed"] for one in sent["reading"] if one["status"] == status]


def of_type(sent, type_):
    return [one for one in sent["event"] if one["type"] == type_]


def scored(folder, model):
    return [reading.to_dict() for reading in score(open_parts(folder), model)]


def test_a_driver_that_hangs_without_a_word_still_gives_no_signal(model):
    sent = run(model, [chunk(3)], lambda sent: len(sent["reading"]) >= 5)
    assert [one["status"] for one in sent["reading"]][:5] == ["ok"] * 3 + ["no_signal"] * 2
    assert [state["status"] for state in sent["state"]][-2:] == ["no_signal", "offline"]
    assert len(sent["signal"]) == 3


def test_a_stop_keeps_the_eeg_that_came_before_it(model, tmp_path):
    tape = Tape()
    tape.now -= 6.5
    run(model, tape.play(20), lambda sent: True, folder=tmp_path / "run")
    assert 6 <= open_parts(tmp_path / "run")[0].duration < 20


def test_gaps_too_close_for_a_window_withdraw_the_level_without_a_flood(model):
    events = [chunk(3), *[Gap("x" * 5000), chunk(0.25)] * 100]
    started = time.monotonic()
    sent = run(model, events)
    after = sent["reading"][3:]
    assert {one["status"] for one in after} == {"no_signal"}
    assert len(after) <= 1 + 2 * (time.monotonic() - started)


def test_samples_that_are_not_numbers_still_make_valid_messages(model):
    events = [chunk(3)]
    events[0].data[:7], events[0].data[7:] = np.nan, np.inf
    sent = run(model, events)
    assert {one["status"] for one in sent["reading"]} == {"poor_signal"}
    assert None not in sent["signal"][-1]["faults"]


def test_late_eeg_is_recorded_but_gives_no_level_and_no_decision(model, tmp_path):
    tape = Tape()
    events = [*tape.play(4), *tape.play(12, HIGH, late=True), *tape.play(2, HIGH)]
    sent = run(model, events, folder=tmp_path)
    assert at_status(sent, "ok") == [2, 2.5, 3, 3.5, 4, 16.5, 17, 17.5, 18]
    assert [one["elapsed"] for one in sent["measures"]] == at_status(sent, "ok")
    assert "late" in sent["reading"][5]["reason"]
    assert {state["automation"] for state in sent["state"]} == {"unknown"}
    [part] = open_parts(tmp_path)
    late = [marker for marker in part.markers if marker.label == "workload/late"]
    assert (part.duration, late[0].onset, sum(one.duration for one in late)) == (18, 4, 12)
    timely = [one for one in scored(tmp_path, model) if not 4 < one["elapsed"] <= 16]
    assert_same_readings(sent["reading"], timely)


def test_a_lag_that_keeps_growing_is_a_fault_until_the_eeg_is_in_time(model):
    tape = Tape()
    events = [Notice("The lag keeps growing.", fault=True), *tape.play(2, late=True), *tape.play(1)]
    reports = [one for one in run(model, events)["event"] if one["value"] == "source"]
    assert [one["type"] for one in reports] == ["fault", "recovered"]
    assert reports[1]["elapsed"] == 3


def test_filled_samples_lower_the_quality_live_and_in_a_score_alike(model, tmp_path):
    tape, flags = Tape(), np.arange(128) % 32 < 2
    sent = run(model, [*tape.play(3), *tape.play(3, filled=flags)], folder=tmp_path)
    assert (sent["reading"][0]["quality"], sent["reading"][-1]["quality"]) == pytest.approx(
        (1, 15 / 16), abs=0.02
    )
    assert_same_readings(sent["reading"], scored(tmp_path, model))


def test_a_baseline_that_lost_its_signal_starts_again_and_a_score_does_the_same(model, tmp_path):
    tape = Tape()
    events = [*tape.play(5, 0), tape.lose(20), *tape.play(10, 0)]
    sent = run(model, events, baseline=8, folder=tmp_path)
    assert at_status(sent, "ok")[0] == 5 + 8 + 0.5
    [event] = of_type(sent, "baseline")
    assert "lost during the baseline" in event["reason"]
    assert_same_readings(sent["reading"], scored(tmp_path, model))


def test_a_moment_of_lost_signal_does_not_hold_a_baseline_up(model):
    tape = Tape()
    sent = run(model, [*tape.play(4, 0), tape.lose(0.2), *tape.play(5, 0)], baseline=8)
    assert at_status(sent, "ok") == [8.5, 9]
    assert not of_type(sent, "baseline")


def test_a_replay_takes_its_baselines_where_the_recorded_run_did(model):
    events = Tape().play(12)
    for second, sample, seconds in ((0, 0, 3), (5, 64, 4)):
        marker = (events[second].timestamps[sample], "workload/baseline", seconds)
        events[second] = replace(events[second], markers=(marker,))
    sent = run(model, events, baseline=None)
    assert at_status(sent, "ok") == [3.5, 4, 4.5, 5, 5.5, 10, 10.5, 11, 11.5, 12]
    assert not of_type(sent, "marker")


def test_each_segment_of_a_recording_has_its_time(model, tmp_path):
    tape = Tape()
    run(model, [*tape.play(1), tape.lose(100), *tape.play(1)], folder=tmp_path)
    [part] = open_parts(tmp_path)
    assert part.time_at(0) == pytest.approx(time.time(), abs=20)
    assert part.time_at(128) - part.time_at(0) == pytest.approx(101, abs=0.01)


def test_a_refused_stream_is_recorded_at_the_start_and_later(model, tmp_path):
    tape, few = Tape(), model.ch_names[:3]
    whole, cut = (Connected(StreamInfo("test", names, 128.0)) for names in (model.ch_names, few))

    def narrow(seconds):
        return [replace(one, data=one.data[:3]) for one in tape.play(seconds)]

    events = [*narrow(1), Lost("Gone."), whole, *tape.play(3), cut, *narrow(2), whole]
    sent = run(model, [*events, *tape.play(2)], folder=tmp_path, ch_names=few)
    assert "refused" in sent["state"][0]["reason"]
    assert at_status(sent, "ok") == [2, 2.5, 3, 5]
    shapes = [(len(part.ch_names), part.duration) for part in open_parts(tmp_path)]
    assert shapes == [(3, 1), (14, 3), (3, 2), (14, 2)]
    assert_same_readings(sent["reading"], scored(tmp_path, model))


def test_a_stream_at_double_its_declared_rate_gives_no_level_and_loses_no_sample(model, tmp_path):
    info, tape = StreamInfo("test", model.ch_names, 128.0), Tape()
    checks, samples, events = StreamChecks(info), Simulator("epoc").generate(2048, 0.5), []
    for first in range(0, 2048, 32):
        stamps = tape.now + (first + np.arange(32)) / 256
        events += checks.push(Chunk(samples[:, first : first + 32], stamps), stamps[-1])
    tape.now += 8
    sent = run(model, [*events, Connected(info), *tape.play(2)], folder=tmp_path)
    assert len(at_status(sent, "ok")) == 1  # of the two seconds after it was mended
    parts = open_parts(tmp_path)
    assert [part.sfreq for part in parts] == [128, 256, 128]
    kept = np.hstack([part.read(0, part.n_samples) for part in parts[:2]])
    np.testing.assert_allclose(kept, samples, atol=1e-3)


def test_a_chunk_that_raises_is_recorded_and_the_run_goes_on(model, tmp_path, monkeypatch):
    events, push = Tape().play(7), Pipeline.push
    samples, spoilt = np.hstack([one.data for one in events]), events[3].data

    def fail_once(pipeline, data, filled):
        if data is spoilt:
            raise np.linalg.LinAlgError("Singular matrix")
        return push(pipeline, data, filled)

    monkeypatch.setattr(Pipeline, "push", fail_once)
    sent = run(model, events, folder=tmp_path)
    assert at_status(sent, "ok") == [2, 2.5, 3, 6, 6.5, 7]
    assert "Singular matrix" in of_type(sent, "fault")[0]["reason"]
    assert len(of_type(sent, "recovered")) == 1
    np.testing.assert_array_equal(open_parts(tmp_path)[0].read(0, 7 * 128), samples)


def test_a_state_with_a_level_never_says_that_there_is_no_signal(model):
    tape = Tape()
    sent = run(model, [*tape.play(6), tape.lose(1), *tape.play(3)])
    reasons = [state["automation_reason"] for state in sent["state"] if state["status"] == "ok"]
    assert "no_signal" in [state["status"] for state in sent["state"][1:]]
    assert reasons and not any("no signal" in reason for reason in reasons)


@pytest.mark.parametrize(("allowed", "last"), [(False, "unknown"), (True, "assist")])
def test_a_model_no_better_than_chance_gives_levels_and_no_automation(model, allowed, last):
    guessing = replace(model, held_out=replace(model.held_out, verdict="chance"))
    tape, policy = Tape(), Policy(0.55, 0, allow_chance_model=allowed, cooldown_seconds=0)
    sent = run(guessing, [*tape.play(4, 0), *tape.play(14, HIGH)], baseline=4, policy=policy)
    state = sent["state"][-2]
    assert (state["status"], state["automation"]) == ("ok", last)
    assert ("no better than chance" in state["automation_reason"]) != allowed


def test_a_warning_that_flickers_is_announced_once_and_then_withdrawn(model):
    announcer, sent = listening(model, Faults())
    for n in range(80):
        warnings = ("muscle",) if 10 <= n < 40 and n % 3 == 1 else ()
        reading = Reading(elapsed=n / 2, status="poor_signal", model="m", warnings=warnings)
        announcer.reading(reading, lsl.clock())
    assert [state["warnings"] for state in sent["state"]] == [[], ["muscle"], []]
    raised, withdrawn = of_type(sent, "warnings")
    assert (raised["value"], raised["elapsed"], withdrawn["value"]) == ("muscle", 5, None)
    assert "jaw" in raised["reason"]


def test_the_reason_in_the_state_keeps_up_without_a_flood(model):
    announcer, sent = listening(model, Faults())
    for n in range(60):
        reason = f"{3 + n % 2} electrodes are bad." if n < 40 else "Muscle hides the EEG."
        reading = Reading(elapsed=n / 2, status="poor_signal", model="m", reason=reason)
        announcer.reading(reading, lsl.clock())
    assert sent["state"][-1]["reason"] == "Muscle hides the EEG."
    assert len(sent["state"]) <= 6


def test_commands_that_cannot_be_carried_out_are_refused():
    with pytest.raises(WorkloadError, match="has no model"):
        Commands(None).submit(b'{"command": "baseline"}')
    commands = Commands(SimpleNamespace(needs_baseline=False))
    with pytest.raises(WorkloadError, match="trained without a baseline"):
        commands.submit(b'{"command": "baseline"}')
    with pytest.raises(WorkloadError, match="more slowly"):
        for _ in range(1000):
            commands.submit(b'{"command": "marker", "label": "x"}')
    assert len(commands.take()) == 64
    commands.submit(b'{"command": "marker", "label": "there is room again"}')
    assert [command["label"] for command, _ in commands.take()] == ["there is room again"]
