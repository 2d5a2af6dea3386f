"""The study's page when something goes wrong, in a real browser and on simulated EEG."""

import shutil

import pytest
from playwright.sync_api import expect

from calibration.analysis.writing import report_study
from calibration.experiment.design.folder import StudyFolder
from models.model_file import load_model
from monitor.settings import Settings
from tests.browser.assistant import SERVER_GONE, Assistant, Study
from tests.browser.multitasker import Multitasker
from tests.calibration.analysis.recorded import table
from tests.monitor.apps.study.scripted_run import MODEL_FILE, ScriptedRun
from tests.support.service import Headset
from tests.support.waiting import wait_for

pytestmark = pytest.mark.browser

# Sums the time for which the screen shows the automation steering, until the block is over.
_TIME_THE_AID = """() => new Promise((resolve) => {
  let [aided, before] = [0, performance.now()];
  const timer = setInterval(() => {
    const control = document.querySelector(".multitask .panels")?.dataset.control;
    const now = performance.now();
    if (!control) resolve(clearInterval(timer) ?? aided / 1000);
    if (control !== "manual") aided += now - before;
    before = now;
  }, 20);
})"""


def test_the_reported_aid_is_what_the_page_gave_when_the_headset_drops_out(page, tmp_path):
    page.expected_errors += SERVER_GONE
    study, partners_aid = StudyFolder(tmp_path), [("normal", 1), ("assist", 3), ("normal", 6)]
    with Headset() as headset:
        study.set_up(
            {"source": headset.spec, "task": "multitask", "conditions": [{"name": "hard"}]}
            | {"groups": [{"name": "own"}, {"name": "control", "aid": "yoked"}], "tlx": False}
            | {"block_seconds": 14, "practice_seconds": 0, "baseline_seconds": 4}
            | {"isa_every_seconds": 12}
        )
        (tmp_path / "models").mkdir()
        for person in ("p01", "p02"):
            study.add_participant(person)
            shutil.copy(MODEL_FILE, study.model_file(person))
        first = Settings(person="p01", record=study.record_folder("p01", 1), aid="off")
        partner = ScriptedRun(study.root, first, 1.7e9)
        partner.play_aided("hard", [*partners_aid, ("assist", 4)])
        partner.close(load_model(MODEL_FILE))

        with Study(tmp_path) as served:
            ada = Assistant(page, served.url)
            ann = Multitasker(screen := page.context.new_page(), f"{served.url}participant")
            screen.set_viewport_size({"width": 740, "height": 340})  # a phone held sideways
            ada.next_step("p02", "Prepare day 1")
            expect(ada.activity).to_contain_text("hard copies hard of p01.")
            ada.record()
            ann.start_step()  # the rest
            ann.start_step()
            screen.locator(".multitask .panels").wait_for()
            screen.evaluate(f"void (window.aided = ({_TIME_THE_AID})())")
            control = screen.locator(".multitask .panels")
            expect(control).to_have_attribute("data-control", "automation")
            headset.stalled = True
            expect(control).to_have_attribute("data-control", "manual")  # it does not stick
            expect(control).to_have_attribute("data-control", "automation")
            headset.stalled = False
            expect(screen.locator(".isa")).to_be_in_viewport(ratio=1, timeout=2000)
            expect(screen.locator(".tracking-field")).to_be_in_viewport(ratio=1, timeout=2000)
            seconds_aided = screen.evaluate("window.aided")
            expect(ada.activity).to_contain_text("Cut short, and due again: hard.")
            ada.press("Stop")
            ada.press("Stop recording")
            ada.sees_end("The run is saved.")
            expect(ada.person).to_contain_text("hard was cut short")
            expect(ada.row("p02")).to_contain_text("Resume day 1")
            shown = ada.person.locator(".blocks tbody small").first.text_content()

    report_study(tmp_path, tmp_path / "results", figures=False)
    rows = table(tmp_path / "results" / "blocks.csv")
    (row,) = (each for each in rows if (each["person"], each["condition"]) == ("p02", "hard"))
    assert float(row["seconds"]) < 8  # of EEG
    assert float(row["aided_share"]) == pytest.approx(seconds_aided / 14, abs=0.06)
    # The partner's 7 s, and the 3 s for which the page warns before it hands back.
    assert seconds_aided == pytest.approx(10, abs=2)
    assert (row["aid"], shown) == ("yoked", f"Aid: yoked, {float(row['aided_share']):.0%}")


