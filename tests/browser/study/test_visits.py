"""`workload study` in a real browser, on simulated EEG."""

import re
import shutil
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import pytest
from playwright.sync_api import expect

from calibration.experiment.design.folder import StudyFolder
from calibration.readers import open_recording
from calibration.recording.provenance import read_log
from models.model_file import load_model, save_model
from monitor.sources.lsl_markers import MarkerOutlet
from tests.browser.assistant import SERVER_GONE, Assistant, Study
from tests.browser.multitasker import Multitasker
from tests.calibration.analysis.recorded import table
from tests.support.lsl import unique_name
from tests.support.participant import QuickParticipant
from tests.support.sessions import SHORT_TOML
from tests.support.waiting import free_port, wait_for

pytestmark = pytest.mark.browser

PEOPLE = ("007", "<img src=x>/../b", "=1+1")
SITTER = PEOPLE[1]  # does the calibration and its check in the browser
FIXTURES = Path(__file__).parents[2] / "fixtures"


def set_up_a_yoked_study(ada, protocol):
    field = ada.page.get_by_label
    field("Source").fill("sim:epoc?speed=8")
    field("Calibration protocol").fill(str(protocol))
    ada.page.locator("select[name=task]").select_option("multitask")
    numbers = {"Days": 2, "Block,": 16, "Practice,": 0, "Least pause": 0, "Rest b": 4, "ISA ev": 12}
    for label, number in numbers.items():
        field(label).fill(str(number))
    for place, (name, difficulty) in enumerate([("calm", "easy"), ("busy", "hard")]):
        field("Condition’s name").nth(place).fill(name)
        field("Difficulty").nth(place).select_option(difficulty)
    for name, aid in [("own", "adaptive"), ("control", "yoked")]:
        ada.press("Add a group")
        field("Group’s name").last.fill(name)
        field("Group’s aid").last.select_option(aid)
    ada.press("Save the set-up")


@pytest.mark.timeout(1200)
def test_three_people_on_two_days_go_from_an_empty_folder_to_the_report(page, tmp_path):
    folder, protocol = tmp_path / "study", tmp_path / "short.toml"
    protocol.write_text(SHORT_TOML)
    page.expected_errors += SERVER_GONE
    with Study(folder, figures=False) as study:
        ada = Assistant(page, study.url)
        set_up_a_yoked_study(ada, protocol)
        screen, address = page.context.new_page(), f"{study.url}participant"
        calibrating, working = QuickParticipant(screen, address), Multitasker(screen, address)

        def sit(person, step):
            ada.next_step(person, step)
            calibrating.pass_fit_check()
            calibrating.finish()
            ada.press("Finish", ada.activity)
            ada.sees_end(person)
            calibrating.reach("waiting")

        def record(person):
            expect(ada.activity).to_contain_text(f"Calibrated on {person}.")
            ada.record()
            while (phase := working.reach("ready", "tlx", "done", "waiting")) != "done":
                if phase == "waiting" and ada.activity.is_hidden():
                    break
                if phase != "waiting":
                    assert not re.search("calm|busy|yoked|adaptive", screen.content())
                    working.start_step() if phase == "ready" else working.rate_tlx()
            ada.sees_end("The run is saved.")

        for person in PEOPLE:
            ada.add(person)
        ada.next_step(PEOPLE[-1], "Check-up first")
        calibrating.pass_fit_check()
        while calibrating.reach("ready", "findings") == "ready":
            calibrating.start_step()
        ada.press("Finish", ada.activity)
        ada.sees_end("passed")
        assert len(list(folder.glob("checkups/*.zip"))) == 1
        calibrating.reach("waiting")
        sit(SITTER, "Calibrate")
        made = StudyFolder(folder)
        model = load_model(made.model_file(SITTER))
        assert model.owner == SITTER
        for person in {*PEOPLE} - {SITTER}:  # their sessions would go the same way
            save_model(replace(model, owner=person), made.model_file(person))
            made.mark_checked(person, 2)
        for person in PEOPLE:
            ada.next_step(person, "Prepare day 1")
            expect(ada.activity.locator(".electrode.good")).to_have_count(14)
            expect(ada.activity.locator(".traces polyline[points*=',']")).to_have_count(14)
            record(person)
            expect(ada.person.locator(".run-timeline")).to_have_count(1)
        for person in PEOPLE:
            if person == SITTER:
                sit(person, "Check the model")
                ada.press("Prepare", ada.person)  # whatever so short a check found
            else:
                ada.next_step(person, "Prepare day 2")
            record(person)
            expect(ada.row(person)).to_contain_text("Finished")

        ada.press("Make the report")
        link = page.get_by_role("link", name="Open the report")
        link.wait_for(timeout=240_000)
        with page.context.expect_page() as opened:
            link.click()
        expect(opened.value.locator("body")).to_contain_text(PEOPLE[1])
        assert study.stop() == 0

    made.reload()
    assert {path.name for path in tmp_path.iterdir()} == {"study", "short.toml"}
    blocks = [row for row in table(folder / "results/blocks.csv") if row["condition"] != "baseline"]
    for person in made.design.participants:
        for day in (1, 2):
            own = [
                b for b in blocks if (b["person"].lstrip("'"), b["day"]) == (person.id, f"{day}")
            ]
            assert [block["condition"] for block in own] == person.order_on(day)
            assert [float(block["tlx_effort"]) for block in own] == [45, 45]
    assert {float(block["isa"]) for block in blocks if block["isa"]} == {4}
    assert made.design.participants[1].partner == PEOPLE[0]
    events = read_log(made.record_folder(PEOPLE[1], 2), "event")
    yoked = [each for each in events if (each["type"], each["value"]) == ("aid", "yoked")]
    assert yoked
    assert all("007" in each["reason"] for each in yoked)


