import json
from concurrent.futures import ThreadPoolExecutor, wait

import pytest
from pydantic_core import to_json

from calibration.experiment.multitask.scenario import Condition, Scenario
from calibration.experiment.multitask.script import DIFFICULTIES
from calibration.recording.markers import command_markers
from models.errors import WorkloadError
from monitor import lsl
from monitor.messages import parse
from monitor.sources.simulated import SimulatedSource
from monitor.tasks.multitask.monitor_state import MonitorState
from monitor.tasks.multitask.task_log import TaskLog
from monitor.tasks.multitask.task_message import TaskMessage
from monitor.tasks.multitask.task_run import TaskRun

TLX = {
    f"tlx_{scale}": 40
    for scale in ("mental", "physical", "temporal", "performance", "effort", "frustration")
}
CONDITIONS = {"secret": Condition(difficulty="hard", aid="inverted"), "other": Condition()}


class Bench:
    """A run on a clock that the test moves, with the commands that it has sent."""

    def __init__(self, monkeypatch, rest_seconds=0, takes_baseline=True, **keys):
        self.now, self.sent, self.refusing = 100.0, [], False
        self._unpublished, self._elapsed = [], 0.0
        monkeypatch.setattr(lsl, "clock", lambda: self.now)
        keys = {"order": [*CONDITIONS], "practice_seconds": 0, "pause_seconds": 0, **keys}
        self.source = SimulatedSource()
        self.run = TaskRun(
            Scenario(conditions=CONDITIONS, **keys),
            TaskLog(self._submit),
            MonitorState(lambda: self._state),
            rest_seconds=rest_seconds,
            takes_baseline=takes_baseline,
            simulated=self.source,
        )
        self.state("ok")

    def _submit(self, payload):
        if self.refusing:
            raise WorkloadError("Too many commands.")
        parse("command", payload)
        self.sent.append(json.loads(payload))
        self._unpublished.append(parse("command", payload))

    def _publish(self):
        """As the monitor does, a moment after each command."""
        while self._unpublished:
            if (command := self._unpublished.pop(0))["command"] in ("condition", "end"):
                (marker,) = command_markers(command, 0)
                event = {"type": "marker", "kind": marker.kind, "value": marker.label}
                self._read(0.5)
                self.run.monitor.publish("event", event, self.now)

    def _read(self, seconds):
        self.now += seconds
        self._elapsed += seconds * (self._state["status"] != "no_signal")
        reading = {**self._state, "elapsed": self._elapsed, "time": self.now}
        self.run.monitor.publish("reading", reading, self.now)

    def state(self, status, automation="normal"):
        self._state = {"status": status, "automation": automation}
        self.run.monitor.publish("state", self._state, self.now)

    def say(self, *types, published=True, **fields):
        for each in types:
            attempt = (self.run.view().get("attempt") or {"id": 0})["id"]
            self.run.hear(TaskMessage.model_validate({"type": each, "attempt": attempt, **fields}))
            if published:
                self._publish()

    def wait(self, seconds):
        self._publish()
        self._read(seconds)
        self.run.advance()
        self._publish()

    def values(self, name):
        return [one["values"][name] for one in self.sent if name in one.get("values", ())]

    @property
    def phase(self):
        return self.run.view()["phase"]


def test_a_block_sends_its_condition_and_the_persons_own_figures(monkeypatch):
    bench = Bench(monkeypatch)
    bench.say("start", "began")
    bench.say("tracking", tracking={"seconds": 1, "distance": 0.1, "squared": 0.01, "on_target": 1})
    bench.say("tracking", tracking={"seconds": 3, "distance": 1.5, "squared": 0.99, "on_target": 0})
    bench.say("fault", "hit", "hit", "miss", fault=0, reaction=0.8)
    bench.say("fault", "miss", fault=1)
    bench.say("hit", fault=9999)
    bench.say("false_alarm", "false_alarm", "isa")
    bench.say("isa", rating=4)
    bench.say("ended")
    assert bench.sent[:2] == [
        {"command": "condition", "label": "secret"},
        {"command": "trial", "label": "tracking/manual"},
    ]
    assert bench.values("tracking_error") == [0.1, 0.5]
    assert (bench.values("reaction_time"), bench.values("isa")) == ([0.8], [4])
    n_faults = len(bench.run.scenario.block_script(0).faults)  # the page left the others open
    totals = {"hits": 1, "misses": n_faults - 1, "false_alarms": 2, "isa_missed": 1}
    tracking = {"manual_seconds": 4, "tracking_rms": 0.5, "on_target": 0.25}
    assert bench.sent[-2:] == [
        {"command": "values", "values": totals | tracking},
        {"command": "end"},
    ]


def test_a_block_that_the_automation_steered_has_no_tracking_error(monkeypatch):
    bench = Bench(monkeypatch)
    bench.say("start", "began")
    bench.say("tracking", tracking={"seconds": 0.3, "distance": 0.01})
    bench.say("ended")
    assert bench.values("manual_seconds") == [0.3]
    assert bench.values("tracking_error") == bench.values("tracking_rms") == []


@pytest.mark.parametrize(
    ("cause", "words"),
    [
        (lambda bench: bench.say("hidden"), "hidden"),
        (lambda bench: bench.say("stopped"), "Esc"),
        (lambda bench: bench.run.hear(TaskMessage(type="left")), "closed or reloaded"),
        (lambda bench: bench.run.stop(), "monitor was stopped"),
        (lambda bench: bench.wait(200), "fell behind"),
    ],
)
def test_an_interrupted_block_is_recorded_as_such_and_starts_again(monkeypatch, cause, words):
    bench = Bench(monkeypatch)
    bench.say("start", "began", "fault")
    cause(bench)
    bench.run.hear(TaskMessage(type="miss", attempt=1))
    note, end = bench.sent[-2:]
    assert words in note["text"] and end == {"command": "end", "abort": True}
    assert words in bench.run.view()["remark"]
    bench.say("start", "began")
    bench.run.hear(TaskMessage(type="hit", attempt=1))
    bench.say("ended")
    assert bench.values("hits") == [0]
    assert bench.values("misses") == [len(bench.run.scenario.block_script(0).faults)]
    assert bench.run.done == ["secret"]


