import csv
import json
import re
import signal

import pytest
from playwright.sync_api import expect

from calibration.experiment.multitask.scenario import load_scenario
from calibration.readers import open_recording
from calibration.session.store import read_record
from models.model_file import load_model
from tests.browser.multitasker import Multitasker, closed_loop, scenario_file
from tests.support.participant import Calibrate
from tests.support.service import Monitor
from tests.support.waiting import wait_for

pytestmark = pytest.mark.browser

HTTP = ("--http", "127.0.0.1:0")
SLOW = {"slow": {"drift_speed": 0.02, "faults_per_minute": 25}}
# Keeps each change of hands, which may be too brief for the test to see.
WATCH_CONTROL = """() => {
  const panels = document.querySelector(".panels");
  window.controls = [];
  new MutationObserver(() => controls.push(panels.dataset.control))
    .observe(panels, { attributeFilter: ["data-control"] });
}"""
HIDE = """() => {
  Object.defineProperty(document, "hidden", { value: true, configurable: true });
  document.dispatchEvent(new Event("visibilitychange", { bubbles: true }));
  delete document.hidden;
}"""
MASH = """() => setInterval(() => [..."asdf"].forEach((key) =>
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }))), 100)"""
GAMEPAD = """
window.pad = { axes: [0, 0], buttons: Array.from({ length: 16 }, () => ({ pressed: false })) };
navigator.getGamepads = () => [null, pad];
window.tap = async (button) => {
  for (const pressed of [true, false]) {
    pad.buttons[button].pressed = pressed;
    for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
  }
};
"""


def task_monitor(folder, *flags, speed=1, **keys):
    source = ("--source", f"sim:epoc?speed={speed}", "--no-model", "--baseline-seconds", 0)
    task = ("--task", scenario_file(folder, **keys), "--record", folder / "run")
    return Monitor(*source, *task, *HTTP, *flags)


def markers(folder):
    return open_recording(folder / "run").markers


def values(folder, name):
    return [marker.value for marker in markers(folder) if marker.label == name]


def expect_control(page, control):
    expect(page.locator(".panels")).to_have_attribute("data-control", control)


def cursor_reaches(page, test):
    """`test` is JavaScript on the ring's `x` and `y`, which run from -100 to 100."""
    page.wait_for_function(f"""() => {{
      const place = document.querySelector(".cursor").transform.baseVal.consolidate()?.matrix;
      return place && (({{ e: x, f: y }}) => {test})(place);
    }}""")


def faulty_gauge(page):
    """Waits for a fault, and gives its gauge's place."""
    found = page.wait_for_function("""() => 1 + [...document.querySelectorAll(".panels .pointer")]
      .findIndex((one) => Math.abs(one.transform.baseVal.consolidate()?.matrix.f) > 32)""")
    return found.json_value() - 1


def test_tracking_changes_hands_on_assist_and_comes_back_when_the_monitor_dies(
    page, mosquitto_path, model, tmp_path
):
    page.expected_errors.append("WebSocket")
    page.expected_errors.append("ERR_CONNECTION_REFUSED")
    with closed_loop(page, mosquitto_path, model, tmp_path) as (monitor, hold):
        expect_control(page, "manual")
        page.evaluate("window.dozing = true")
        page.keyboard.down("ArrowRight")
        cursor_reaches(page, "x > 90")
        page.evaluate(WATCH_CONTROL)
        hold("assist")
        expect(page.locator(".in-control")).to_have_text("The automation is steering")
        cursor_reaches(page, "Math.hypot(x, y) < 25")
        hold("normal")
        page.wait_for_function("() => controls.slice(-2).join() === 'warning,manual'")

        hold("assist")
        expect_control(page, "automation")
        monitor.process.send_signal(signal.SIGSTOP)
        expect_control(page, "manual")
        monitor.process.send_signal(signal.SIGCONT)
        expect_control(page, "automation")

        monitor.process.kill()
        expect(page.locator("#offline")).to_contain_text("no longer recorded")
        expect_control(page, "manual")
        assert page.evaluate("controls.slice(-2)") == ["automation", "manual"]
        cursor_reaches(page, "x > 90")


