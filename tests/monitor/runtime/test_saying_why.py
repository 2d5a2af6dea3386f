"""What a program, a probe and a log are told of a monitor."""

import json
import logging
import threading
import time
from dataclasses import replace

import pytest

from models import Reading, WorkloadError, load_model
from models.aid import Aid, AidPlan, Allocator
from monitor import Policy, Settings, lsl, serve
from monitor.engine.announcer import Announcer, offline_state
from monitor.faults import Faults
from monitor.log_file import logging_to, recent_lines
from monitor.outputs import task_state
from monitor.outputs.fanout import Fanout
from monitor.outputs.metrics import Metrics
from tests.support.commands import run_workload
from tests.support.lsl import unique_name


def told(model, monkeypatch, warnings, plan=None):
    """/state, /healthz and /metrics after 20 s of readings with these warnings."""
    monkeypatch.setattr(task_state, "SILENCE_SECONDS", 600)
    faults, policy, state = Faults(), Policy(), task_state.TaskState(unique_name())
    metrics = Metrics(faults, 600)
    state.start()
    outputs = Fanout({"state": state, "metrics": metrics}, faults)
    allocator = Allocator(policy, model, plan)
    announcer = Announcer(outputs, offline_state(model, "desk", policy), allocator)
    ok = Reading(elapsed=0, status="ok", level="high", index=0.9, model=model.id, warnings=warnings)
    for step in range(40):
        announcer.reading(replace(ok, elapsed=step / 2), lsl.clock())
    assert not faults.active()
    return state.current(), metrics.health(), metrics.exposition().decode()


def test_an_unfamiliar_head_is_named_by_all_three(model, monkeypatch):
    state, (healthy, health), metrics = told(load_model(model), monkeypatch, ("unfamiliar",))
    assert (state["automation"], state["warnings"]) == ("unknown", ["unfamiliar"])
    assert "not like the calibration" in state["reason"]
    assert (healthy, health["health"], health["warnings"]) == (True, "degraded", ["unfamiliar"])
    assert health["automation_reason"] == state["reason"]
    assert 'workload_automation_off{reason="unfamiliar"} 1.0' in metrics
    assert 'workload_warning{warning="unfamiliar"} 1.0' in metrics
    assert 'workload_warning{warning="muscle"} 0.0' in metrics


def test_automation_that_runs_is_healthy_and_gives_its_reason(model, monkeypatch):
    state, (_, health), metrics = told(load_model(model), monkeypatch, ())
    assert (state["automation"], health["health"]) == ("assist", "ok")
    assert "index is 0.90" in state["reason"]
    assert "workload_automation_off{" not in metrics


@pytest.mark.parametrize("usual", ["adaptive", "off", "inverted"])
def test_a_control_condition_stays_hidden_in_its_adaptive_blocks_too(model, monkeypatch, usual):
    plan = AidPlan(Aid(usual), {"hard": Aid("always")})
    state, (_, health), metrics = told(load_model(model), monkeypatch, ("unfamiliar",), plan)
    assert (state["reason"], state["warnings"]) == (None, [])
    assert (health["health"], health["automation"], health["automation_reason"]) == (
        "ok",
        None,
        None,
    )
    assert "workload_automation_off{" not in metrics


def test_a_callback_gets_readings_and_states_in_order_and_its_errors_stop_nothing(model, capfd):
    stop, got = threading.Event(), []

    def callback(kind, message):
        got.append((kind, json.loads(json.dumps(message))))
        message.clear()
        if len(got) == 3:
            raise ValueError("its own mistake")
        if kind == "state" and "callback" in got[-1][1]["faults"] and len(got) > 12:
            stop.set()

    quiet = {"mqtt": "off", "http": "off", "baseline_seconds": 4, "duration": 60}
    settings = Settings(source="sim:epoc?speed=8", model=model, operator=unique_name(), **quiet)
    serve(settings, stop=stop, callback=callback)
    assert stop.is_set()
    numbers = [message["seq"] for kind, message in got if kind == "reading"]
    assert numbers == list(range(len(numbers)))
    assert (got[0][1]["status"], got[-1][1]["status"]) == ("baseline", "offline")
    assert "its own mistake" in capfd.readouterr().err
    with pytest.raises(WorkloadError, match="callback takes a function"):
        serve(settings, callback="print")


def test_a_log_is_appended_to_and_holds_the_error_that_ended_the_command(tmp_path):
    log = tmp_path / "logs" / "lab.log"
    assert run_workload("score", tmp_path / "gone.edf", "--no-model", "--log", log).status == 2
    mqtt = "mqtt://ann:hunter2@127.0.0.1:1"
    assert run_workload("run", "--source", "sim:epoc", "--mqtt", mqtt, "--log", log).status == 2
    lines = log.read_text(encoding="utf-8").splitlines()
    assert [line.split()[1] for line in lines] == ["INFO", "ERROR"] * 2
    assert lines[0].startswith(time.strftime("%Y-"))
    assert "gone.edf" in lines[1]
    assert "hunter2" not in "".join(lines)
    assert "Cannot write" in run_workload("run", "--log", tmp_path).err


def test_a_parts_warning_is_kept_and_still_printed(capsys, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])  # as outside pytest
    with logging_to(None), logging_to(None):
        logging.getLogger("calibration.readers").warning("Two samples were filled in.")
    assert capsys.readouterr().err == "Two samples were filled in.\n"
    assert recent_lines()[-1].endswith("WARNING Two samples were filled in.")