def test_double_clicks_a_stale_form_and_a_renamed_folder_do_no_harm(page, tmp_path):
    page.expected_errors += SERVER_GONE
    study = StudyFolder(tmp_path / "study")
    file = study.root / "study.toml"
    study.set_up(
        {"source": "sim:epoc", "protocol": "none", "conditions": [{"name": "A"}], "tlx": False}
        | {"isa_every_seconds": 0}
    )
    with Study(study.root) as served:
        ada = Assistant(page, served.url)

        def double_click(name, within=page):
            within.get_by_role("button", name=name, exact=True).dblclick(delay=150)

        ada.press("Set-up")
        task = page.locator("select[name=task]")
        task.select_option("multitask")
        page.get_by_label("Block, in seconds").fill("3")  # too short, and then hidden
        task.select_option("markers")
        page.get_by_label("Marker stream").fill("Task")
        file.write_text(file.read_text().replace("days = 1", "days = 2 # by hand"))
        double_click("Save the set-up")
        page.get_by_label("New participant’s ID").fill("p01")
        double_click("Add")
        expect(ada.row("p01")).to_be_visible()
        assert "days = 2 # by hand" in file.read_text()

        double_click("Prepare day 1")
        expect(ada.activity.get_by_role("button", name="Record")).to_be_enabled()
        double_click("Record")
        expect(ada.activity).to_contain_text("Start the task now.")
        expect(page.locator("#refusal, dialog")).to_be_hidden()
        ada.press("Stop")
        double_click("Stop recording")
        ada.sees_end("The run is saved.")
        ada.press("Exclude this run")
        page.get_by_label("Reason").fill("A false start")
        double_click("Exclude", page.get_by_role("dialog"))
        expect(ada.person).to_contain_text("Excluded: A false start")
        study.reload()
        assert (study.design.markers, study.design.block_seconds) == ("Task", 120)
        assert (len(study.runs()), len(study.design.exclusions)) == (1, 1)

        with page.context.expect_page() as opened:
            ada.person.get_by_role("link", name="Review").click()
        expect(opened.value.locator("body")).to_contain_text("p01")
        opened.value.close()

        shutil.copytree(first := study.record_folder("p01", 1), first.with_name("day-1 (1)"))
        page.reload()
        expect(page.locator("#notices")).to_contain_text("day-1 (1) is a copy")
        expect(ada.person.locator(".run")).to_have_count(1)
        study.root.rename(tmp_path / "renamed")
        expect(page.locator("#problem")).to_contain_text("If you moved or renamed it")
        page.reload()
        expect(ada.row("p01")).to_be_visible()
        assert not study.root.exists()


def study_of_one(folder):
    study = StudyFolder(folder)
    study.set_up({"source": "sim:epoc", "task": "multitask", "conditions": [{"name": "hard"}]})
    study.add_participant("p01")
    return Study(folder)


def test_a_screen_between_two_of_its_pages_keeps_its_place(page, tmp_path):
    page.expected_errors += SERVER_GONE
    with study_of_one(tmp_path) as served:
        ada = Assistant(page, served.url)
        tablet = Multitasker(screen := page.context.new_page(), f"{served.url}participant")
        ada.next_step("p01", "Calibrate")
        tablet.reach("fit")
        slow = []
        screen.route("**/participant", lambda load: slow.append(load), times=1)
        ada.press("Stop", ada.activity)
        wait_for(lambda: ada.activity.is_hidden() and slow, "the screen to load anew")
        screen.close()  # a browser may hang up before or after the next page has come
        page.wait_for_timeout(1000)  # for the study's page to hear of it
        ada.next_step("p01", "Calibrate")
        expect(ada.activity).to_have_attribute("data-kind", "calibration")
        assert page.context.pages == [page]


def test_a_double_click_removes_one_condition_from_the_form(page, tmp_path):
    page.expected_errors += SERVER_GONE
    StudyFolder(tmp_path).set_up({"conditions": [{"name": name} for name in "abc"]})
    with Study(tmp_path) as served:
        Assistant(page, served.url).press("Set-up")
        page.get_by_role("button", name="Remove").first.dblclick()
        expect(page.get_by_label("Condition’s name")).to_have_count(2)


def test_a_button_that_is_redrawn_while_pressed_still_acts(page, tmp_path):
    page.expected_errors += SERVER_GONE
    with study_of_one(tmp_path) as served:
        ada, colleague = (Assistant(each, served.url) for each in (page, page.context.new_page()))
        ada.row("p01").get_by_role("button", name="Calibrate", exact=True).hover()
        page.mouse.down()
        colleague.add("p02")
        expect(page.locator("#tally")).to_contain_text("2")
        page.mouse.up()
        expect(ada.activity).to_have_attribute("data-kind", "calibration")
        expect(ada.row("p02")).to_be_visible()