def test_mouse_keys_and_gamepad_each_steer_and_answer(page, tmp_path):
    page.add_init_script(GAMEPAD)
    with task_monitor(tmp_path, order=["slow"], conditions=SLOW, isa_every_seconds=12) as monitor:
        Multitasker(page, f"{monitor.url}/task", dozing=True).start_step()
        asking = page.locator(".isa.asking")

        page.keyboard.press("asdf"[faulty_gauge(page)])
        page.keyboard.down("ArrowUp")
        cursor_reaches(page, "y < -90")
        page.keyboard.up("ArrowUp")
        asking.wait_for()
        page.keyboard.down("ArrowDown")
        cursor_reaches(page, "y > 0")
        page.keyboard.press("2")
        page.keyboard.up("ArrowDown")

        page.locator(".gauge").nth(faulty_gauge(page)).click()
        page.locator(".tracking-field").hover(position={"x": 10, "y": 200})
        cursor_reaches(page, "x < -90")
        page.mouse.move(1270, 400)
        cursor_reaches(page, "x > 0")
        asking.get_by_text("Very high").click()

        page.evaluate("pad.axes = [1, 0]")
        cursor_reaches(page, "x > 90")
        expect(page.locator(".gauge kbd")).to_have_text([*"ABXY"])
        page.evaluate("(gauge) => tap(gauge)", faulty_gauge(page))
        asking.wait_for()
        page.evaluate("async () => { for (const button of [5, 5, 7]) await tap(button); }")
        monitor.next("no_model", count=2)
        monitor.stop()
        page.close()
    assert values(tmp_path, "isa") == [2, 5, 4]
    assert markers(tmp_path)[-1].kind == "abort"
    # A gauge may time out just as it is pressed.
    presses = [m for m in markers(tmp_path) if re.fullmatch(r"gauge/./(hit|false-alarm)", m.label)]
    assert len(presses) == 3 and presses[0].label.endswith("hit")
    assert max(values(tmp_path, "tracking_error")) > 0.8


def test_a_hidden_or_reloaded_page_is_recorded_as_such_and_never_as_misses(page, tmp_path):
    with task_monitor(tmp_path, speed=2, block_seconds=14) as monitor:
        ann = Multitasker(page, f"{monitor.url}/task", dozing=True)
        for leave, said in ((lambda: page.evaluate(HIDE), "hidden"), (page.reload, "reloaded")):
            ann.start_step()
            faulty_gauge(page)
            leave()
            expect(page.locator(".note")).to_contain_text(said)
        progress = json.loads(monitor.get("/task/progress")[1])
        assert (progress["condition"], progress["done"], progress["page_open"]) == (
            "hard",
            [],
            True,
        )
        page.evaluate("window.dozing = false")
        ann.start_step()
        ann.reach("done")
        page.close()
        assert monitor.finish() == 0
    recorded = markers(tmp_path)
    course = [m.kind for m in recorded if m.kind in ("condition", "note", "abort", "end")]
    assert course == ["condition", "note", "abort"] * 2 + ["condition", "end"]
    hidden, reloaded = (m.label for m in recorded if m.kind == "note")
    assert "hidden" in hidden and "reloaded" in reloaded
    assert not [m for m in recorded if m.label.endswith("/miss")]
    assert (values(tmp_path, "hits"), values(tmp_path, "misses")) == ([2], [0])


def test_an_idle_person_misses_everything_and_has_no_error_while_aided(page, tmp_path):
    always = {"aided": {"difficulty": "hard", "aid": "always"}}
    keys = {"order": ["aided"], "conditions": always, "block_seconds": 30}
    with task_monitor(tmp_path, speed=6, **keys) as monitor:
        Multitasker(page, f"{monitor.url}/task", dozing=True).finish_task()
        page.close()
        assert monitor.finish() == 0
    n_faults = len(load_scenario(str(tmp_path / "scenario.toml")).block_script(0).faults)
    assert (values(tmp_path, "hits"), values(tmp_path, "misses")) == ([0], [n_faults])
    assert (values(tmp_path, "isa"), values(tmp_path, "isa_missed")) == ([], [1])
    (manual_seconds,) = values(tmp_path, "manual_seconds")
    assert len(values(tmp_path, "tracking_error")) <= 2 * manual_seconds < 30


