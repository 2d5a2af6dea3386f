"""Each tutorial from its start to its end, for the tests and for scripts/tutorial_pictures.py."""

import signal
from pathlib import Path

from playwright.sync_api import expect

from tests.browser.assistant import Assistant
from tests.browser.multitasker import Multitasker
from tests.docs.reader import run_script
from tests.support.participant import Participant

_MONITOR = ("--http", "127.0.0.1:0", "--broker-port", 0)
FREE_PORTS = {
    "checkup": ("--http", "127.0.0.1:0"),
    "review": ("--http", "127.0.0.1:0"),
    "calibrate": _MONITOR,
    "run": _MONITOR,
    "study": (*_MONITOR, "--monitor-http", "127.0.0.1:0"),
}


def address(process, name):
    return process.says(rf"{name} +(http://\S+)")[1]


def _passes_through(run, *states):
    """One wait for each state, since a round of simulated load outlasts a wait's time-out."""
    for count in range(1, len(states) + 1):
        run.says("(?s)" + ".*".join(f"Automation: {state}" for state in states[:count]))


def first_level(reader, page, participant=Participant):
    with reader.start("workload checkup") as checkup:
        ann = Participant(page, address(checkup, "Check-up"))
        ann.pass_fit_check()
        while ann.reach("ready", "findings") == "ready":
            ann.start_step()
        expect(page.locator(".findings .failed")).to_contain_text("Left and right are swapped")
        reader.picture(page, "checkup")
        reader.press(page, "Finish")
        assert checkup.finish() == 0

    with reader.start("workload calibrate") as calibrate:
        ann = participant(page, address(calibrate, "Calibration"))
        ann.pass_fit_check()
        ann.finish()
        expect(page.locator("#verdict")).to_have_text("Good")
        reader.picture(page, "verdict")
        reader.press(page, "Start monitoring")
        expect(page.locator("#history-title")).to_be_visible()
        page.goto("about:blank")
        assert calibrate.stop(signal.SIGINT) == 0

    with reader.start("workload run") as run:
        page.goto(address(run, "Dashboard"))
        _passes_through(run, "engage", "assist", "engage", "assist")
        reader.picture(page, "level")
        page.goto("about:blank")
        assert run.stop(signal.SIGINT) == 0

    with reader.start("workload review") as review:
        page.goto(address(review, "Review"))
        expect(page.locator("#eeg .channel")).to_have_count(14)
        reader.picture(page, "review")
        page.goto("about:blank")


def _set_up(reader, page):
    page.locator("select[name=task]").select_option(label=reader.field("Task"))
    numbers = (f"{part}, in seconds" for part in ("Block", "Practice", "Rest baseline"))
    for label in ("Source", "Calibration protocol", *numbers):
        page.get_by_label(label).fill(reader.field(label))
    for place, name in enumerate(("easy", "hard")):
        page.get_by_label("Condition’s name").nth(place).fill(name)
        page.get_by_label("Difficulty").nth(place).select_option(name)
        page.get_by_label("Condition’s aid").nth(place).select_option("off")
    reader.picture(page, "study-set-up")
    reader.press(page, "Save the set-up")


def pilot_visit(reader, ada, url):
    screen = ada.page.context.new_page()
    pilot = Participant(screen, f"{url}participant")
    pilot.reach("waiting")
    reader.press(ada.row("pilot"), "Calibrate")
    expect(ada.activity).to_be_visible()
    pilot.pass_fit_check()
    pilot.finish()
    reader.press(ada.activity, "Finish")

    reader.press(ada.row("pilot"), "Prepare day 1")
    expect(ada.activity.locator(".electrode.good")).to_have_count(14)
    reader.picture(ada.page, "study-prepare")
    pilot = Multitasker(screen, f"{url}participant")
    reader.press(ada.activity, "Record")
    for _ in range(2):
        while pilot.reach("ready", "tlx") == "ready":
            pilot.start_step()
        pilot.rate_tlx()
    ada.sees_end("The run is saved.")
    screen.close()


def small_study(reader, page, visit=pilot_visit):
    """Returns what the tutorial's Python prints."""
    with reader.start("workload study") as study:
        ada = Assistant(page, url := address(study, "Study"))
        _set_up(reader, page)
        ada.add("pilot")
        visit(reader, ada, url)
        reader.run("python ../examples/simulate.py")
        page.reload()
        expect(page.locator("#people tbody tr", has_text="Finished").last).to_contain_text("sim07")
        reader.picture(page, "study-people")
        reader.run("workload participant")
        page.goto("about:blank")
        assert study.stop(signal.SIGINT) == 0

    reader.run("workload report")
    reader.picture(page, "study-report")
    reader.picture(page, "study-scalp-maps")
    Path("main_result.py").write_text(reader.snippet("python"), encoding="utf-8")
    printed = run_script("main_result.py")
    reader.saw("main_result.py", printed)
    return printed


def automation(reader, page):
    """Returns the lines that the hook printed. `page` is needed only for the picture."""
    for command in ("python ../examples/simulate.py", "workload train", "workload tune", "cp"):
        reader.run(command)
    Path("my_task.py").write_text(reader.snippet("python"), encoding="utf-8")

    with reader.start("python my_task.py") as task:

        def comes_to(state):
            task.until(lambda: task.lines and state in task.lines[-1], state)

        comes_to("unknown")
        with reader.start("workload run") as run:
            if page:
                page.goto(address(run, "Dashboard"))
            _passes_through(run, "engage", "assist")
            comes_to("assist")
            reader.picture(page, "assist")
            run.process.kill()
            comes_to("unknown")
        n_lines = len(task.lines)
        with reader.start("workload run") as run:
            run.says("not like the calibration's")  # which comes after the first levels
        assert task.lines[n_lines:] == []
        with reader.start("workload run") as run:
            _passes_through(run, "engage", "assist")
            comes_to("assist")
        assert task.stop(signal.SIGINT) == 0
    reader.saw("my_task.py", "".join(task.lines))
    return task.lines
