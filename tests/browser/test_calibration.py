import csv
import re
import time

import mne
import numpy as np
import pytest
from playwright.sync_api import expect

from calibration.manifest import read_manifest
from calibration.readers import open_recording
from calibration.recording.provenance import read_provenance
from calibration.session.store import read_record
from models.channels import EPOC_CHANNELS
from models.model_file import load_model, save_model
from monitor import lsl
from monitor.sources.lsl_markers import MarkerFollower, MarkerOutlet
from tests.browser.looks import SMALL_TEXTS
from tests.support.eeg import simulated_model
from tests.support.lsl import unique_name
from tests.support.participant import Calibrate, Participant, QuickParticipant
from tests.support.service import Headset, Monitor
from tests.support.sessions import SHORT_TOML, TWO_LEVELS, open_at, record_blocks, trained
from tests.support.waiting import free_port, wait_for

pytestmark = pytest.mark.browser

SPEED = 5
FAST = f"sim:epoc?speed={SPEED}"
WATCH_THE_DOT = """() => {
  window.places = {};
  new MutationObserver(([{ target }]) => {
    const { x, y } = target.getBoundingClientRect();
    window.places[target.dataset.cue] = [x / innerWidth, y / innerHeight];
  }).observe(document.body, { subtree: true, attributeFilter: ["data-cue"] });
}"""
UNANSWERED = {"answer": None, "correct": False, "reaction": None}


@pytest.fixture
def model(tmp_path):
    return tmp_path / "ann.model"


def protocol(model, text=SHORT_TOML):
    path = model.with_name("protocol.toml")
    path.write_text(text)
    return "--protocol", path


def blocks(model):
    return read_manifest(model.with_name("ann-sessions") / "manifest.csv").blocks


def record(model):
    return read_record(model.with_name("ann-sessions") / "run-1" / "session.json")


def test_a_whole_session_with_a_reload_ends_in_a_model_that_runs(page, model):
    person = unique_name("ann")
    flags = ("--person", person, "--operator", person, "--baseline-seconds", 3)
    with Calibrate(model, *protocol(model), *flags, source=FAST) as calibrate:
        ann = QuickParticipant(page, calibrate.url)
        inlet = MarkerFollower(f"Workload-{person}-Calibration")
        inlet.start(30)
        expect(page.locator(".electrode.good")).to_have_count(14)
        expect(page.locator(".traces polyline[points*=',']")).to_have_count(14)
        expect(page.locator("#simulated")).to_be_visible()
        ann.pass_fit_check()
        ann.do_step()
        ann.do_step()

        ann.start_step()
        ann.see_a_letter()
        page.reload()
        expect(page.locator("#stage")).to_contain_text("reloaded")
        expect(page.locator(".eyebrow")).to_have_text("Block 2 of 6")
        assert len(blocks(model)) == 2
        sent = inlet.take()
        inlet.close()

        page.evaluate("window.dozing = true")
        ann.start_step()
        expect(page.locator("#stage")).to_contain_text("No answers were given")
        page.evaluate("window.dozing = false")
        ann.press_main_button("rating")
        expect(page.locator(".eyebrow")).to_have_text("Block 2 of 6")
        assert len(blocks(model)) == 2
        ann.finish()

        expect(page.locator("#verdict")).to_have_text("Good")
        expect(page.locator(".score")).to_contain_text(f"{load_model(model).held_out.accuracy:.0%}")
        expect(page.locator(".performance tr")).to_have_text(
            [re.compile(r"-back\d+%\d+ ms\d\.0")] * 2
        )
        held_out = load_model(model).held_out
        aucs = (held_out.auc, *held_out.rivals.values())
        expect(page.locator(".rivals b")).to_contain_text([f"{auc:.2f}" for auc in aucs])
        expect(page.locator(".scalp-maps circle[fill]")).to_have_count(5 * 14)
        with page.context.expect_page() as report:
            page.get_by_text("Open the report").click()
        expect(report.value.locator("img, svg").first).to_be_visible()
        report.value.close()

        by_task = load_model(model).id
        page.get_by_text("Saved blocks").click()
        corrected = record(model).blocks[1].effort + 1
        page.get_by_label("Effort of block 1").select_option(str(corrected))
        ann.press_main_button("review")
        assert record(model).blocks[1].effort == corrected
        page.get_by_text("Train on the effort ratings").click()
        page.get_by_text("Keep this model").click()
        page.get_by_text("Train on the effort ratings").click()
        assert load_model(model).id == by_task
        page.get_by_text("Replace it").click()
        expect(page.locator(".eyebrow")).to_contain_text("effort ratings")
        assert load_model(model.with_name("ann-sessions") / "earlier-1.model").id == by_task

        page.get_by_text("Start monitoring").click()
        expect(page.locator("#level")).to_have_text(re.compile("low|medium|high"))
        expect(page.locator("#model-name")).to_contain_text(load_model(model).id)
        page.close()
        assert calibrate.stop() == 0
        assert str(model) in calibrate.lines[-1]

    with Monitor("--source", FAST, "--model", model) as run:
        assert run.next("ok")["model"] == load_model(model).id

    rows = blocks(model)
    assert sorted(row.level for row in rows) == ["baseline", *["high"] * 3, *["low"] * 3]
    assert {row.run for row in rows} == {"1"}
    lengths = [row.end - row.start for row in rows]
    assert 5.9 < min(lengths) <= np.median(lengths) < 7  # a busy browser ends a block late
    with (rows[0].file.parent / "trials.csv").open(newline="") as file:
        trials = list(csv.DictReader(file))
    assert len(trials) == 36
    assert sum(trial["correct"] == "True" for trial in trials) > 18
    assert_markers_agree(sent, rows, record(model).left_out)


