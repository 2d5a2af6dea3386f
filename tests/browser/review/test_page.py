"""The review's page, on a made-up run. In the browser's time zone it starts at 15:00."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from calibration.review.notes import NOTES_NAME
from tests.browser.looks import OVERLAPPING_LABELS, SMALL_TEXTS
from tests.browser.review.pages import reviewing
from tests.calibration.review.shifts import HIGH, LOST, START, shared_shift

pytestmark = pytest.mark.browser

FIXTURES = Path(__file__).parents[2] / "fixtures"
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(shared_shift(), tmp_path / "shift")


@pytest.fixture
def url(folder):
    with reviewing(folder) as url:
        yield url


@pytest.fixture
def page(url, page):
    """Closed before the server is."""
    page.context.new_cdp_session(page).send(
        "Emulation.setTimezoneOverride", {"timezoneId": "Europe/Berlin"}
    )
    return page


def go_to(page, clock):
    page.get_by_label("Clock time").fill(clock)
    page.keyboard.press("Enter")


def ticks(page):
    return page.locator("#timeline > text[text-anchor=middle]")


def test_it_says_why_it_assisted_and_why_the_state_was_unknown(page, url):
    page.goto(url)
    first, second = page.locator("#episodes li").nth(0), page.locator("#episodes li").nth(1)
    expect(first).to_have_text(f"15:01:40to 15:02:40, 1 min 0 s{HIGH}")
    expect(second).to_contain_text("15:08:20to 15:08:50, 30 s, with an override")
    expect(page.locator("#episodes-summary")).to_have_text("2, for 15% of the run")
    expect(page.locator("#facts")).to_contain_text(
        f"AutomationassistBecause{HIGH}Quality90%Conditionclimb"
    )
    expect(page.locator("#unusual li")).to_have_text(["Blinks as usual", "Muscle as usual"])
    for drawn in ("high", "no signal", "door slammed", "Warning: Muscle"):
        expect(page.locator(f'#timeline [aria-label="{drawn}"]')).to_have_count(1)
    expect(page.locator("#timeline .held")).to_have_count(1)

    go_to(page, "15:03:25")
    expect(page.locator("#unusual .warn")).to_have_text(
        ["Unusually much muscle", "Warning: Muscle"]
    )
    expect(page.locator('[data-measure="muscle"] td')).to_have_text(["10.0", "2.00"])
    expect(page.locator("#eeg .channel")).to_have_count(14)
    go_to(page, "15:06:50")
    expect(page.locator("#facts")).to_contain_text(f"unknownBecauseThere was no signal. {LOST}")
    expect(page.locator("#eeg")).to_have_text("No EEG was recorded at this moment.")
    go_to(page, "16:00:00")
    expect(page.locator("#outside")).to_have_text("The run lasted from 15:00:00 to 15:10:00.")
    page.get_by_role("button", name="Events").click()
    expect(page.locator("#events .held")).to_contain_text("Override: assist, set by a person")


def test_it_zooms_pans_and_seeks_by_pointer_and_by_keyboard(page, url):
    page.goto(f"{url}#time={START + 300}")
    expect(ticks(page).first).to_have_text("15:00")
    for _ in range(2):
        page.get_by_role("button", name="Zoom in").click()
    expect(ticks(page)).to_have_text(["15:04:30", "15:04:45", "15:05:00", "15:05:15", "15:05:30"])
    box = page.locator("#timeline").bounding_box()
    left, width, y = box["x"] + 36, box["width"] - 36, box["y"] + 60
    page.mouse.move(left + 0.1 * width, y)
    page.mouse.down()
    page.mouse.move(left + 0.55 * width, y)  # 30 s of the 67 that are shown
    page.mouse.up()
    expect(ticks(page).first).to_have_text("15:04:00")
    expect(page.locator("#facts dd").first).to_have_text("15:05:00")
    page.mouse.click(left + 0.51 * width, y)
    expect(page.locator("#facts dd").first).to_have_text("15:04:30")
    page.mouse.wheel(0, 3000)
    expect(page.get_by_role("button", name="Whole run")).to_be_disabled()

    for key in ("Home", "PageDown", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#facts dd").first).to_have_text("15:00:52")
    page.locator("#seek").fill("590")
    expect(page.locator("#facts dd").first).to_have_text("15:09:50")
    page.wait_for_url(f"**#time={START + 590:.3f}")


def test_a_note_is_saved_once_beside_the_recording_and_kept_if_it_cannot_be(page, url, folder):
    page.expected_errors += ["400"]
    recorded = {file.name: file.read_bytes() for file in folder.iterdir()}
    page.goto(f"{url}#time={START + 120}")
    (folder / NOTES_NAME).mkdir()
    page.locator("#note").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(page.locator("#answer")).to_contain_text("Not saved. Cannot write")
    expect(page.locator("#note")).to_have_value(MARKUP)
    (folder / NOTES_NAME).rmdir()
    page.get_by_role("button", name="Add note").dblclick()
    expect(page.locator("#note")).to_have_value("")
    page.reload()
    during = "15:04:10door slammed · during the run"
    expect(page.locator("#notes li")).to_have_text([f"15:02:00{MARKUP} Remove", during])
    expect(page.locator("#facts")).to_contain_text(MARKUP)
    page.get_by_role("button", name="Remove the note").click()
    expect(page.locator("#notes li")).to_have_text([during])
    assert {f.name: f.read_bytes() for f in folder.iterdir() if f.name != NOTES_NAME} == recorded


def test_it_can_be_read_on_a_phone(page, url):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(url)
    expect(page.locator("#eeg .channel")).to_have_count(14)
    assert page.evaluate(SMALL_TEXTS) == []
    assert page.evaluate(OVERLAPPING_LABELS) == []
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_recordings_of_every_release_open(page):
    names = sorted(folder.name for folder in FIXTURES.glob("recording-v*"))
    assert len(names) >= 4
    with reviewing(FIXTURES) as url:
        page.goto(url)
        expect(page.locator("#run-rows a")).to_have_text(names)
        for name in names:
            page.goto(f"{url}review?run={name}")
            expect(page.locator("#timeline .grid")).to_have_count(3)
            expect(page.locator("#eeg .channel").first).to_be_attached()
            expect(page.locator("#alert")).to_be_hidden()
        page.goto("about:blank")
