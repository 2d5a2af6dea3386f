"""What real devices rarely do on request. The rest is tested end to end."""

import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

from calibration.simulation import Simulator
from models.errors import WorkloadError
from models.pipeline import Pipeline
from monitor import lsl
from monitor.acquisition import Chunk, Gap
from monitor.automation import Policy
from monitor.engine import Commands, Engine
from monitor.engine.announcer import Announcer, offline_state
from monitor.faults import Faults
from monitor.messages import encode, parse
from monitor.outputs.fanout import Fanout
from monitor.sources.base import StreamInfo
from tests.support.eeg import simulated_model


@pytest.fixture(scope="module")
def model():
    return simulated_model()


def chunk(seconds):
    samples = Simulator("epoc", 128).generate(round(seconds * 128), 0.5)
    return Chunk(samples, lsl.clock() - np.arange(samples.shape[1])[::-1] / 128)


def run(model, events, until):
    """The messages for these events and the silence after them, each checked against its schema."""
    sent, stop, faults = {"reading": [], "state": []}, threading.Event(), Faults()

    def publish(kind, message, lsl_time):
        sent.setdefault(kind, []).append(parse(kind, encode(message)))

    def get(timeout, min_samples):
        if until(sent):
            stop.set()
        return events.pop(0) if events else time.sleep(timeout)

    outputs = Fanout({"test": SimpleNamespace(publish=publish)}, faults)
    announcer = Announcer(outputs, offline_state(model, "test"), Policy())
    info = StreamInfo("test", model.ch_names, 128.0)
    pipeline = Pipeline(model, info.ch_names, info.sfreq)
    engine = Engine(
        model, pipeline, info, announcer, faults, baseline_seconds=0, commands=Commands(model)
    )
    engine.run(SimpleNamespace(get=get), stop, duration=30)
    assert not faults.active()
    return sent


def test_a_driver_that_hangs_without_a_word_still_gives_no_signal(model):
    sent = run(model, [chunk(3)], lambda sent: len(sent["reading"]) >= 5)
    assert [one["status"] for one in sent["reading"]][:5] == ["ok"] * 3 + ["no_signal"] * 2
    assert [state["status"] for state in sent["state"]][-2:] == ["no_signal", "offline"]
    assert len(sent["signal"]) == 3


def test_gaps_too_close_for_a_window_withdraw_the_level_without_a_flood(model):
    events = [chunk(3), *[Gap("x" * 5000), chunk(0.25)] * 100]
    started = time.monotonic()
    sent = run(model, events, lambda sent: not events)
    after = sent["reading"][3:]
    assert {one["status"] for one in after} == {"no_signal"}
    assert len(after) <= 1 + 2 * (time.monotonic() - started)


def test_samples_that_are_not_numbers_still_make_valid_messages(model):
    events = [chunk(3)]
    events[0].data[:7], events[0].data[7:] = np.nan, np.inf
    sent = run(model, events, lambda sent: not events)
    assert {one["status"] for one in sent["reading"]} == {"poor_signal"}
    assert None not in sent["signal"][-1]["faults"]


def test_commands_that_cannot_be_carried_out_are_refused():
    commands = Commands(SimpleNamespace(needs_baseline=False))
    with pytest.raises(WorkloadError, match="trained without a baseline"):
        commands.submit(b'{"command": "baseline"}')
    with pytest.raises(WorkloadError, match="more slowly"):
        for _ in range(1000):
            commands.submit(b'{"command": "marker", "label": "x"}')
    assert len(commands.take()) == 64
    commands.submit(b'{"command": "marker", "label": "there is room again"}')
    assert [command["label"] for command, _ in commands.take()] == ["there is room again"]