def assert_markers_agree(sent, rows, left_out):
    """The LSL stream, the recording and the manifest tell of the same moments."""
    assert len(mne.io.read_raw(rows[0].file, verbose="error").annotations) > 36
    markers = open_recording(rows[0].file).markers
    ends = [marker.onset for marker in markers if re.match(r"\w+/end", marker.label)]
    assert ends == pytest.approx(sorted(row.end for row in (*rows, *left_out)), abs=1e-6)
    assert [marker.label for marker in markers[: len(sent)]] == [label for label, _ in sent]
    assert sum(label.startswith("stimulus/") for label, _ in sent) >= 6
    offsets = [at * SPEED - marker.onset for (_, at), marker in zip(sent, markers, strict=False)]
    assert np.ptp(offsets) < 2 / 128


def test_a_lost_headset_and_a_killed_process_cost_no_finished_block(page, model):
    page.expected_errors += ["WebSocket connection", "ERR_CONNECTION_REFUSED"]
    http = f"127.0.0.1:{free_port()}"
    brief = protocol(model, SHORT_TOML.replace("seconds = 6", "seconds = 4"))
    with Headset() as headset:
        with Calibrate(model, *brief, source=headset.spec, http=http) as calibrate:
            ann = Participant(page, calibrate.url)
            headset.spoil = lambda samples: samples[1].fill(0)
            expect(page.locator(".advice")).to_contain_text("F7: flat")
            expect(page.locator(".traces .bad")).to_have_text("F7")
            headset.spoil = lambda samples: None
            ann.pass_fit_check()
            ann.do_step()

            ann.start_step()
            headset.stalled = True
            expect(page.get_by_role("alert")).to_contain_text("The headset is lost")
            ann.reach("ready")
            expect(page.locator("[data-main]")).to_be_disabled()
            headset.stalled = False
            expect(page.locator(".eyebrow")).to_have_text("Block 1 of 6")
            ann.do_step()
            ann.start_step()
        ann.reach("lost")
        kept = blocks(model)
        assert len(kept) == 2

        with Calibrate(model, source=headset.spec, http=http):
            expect(page.locator("#stage")).to_contain_text("1 of 6 blocks are saved")
            ann.pass_fit_check()
            expect(page.locator(".eyebrow")).to_have_text("Block 2 of 6")
            ann.do_step()
    *earlier, last = blocks(model)
    assert tuple(earlier) == kept
    assert (last.run, last.file.name) == ("1", "part-0002.vhdr")


def test_subtraction_is_typed_over_drifting_dots(page, model):
    text = 'task = "subtraction"\ndrifting_dots = true\ntrial_seconds = 1.5\nanswer_seconds = 2\n'
    flags = protocol(model, text + "practice_seconds = 1")
    with Calibrate(model, *flags, source="sim:epoc?speed=2") as calibrate:
        ann = Participant(page, calibrate.url)
        ann.pass_fit_check()
        ann.start_step()
        dot = page.locator(".dots circle[cx]").first
        expect(dot).not_to_have_attribute("cx", dot.get_attribute("cx"))
        page.keyboard.press("Escape")
        expect(page.locator("#stage")).to_contain_text("You stopped the task")
        for _ in ("rest", "subtraction"):
            ann.do_step()
            expect(page.locator("#stage")).to_contain_text("1 of 1 right")
        page.get_by_text("Repeat last practice").click()
        expect(page.locator("#stage h2")).to_have_text("Subtract 7")