def test_a_block_whose_data_the_monitor_refuses_starts_again(monkeypatch):
    bench = Bench(monkeypatch)
    bench.say("start", "began")
    bench.refusing = True
    bench.say("ended")
    assert "Too many commands." in bench.run.view()["remark"]
    assert (bench.phase, bench.run.done) == ("ready", [])


def test_the_steps_from_practice_to_the_last_rating(monkeypatch):
    bench = Bench(monkeypatch, rest_seconds=20, practice_seconds=15, pause_seconds=5, tlx=True)
    bench.say("start", "began", "fault", "hit", "ended", "practise", "start", "began", "ended")
    assert bench.sent == []
    bench.say("start")
    assert bench.sent == [{"command": "baseline", "seconds": 20}]
    bench.state("baseline")
    bench.wait(25)
    assert bench.run.view()["overdue"]
    bench.state("ok")
    bench.wait(0)
    for condition in CONDITIONS:
        bench.say("start", "began", "ended")
        bench.say("tlx", tlx={"tlx_mental": 5})
        assert (bench.phase, bench.run.done[-1]) == ("tlx", condition)
        bench.say("tlx", "start", tlx=TLX)
        assert bench.sent[-2:] == [{"command": "end"}, {"command": "values", "values": TLX}]
        assert bench.phase != "running"
        bench.wait(5)
    bench.say("again")
    assert bench.phase == "done"


def test_without_a_model_the_rest_is_a_condition(monkeypatch):
    bench = Bench(monkeypatch, rest_seconds=20, takes_baseline=False)
    bench.say("start")
    bench.wait(21)
    assert bench.sent == [{"command": "condition", "label": "baseline"}, {"command": "end"}]


@pytest.mark.parametrize("takes_baseline", [True, False])
def test_a_rest_stopped_with_esc_is_aborted_and_due_again(monkeypatch, takes_baseline):
    bench = Bench(monkeypatch, rest_seconds=20, takes_baseline=takes_baseline)
    bench.say("start", "stopped")
    assert bench.sent[-1] == {"command": "end", "abort": True}
    bench.wait(30)
    assert (bench.phase, bench.run.view()["step"]["kind"]) == ("ready", "rest")


def test_progress_waits_for_a_change_that_another_thread_is_making(monkeypatch):
    bench = Bench(monkeypatch, order=["secret"])
    bench.say("start", "began")
    with ThreadPoolExecutor(1) as reader:
        asked = []

        def ask_midway():
            asked.append(reader.submit(bench.run.progress))
            assert not wait(asked, 0.05).done

        monkeypatch.setattr(bench.run, "_on_finished", ask_midway)
        bench.say("ended")
        assert (asked[0].result()["phase"], asked[0].result()["done"]) == ("done", ["secret"])


@pytest.mark.parametrize(("lost", "done"), [(3, ["secret"]), (18, [])])
def test_a_block_is_played_again_only_if_too_much_of_its_eeg_is_lost(monkeypatch, lost, done):
    bench = Bench(monkeypatch, block_seconds=30, tlx=True)
    bench.say("start", "began")
    bench.wait(30 - lost)
    bench.state("no_signal")
    bench.wait(lost)
    assert bench.phase == "running"
    bench.say("ended")
    assert (bench.run.done, bench.phase) == (done, "tlx" if done else "ready")
    assert done or "have no EEG" in bench.run.view()["remark"]
    assert bench.sent[-1] == {"command": "end"}


def test_the_task_goes_on_if_someone_else_has_ended_its_condition(monkeypatch):
    bench = Bench(monkeypatch)
    bench.say("start", "began")
    TaskLog(bench._submit).end()  # as from the dashboard
    bench.wait(5)
    assert bench.phase == "running"
    bench.say("ended")
    assert (bench.phase, bench.run.done) == ("ready", ["secret"])


def test_no_block_starts_without_eeg(monkeypatch):
    bench = Bench(monkeypatch)
    bench.state("no_signal")
    bench.say("start")
    assert (bench.phase, bench.run.view()["has_signal"]) == ("ready", False)


def test_the_page_is_told_no_condition_or_kind_of_aid(monkeypatch):
    bench = Bench(monkeypatch, tlx=True)
    for type_ in ("began", "start", "began", "ended"):
        bench.say(type_)
        told = to_json(bench.run.view()).decode()
        assert not any(word in told for word in ("secret", "inverted", "hard", "level"))


def test_a_block_does_not_inherit_the_aid_before_it(monkeypatch):
    bench = Bench(monkeypatch)
    monitor = bench.run.monitor
    bench.say("start", "began", published=False)
    bench.state("ok", "assist")
    assert monitor.automation == "unknown"
    monitor.publish("event", {"type": "marker", "kind": "condition", "value": "secret"}, bench.now)
    assert monitor.automation == "unknown"
    bench.state("ok", "assist")
    assert monitor.automation == "assist"


def test_simulated_eeg_follows_the_load_that_the_person_has(monkeypatch):
    bench = Bench(monkeypatch)
    assert CONDITIONS["secret"].rates == DIFFICULTIES["hard"]
    bench.say("start", "began")
    assert bench.source.load == pytest.approx(0.9)
    bench.say("control", control="automation")
    assert 0.1 < bench.source.load < 0.6
    bench.say("ended")
    assert bench.source.load == 0