def test_a_run_with_a_labs_task_outlives_a_reload_and_a_kill(page, tmp_path, model):
    stream, http = unique_name("Task"), f"127.0.0.1:{free_port()}"
    made = StudyFolder(tmp_path)
    conditions = [{"name": "calm", "aid": "off"}, {"name": "busy"}]
    timing = {"baseline_seconds": 4, "isa_every_seconds": 12}
    made.set_up(
        {"source": "sim:epoc?speed=3", "markers": stream, "conditions": conditions, **timing}
    )
    made.add_participant("simulated")
    made.model_file("simulated").parent.mkdir()
    shutil.copy(model, made.model_file("simulated"))
    recorded = made.record_folder("simulated", 1)
    page.expected_errors += SERVER_GONE

    def markers_of(run=""):
        return (recorded / run / "part-0001.vmrk").read_text()

    def rate(isa, run=""):
        def is_stored():
            screen.keyboard.press(f"Digit{isa}")  # again, if the question had just closed
            return f"isa={isa}" in markers_of(run)

        wait_for(is_stored, "the rating", pause=0.2)

    def begin(condition, after="Start the task now."):
        def has_begun():
            task.push(condition)  # again, if the monitor had not connected yet
            return f"Block: {condition}" in ada.activity.text_content()

        expect(ada.activity).to_contain_text(after)
        wait_for(has_begun, condition, pause=0.5)

    with ExitStack() as tasks:
        task = tasks.enter_context(closing(MarkerOutlet(stream)))
        with Study(tmp_path, http) as study:
            ada = Assistant(page, study.url)
            ann = Multitasker(screen := page.context.new_page(), f"{study.url}participant")
            ada.next_step("simulated", "Prepare day 1")
            expect(ada.activity).to_contain_text(f"Connected to {stream}")
            task.push("stimulus 1")
            expect(ada.activity).to_contain_text("Not among the conditions: stimulus 1")
            expect(ada.activity).to_contain_text("GB free")
            ada.record()
            begin("calm")
            rate(2)
            page.reload()
            expect(ada.activity).to_contain_text("Block: calm")
            expect(ada.person.locator("h2")).to_have_text("simulated")
            expect(ada.person.locator(".run")).to_have_count(0)  # it is not over
            page.get_by_label("Note").fill("<b>sneezed</b>")
            ada.press("Add note")
            task.push("end")
            ann.reach("tlx")
            screen.reload()
            screen.set_viewport_size({"width": 740, "height": 340})  # a phone held sideways
            task.push("busy")
            expect(ada.activity).to_contain_text("Block: busy")
            expect(screen.locator(".tlx ~ .isa.asking")).to_be_in_viewport(ratio=1)
            rate(5)
            ann.rate_tlx()
            wait_for(lambda: "=50" in markers_of(), "the ratings")
            minutes, seconds = map(int, page.locator(".elapsed").text_content().split(":"))
            page.wait_for_timeout(1000)
            study.process.kill()
            expect(page.locator("#offline")).to_contain_text("run the same command again")

        recording = open_recording(recorded)
        assert recording.duration >= 60 * minutes + seconds
        ratings = [marker.value for marker in recording.markers if marker.kind == "rating"]
        assert list(dict.fromkeys(ratings)) == [2, 5, 25, 30, 35, 40, 45, 50]

        with Study(tmp_path, http) as study:
            expect(ada.row("simulated")).to_contain_text("1 of 2")
            for words in ("was not closed", "busy was cut short", "<b>sneezed</b>"):
                expect(ada.person).to_contain_text(words)
            expect(ada.person.locator(".blocks tbody tr").first).to_contain_text(
                "2.038"
            )  # ISA, TLX
            ada.next_step("simulated", "Resume day 1")
            expect(ada.activity.locator(".order li")).to_have_text(["busy"])
            ada.record()
            begin("busy")
            task.close()  # it crashes
            expect(ada.activity).to_contain_text("Cut short, and due again: busy.")
            task = tasks.enter_context(closing(MarkerOutlet(stream)))
            begin("busy", after="due again")
            rate(3, "run-0002")
            task.push("end")
            ann.reach("tlx")
            wait_for(lambda: "end" in markers_of("run-0002").partition("isa=3")[2], "the end")
            study.process.kill()

        with Study(tmp_path, http) as study:
            expect(ada.person.get_by_text("Left out of the report")).to_have_count(2)
            ada.next_step("simulated", "Ask the NASA-TLX")
            ann.rate_tlx()
            ada.sees_end("The NASA-TLX of busy is saved.")
            expect(ada.person.locator(".blocks tbody tr").last).to_contain_text("3.038")
            expect(ada.row("simulated")).to_contain_text("Finished")

            ada.exclude("calm", "The door slammed")
            ada.next_step("simulated", "Resume day 1")
            ada.record()
            begin("calm")
            page.wait_for_timeout(1000)
            task.push("end")
            ann.rate_tlx()
            expect(ada.activity).to_contain_text("Every block is recorded.")
            ada.press("Stop")
            ada.sees_end("The run is saved.")
            expect(ada.row("simulated")).to_contain_text("Finished")
            ada.press("Restore calm")
            expect(ada.person).not_to_contain_text("The door slammed")
            assert study.stop() == 0
    assert StudyFolder(tmp_path).design.participants[0].finished_days == [1]


def test_a_folder_made_by_hand_opens_and_fits_a_phone(page, tmp_path):
    shutil.copytree(FIXTURES / "recording-v2", tmp_path / "first")
    shutil.copytree(FIXTURES / "recording-v1", tmp_path / "second")
    page.set_viewport_size({"width": 380, "height": 760})
    with Study(tmp_path) as study:
        ada = Assistant(page, study.url)
        expect(page.locator("#people tbody tr")).to_have_count(2)
        page.locator("#people th button").first.click()
        expect(ada.person.locator(".run-timeline")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        assert not (tmp_path / "study.toml").exists()
        ada.exclude("this run", "A pilot")
        with page.expect_popup() as opened:
            ada.press("Participant’s screen")
        expect(opened.value.locator("h2")).to_have_text("Please wait")
        ada.press("Set-up")
        expect(page.get_by_label("Source")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert [each.run for each in StudyFolder(tmp_path).design.excluded] == ["first"]