def test_the_eye_step_moves_a_dot_and_the_simulated_eyes_and_reaches_the_manifest(page, model):
    flags = protocol(model, "eye_seconds = 6" + SHORT_TOML)
    with Calibrate(model, *flags, source="sim:epoc?speed=3") as calibrate:
        ann = Participant(page, calibrate.url)
        page.set_viewport_size({"width": 360, "height": 800})
        expect(page.locator(".electrode.good")).to_have_count(14)
        expect(page.locator("#stage")).to_contain_text("a dot to follow, a rest and 6 task blocks")
        assert page.evaluate(SMALL_TEXTS) == []
        page.set_viewport_size({"width": 1280, "height": 800})
        ann.pass_fit_check()
        expect(page.locator("#steps [aria-current]")).to_have_text("Eyes")
        page.evaluate(WATCH_THE_DOT)
        ann.start_step()
        expect(page.locator(".eyebrow")).to_have_text("Baseline")
        expect(page.get_by_text("Repeat the eye step")).to_be_visible()
        page.get_by_text("Check the fit").click()
        expect(page.locator("#stage")).to_contain_text("Then come a rest and 6 task blocks")
        ann.pass_fit_check()
        ann.do_step()
        places = page.evaluate("window.places")
    assert places["left"][0] < 0.1 and places["right"][0] > 0.9
    assert places["up"][1] < 0.1 and places["down"][1] > 0.9

    manifest = read_manifest(model.with_name("ann-sessions") / "manifest.csv")
    (eyes,), (baseline,) = manifest.eye_blocks, manifest.blocks
    assert (eyes.end - eyes.start, baseline.level) == (pytest.approx(6, abs=0.5), "baseline")
    recording = open_recording(eyes.file)
    cues = [marker for marker in recording.markers if marker.label.startswith("eyes/")]
    expected = ["start", "left", "right", "up", "down", "blink", "blink", "end"]
    assert [marker.label.removeprefix("eyes/") for marker in cues] == expected
    f7, f8 = map(recording.ch_names.index, ("F7", "F8"))
    samples = recording.read(round(128 * eyes.start), round(128 * eyes.end))
    assert np.ptp((samples[f8] - samples[f7])[:640].reshape(20, -1).mean(axis=1)) > 200


def test_an_eye_step_in_which_the_eyes_never_moved_is_doubted_and_repeated(page, model):
    flags = protocol(model, "eye_seconds = 6" + SHORT_TOML)
    with Headset() as headset, Calibrate(model, *flags, source=headset.spec) as calibrate:
        # Two looks are too few to rule out chance, so the temples are held together.
        f7, f8 = map(EPOC_CHANNELS.index, ("F7", "F8"))
        headset.spoil = lambda samples: np.copyto(samples[f8], samples[f7])
        ann = Participant(page, calibrate.url)
        ann.pass_fit_check()
        ann.start_step()
        expect(page.locator("#stage")).to_contain_text("no movement to the left and right")
        page.get_by_role("button", name="Repeat the eye step").dblclick()
        expect(page.locator("#stage h2")).to_have_text("Follow the dot")
    assert (record(model).eyes, len(record(model).left_out)) == ([], 1)


def test_spatial_n_back_runs_in_one_window_at_a_time(page, model):
    text = 'task = "spatial"\npractice_seconds = 4\n'
    with Calibrate(
        model, *protocol(model, text), "--levels", "1,3", source="sim:epoc?speed=2"
    ) as calibrate:
        Participant(page, calibrate.url).pass_fit_check()
        ann = Participant(page.context.new_page(), calibrate.url)
        expect(page.locator("#stage")).to_contain_text("Open in another window")
        expect(ann.page.locator("#stage h2")).to_have_text("1-back")
        ann.do_step()
        expect(ann.page.locator("#stage")).to_contain_text(re.compile("[23] of 3 right"))


def test_a_labs_markers_label_the_blocks_and_go_on_to_the_monitor(page, model):
    name, kept = unique_name("Task"), model.with_name("kept")
    task = MarkerOutlet(name)
    flags = ("--markers", name, "--levels", "easy,hard", "--person", "P7", "--record", kept)
    with Calibrate(model, *flags, source=FAST) as calibrate:
        lab = Participant(page, calibrate.url)
        expect(page.locator(".electrode.good")).to_have_count(14)
        now = lsl.clock()
        task.push("Hard", now)
        task.push("hard", now)
        task.push("end", now + 3 / SPEED)
        expect(page.locator("#stage")).to_contain_text("shorter than 4 s")
        expect(page.locator(".unmatched")).to_contain_text("“Hard” Did you mean “hard”?")
        expect(page.get_by_text("Finish and train")).to_be_disabled()
        start = lsl.clock() + 3 / SPEED
        for label, seconds in (
            ("easy", 0),
            ("stimulus 7", 3),
            ("easy", 5),
            *(("hard", seconds) for seconds in (10, 12, 14, 16)),  # with each trial
            ("finish", 17),
        ):
            due = start + seconds / SPEED
            time.sleep(max(0, due - lsl.clock()))
            task.push(label, due)
        lab.finish()
        expect(page.locator("#verdict")).to_have_text("Not proven")
        expect(page.locator(".actions .primary")).to_have_text("Calibrate again")

        page.get_by_text("Monitor anyway").click()
        expect(page.locator("#model-name")).to_contain_text(load_model(model).id)

        def reaches_the_recording():
            task.push("take-off")
            return any("take-off" in file.read_text() for file in kept.rglob("*.vmrk"))

        wait_for(reaches_the_recording, "the task's marker", pause=0.2)
        page.close()
    assert read_provenance(next(kept.rglob("*.vhdr"))).person == "P7"
    rows = blocks(model)
    assert [row.level for row in rows] == ["easy", "easy", "hard"]
    assert [row.end - row.start for row in rows] == pytest.approx([5, 5, 7], abs=0.05)
    assert "stimulus 7" in [marker.label for marker in open_recording(rows[0].file).markers]
    assert list(load_model(model).levels) == ["easy", "hard"]
    assert record(model).finished