def test_one_command_runs_an_experiment_and_reports_on_each_block(page, model, tmp_path):
    conditions = {aid: {"difficulty": "hard", "aid": aid} for aid in ("adaptive", "off")}
    keys = {"order": [*conditions], "conditions": conditions, "block_seconds": 40, "tlx": True}
    task = scenario_file(tmp_path, practice_seconds=12, **keys)
    flags = ("--source", "sim:epoc?speed=4", "--model", model, "--task", task, *HTTP)
    told = []
    page.on("websocket", lambda socket: socket.on("framereceived", lambda text: told.append(text)))
    how = {"command": "experiment", "timeouts": {"calibration.analysis.output.FORMATS": ()}}
    with Monitor(*flags, "--out", tmp_path / "out", **how) as experiment:
        ann = Multitasker(page, f"{experiment.url}/task")
        ann.start_step()
        expect(page.locator(".note")).to_contain_text("Practice: 1 of 1 gauges reset")
        ann.finish_task()
        expect(page.locator("#stage h2")).to_have_text("Thank you")
        page.close()
        assert experiment.finish() == 0
    assert told and not re.search(r"adaptive|\boff\b|hard|level|index", " ".join(told))
    assert "Marker: adaptive" in experiment.errors and "gauge/" not in experiment.errors
    kept = tmp_path / "out" / "recording" / "scenario.toml"
    assert load_scenario(str(kept)) == load_scenario(str(task))
    with (tmp_path / "out" / "report" / "blocks.csv").open(encoding="utf-8-sig") as table:
        rows = {row["condition"]: row for row in csv.DictReader(table)}
    for aid in conditions:
        row = rows[aid]
        assert row["aid"] == aid and float(row["seconds"]) > 38
        assert float(row["hits"]) + float(row["misses"]) == 13
        assert 0 < float(row["tracking_rms"]) < 1.5 and 0 <= float(row["reaction_time"]) < 7
        assert (float(row["isa"]), float(row["tlx_raw"])) == (4, 37.5)
        assert float(row["index_mean"]) > 0.4 and float(row["decided_share"]) > 0
    adaptive, off = rows["adaptive"], rows["off"]
    assert float(off["aided_share"]) == 0 < float(adaptive["aided_share"])
    assert float(adaptive["manual_seconds"]) < float(off["manual_seconds"]) == 40
    steered_for = 1 - float(adaptive["manual_seconds"]) / 40
    assert float(adaptive["aided_share"]) == pytest.approx(steered_for, abs=0.1)


def test_the_demo_offers_the_task_and_its_simulated_eeg_calls_for_aid(page):
    with Monitor("--source", "sim:epoc?speed=8", *HTTP, command="demo") as demo:
        ann = Multitasker(page, demo.url)
        page.get_by_text("Try the multitask").click()
        expect(page.locator("#stage")).to_contain_text("The EEG is simulated")
        for _ in ("rest", "easy", "hard"):
            ann.start_step()
        expect(page.locator("#simulated")).to_be_visible()
        page.wait_for_function("() => document.querySelector('[data-control=automation]')")
        ann.reach("done")
        page.get_by_text("Try again").click()
        ann.reach("ready")
        page.get_by_text("← Dashboard").click()
        expect(page.locator("#events")).to_contain_text("end")
        expect(page.locator("#events")).not_to_contain_text("gauge/")
        page.close()


def test_a_second_window_takes_the_task_over(page, tmp_path):
    with task_monitor(tmp_path) as monitor:
        Multitasker(page, f"{monitor.url}/task").start_step()
        other = Multitasker(page.context.new_page(), f"{monitor.url}/task")
        expect(page.locator("#stage h2")).to_have_text("Open in another window")
        other.start_step()
        other.page.close()
        wait_for(lambda: not json.loads(monitor.get("/task/progress")[1])["page_open"], "leaving")


def test_the_multitask_calibrates_a_model(page, tmp_path):
    (tmp_path / "short.toml").write_text(
        'task = "multitask"\nrepetitions = 3\nblock_seconds = 12\npractice_seconds = 0\n'
        "rest_seconds = 0\nbaseline_seconds = 6\neye_seconds = 6"
    )
    flags = ("--protocol", tmp_path / "short.toml")
    with Calibrate(tmp_path / "ann.model", *flags, source="sim:epoc?speed=6") as calibrate:
        ann = Multitasker(page, calibrate.url)
        ann.pass_fit_check()
        ann.finish()
        expect(page.locator(".performance")).to_contain_text("Multitask")
        page.close()
    assert load_model(tmp_path / "ann.model").levels == ("low", "high")
    record = read_record(tmp_path / "ann-sessions" / "run-1" / "session.json")
    assert len(record.eyes) == 1 and len(record.task_blocks) == 6
    for block in record.task_blocks:
        assert len(block.trials) == {"low": 1, "high": 2}[block.level]
        assert all(block.start < trial.onset < block.end for trial in block.trials)
        assert all(trial.correct and trial.reaction < 6 for trial in block.trials)
        assert 0 <= block.on_target_idle <= block.on_target <= 1 and block.false_alarms <= 2


def test_a_block_with_no_steering_and_mashed_keys_is_doubted(page, tmp_path):
    (tmp_path / "short.toml").write_text(
        'task = "multitask"\npractice_seconds = 0\nbaseline_seconds = 4\nblock_seconds = 60\n'
        '[levels]\nlow = "medium"\nhigh = "hard"'
    )
    flags = ("--protocol", tmp_path / "short.toml")
    with Calibrate(tmp_path / "ann.model", *flags, source="sim:epoc?speed=16") as calibrate:
        ann = Multitasker(page, calibrate.url, dozing=True)
        page.evaluate(MASH)
        ann.pass_fit_check()
        while ann.reach("ready", "rating") == "ready":
            ann.start_step()
        doubt = "The ring was in the circle only .* a normal gauge was pressed"
        expect(page.locator(".note.warn")).to_contain_text(re.compile(doubt))