def test_a_result_fits_in_a_wide_font_and_a_task_not_done_leads_to_another_try(page, model):
    long_names = TWO_LEVELS.model_copy(update={"levels": {"W" * 40: 0, "M" * 40: 2}})
    session = record_blocks(open_at(model, protocol=long_names))
    for block in session.record.blocks:  # nobody answered, which makes the fullest page
        block.trials = [one.model_copy(update=UNANSWERED) for one in block.trials]
    session.save()
    with Calibrate(model) as calibrate:
        ann = Participant(page, calibrate.url)
        page.evaluate("document.documentElement.style.fontFamily = 'DejaVu Sans'")
        for phase in ("done", "review"):
            if phase == "review":
                page.get_by_text("Saved blocks").click()
            ann.reach(phase)
            page.set_viewport_size({"width": 390, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") == 390
            assert page.evaluate(SMALL_TEXTS) == []
            assert page.locator("tbody bdi").last.bounding_box()["width"] > 60
            page.set_viewport_size({"width": 1280, "height": 800})
            expect(page.locator("#stage .primary").first).to_be_in_viewport(ratio=1)

        ann.press_main_button("review")
        expect(page.locator("#verdict")).to_have_text("Not proven")
        expect(page.locator(".note.warn").last).to_contain_text("nothing shows that the task was")
        held_out = load_model(model).held_out
        counted = f"{held_out.live.false_assists} in {held_out.live.easy_seconds:.0f} s"
        expect(page.locator(".false b")).to_have_text(counted)
        assert held_out.verdict == "unknown" and "Good" not in held_out.summary
        report = page.request.get(f"{calibrate.url}calibrate/report").text()
        assert "Not proven" in report and "Good" not in report
        page.locator(".actions .primary", has_text="Calibrate again").click()
        ann.reach("fit")
        page.close()
    assert open_at(model).record.replaces == [1]


def test_a_check_on_a_later_day_leads_to_an_adapted_model_that_runs(page, model):
    calibrated = trained(record_blocks(open_at(model, protocol=TWO_LEVELS)), model)
    with Calibrate(model, "--check", source="sim:epoc?speed=10") as check:
        ann = QuickParticipant(page, check.url)
        ann.pass_fit_check()
        ann.finish()
        expect(page.locator("#verdict")).to_have_text("Still holds")
        expect(page.locator(".performance tr")).to_have_count(2)
        assert load_model(model).id == calibrated.id

        page.get_by_text("Adapt the model").click()
        expect(page.locator("#stage")).to_contain_text("earlier-1.model")
        assert load_model(model.with_name("ann-sessions") / "earlier-1.model").id == calibrated.id
        assert load_model(model).id != calibrated.id
        page.get_by_text("Start monitoring").click()
        expect(page.locator("#model-name")).to_contain_text(load_model(model).id)
        page.close()


def test_a_check_that_is_cut_off_is_said_to_begin_anew(page, model):
    page.expected_errors += ["WebSocket connection", "ERR_CONNECTION_REFUSED"]
    save_model(simulated_model(), model)
    with Calibrate(model, "--check") as check:
        ann = Participant(page, check.url)
        ann.reach("fit")
    expect(page.locator("#stage")).to_contain_text("The check then begins anew")


def test_the_demo_lets_a_newcomer_try_the_calibration(page):
    with Monitor("--source", FAST, "--http", "127.0.0.1:0", command="demo") as demo:
        page.goto(demo.url)
        expect(page.locator("#simulated")).to_be_visible()
        expect(page.locator("#verdict")).to_have_text("Good")
        expect(page.locator("#model-summary")).to_contain_text(re.compile(r"\d% on simulated EEG"))
        page.get_by_text("Try the calibration").click()
        newcomer = Participant(page, page.url)
        newcomer.pass_fit_check()
        newcomer.start_step()
        newcomer.see_a_letter()
        page.goto(demo.url)
        expect(page.locator("#level")).to_have_text(re.compile("low|medium|high"))
        page.close()
        assert demo.stop() == 0
