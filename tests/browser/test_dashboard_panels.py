"""What each panel and tile shows, for messages put straight into a control room's store."""

import time

import pytest
from playwright.sync_api import expect

from models.reading import WARNINGS
from tests.browser.looks import OVERLAPPING_LABELS, SMALL_TEXTS
from tests.support.dashboard import (
    POLICY,
    checked_room,
    event,
    measures,
    model,
    reading,
    signal,
    state,
)
from tests.support.waiting import wait_for

pytestmark = pytest.mark.browser

SIZES = [(320, 640), (800, 1100), (1280, 800), (3840, 2160)]
NAMES = [
    "medium",
    "W" * 100,
    "very high workload on the final approach, with two engines out and thirty knots of crosswind",
]
# The pieces of text that reach past their box or the window, or that split a short word.
MISFITS = """(selector) => [...document.querySelectorAll(selector)].flatMap((box) => {
    const outer = box.getBoundingClientRect();
    const range = document.createRange();
    range.selectNodeContents(box);
    const lines = [...range.getClientRects()];
    const outside = lines.some(({ left, right, top, bottom, height }) =>
        left < outer.left - 1 || right > Math.min(outer.right, innerWidth) + 1 ||
        top < outer.top - height / 5 || bottom > outer.bottom + height / 5);
    const wraps = lines.some(({ top }) => top > lines[0].top + 2);
    const split = wraps && /^\\w{1,12}$/.test(box.textContent);
    return outside || split ? [box.textContent] : [];
}).concat(document.documentElement.scrollWidth > innerWidth ? ["the page"] : [])"""


@pytest.fixture
def room(monkeypatch):
    with checked_room(monkeypatch) as room:
        yield room


@pytest.fixture
def page(room, page):
    """Closed before the room is."""
    return page


def texts(page, selector, *expected):
    expect(page.locator(selector)).to_have_text(list(expected))


def expect_to_fit(page, selector):
    for width, height in SIZES:
        page.set_viewport_size({"width": width, "height": height})
        page.evaluate("new Promise(requestAnimationFrame)")  # the page has seen its new size
        assert page.evaluate(MISFITS, selector) == [], width


def test_long_names_fit_at_every_size_in_a_very_wide_font(room, page):
    page.add_init_script("""
        const wide = new CSSStyleSheet();
        wide.replaceSync("* {font-family: monospace !important; letter-spacing: .2em !important}");
        document.adoptedStyleSheets = [wide];""")
    operators = ["a", "b" * 64]
    chances = dict.fromkeys(NAMES, 0.3)

    def send(operator, level):
        room.send(operator, state=state(model=model(levels=NAMES, verdict="chance")))
        room.send(operator, reading=reading(level=level, probabilities=chances))

    page.goto(f"{room.url}#operator={operators[1]}")
    for level in NAMES:
        send(operators[1], level)
        texts(page, "#level", level)
        expect_to_fit(page, "#level, #operator, #probabilities bdi")
    send(operators[0], "medium")
    page.keyboard.press("Escape")
    for level in NAMES[1:]:
        send(operators[1], level)
        texts(page, ".tile-level", "medium", level)
        expect_to_fit(page, ".tile-level, .tile-name, #counts bdi")


def test_a_baseline_counts_down_and_a_poor_one_can_be_taken_again(room, page):
    room.send(state=state(), reading=reading(status="baseline", baseline_remaining=40.0))
    page.goto(room.url + "#operator=a")
    texts(page, "#countdown", "40")
    expect(page.locator("#instruction")).to_contain_text("Sit still")
    room.send(reading=reading(status="baseline", baseline_remaining=9.5, reason="It began again."))
    texts(page, "#countdown, #reason", "10", "It began again.")
    assert page.locator("#scale-fill").evaluate("(bar) => bar.style.width") == "76%"

    room.send(reading=reading(warnings=["poor_baseline"]))
    expect(page.locator("#warnings")).to_contain_text("baseline was unsteady")
    expect(page.locator("#warnings")).to_contain_text("at the operator’s monitor")
    expect(page.locator("#instruction")).to_be_hidden()
    room.send(state=state(commands=True))
    page.get_by_role("button", name="Take it again").click()
    wait_for(lambda: room.commands, "the command")
    room.send(event=event("baseline", "30"))
    texts(page, "#answer", "A new baseline has begun.")
    assert room.commands == [("a", {"command": "baseline", "seconds": None})]


def test_doubts_about_the_level_and_the_model_are_spelled_out(room, page):
    live = {"auc": 0.9, "assist": {"low": 0.04, "high": 0.72}, "false_assists_per_hour": 45.6}
    live |= {"false_assists": 1, "easy_seconds": 79.0}
    room.send(state=state(model=model(live=live)), reading=reading(warnings=["unfamiliar", "<b>"]))
    page.goto(room.url + "#operator=a")
    texts(page, "#warnings b", "Unfamiliar signal.", "<b>.")
    texts(page, "#model-figures dd", "72%", "4%", "1 in 79 s", "0.90")
    texts(page, "#model-summary", "Held-out accuracy 70%, where guessing gives 33%.")
    room.send(event=event("warnings", "muscle,poor_baseline", "A long reason."))
    texts(page, "#events li > span", "Warnings: muscle, poor baseline")

    room.send(state=state(model=model(verdict="unknown", accuracy=0.52)))
    room.send(reading=reading(status="poor_signal", reason="Too much muscle.", warnings=["muscle"]))
    texts(page, "#level, #reason, #warnings b", "Poor signal", "Too much muscle.", "Muscle.")
    texts(page, "#verdict, #accuracy, #model-figures dd", "Not proven", "52%")

    barred = {"automation": "unknown", "automation_reason": "It guesses."}
    room.send(state=state(model=model(verdict="chance"), **barred), reading=reading())
    texts(page, "#automation-reason, #verdict", "It guesses.", "No better than chance")


def test_the_timeline_can_be_read_by_pointer_and_by_keyboard(room, page):
    start = time.time() - 60
    room.send(state=state(policy=POLICY))
    for second in range(61):
        level, index = ("low", 0.25) if second < 30 else ("high", 0.75)
        room.send(reading=reading(level=level, index=index, time=start + second))
        if second == 40:
            room.send(state=state(policy=POLICY, automation="assist"))
            room.send(event=event("automation", "assist", time=start + second))
    room.send(event=event("marker", "engine fire", time=start + 50))
    page.goto(room.url + "#operator=a")
    texts(page, ".threshold", "assist above 0.75", "engage below 0.25")
    texts(page, "[data-automation]", "normal", "assist")
    top, bottom, upper, lower = page.evaluate("""() => {
        const { y, height } = document.querySelector("#timeline .trace").getBBox();
        const lines = [...document.querySelectorAll(".threshold line")];
        return [y, y + height, ...lines.map((line) => line.y1.baseVal.value)];
    }""")
    assert (upper, lower) == pytest.approx((top, bottom), abs=0.2)

    def readout():
        return page.locator("#readout dd").all_text_contents()[1:]

    flag = page.evaluate("document.querySelector('.flag').getBoundingClientRect().toJSON()")
    page.mouse.move(flag["x"] + flag["width"] / 2, flag["y"] + 40)
    assert readout()[:4] == ["high", "0.75", "assist", "90%"]
    page.mouse.move(0, 0)
    expect(page.locator("#readout")).to_be_hidden()

    page.locator("#charts").press("Home")
    assert readout() == ["low", "0.25", "normal", "90%"]
    for key in ["PageDown"] * 4 + ["ArrowLeft"]:
        page.keyboard.press(key)
    assert readout() == ["high", "0.75", "normal", "90%"]
    page.keyboard.press("ArrowRight")
    assert readout() == ["high", "0.75", "assist", "90%"]
    page.keyboard.press("PageDown")
    assert readout()[-1] == "engine fire"
    page.keyboard.press("Escape")
    expect(page.locator("#readout")).to_be_hidden()
    assert page.url.endswith("#operator=a")


def test_without_a_model_the_measures_take_the_place_of_the_level(room, page):
    room.send(state=state(status="no_model", model=None, automation="unknown", commands=True))
    room.send(reading=reading(status="no_model", model=""), measures=measures(engagement=None))
    room.send(signal=signal(["A", "B"]))
    page.goto(room.url + "#operator=a")
    texts(page, "#measures b", "21.4", "8.50", "2.51", "–", "−3.20", "14.0", "1.80")
    texts(page, "#level, #mean-quality", "Measuring", "90%")
    for absent in ("#now-index", ".chances", ".automation", ".model", "#baseline"):
        expect(page.locator(absent)).to_be_hidden()
    room.send(reading=reading(status="no_signal", model=""))
    texts(page, "#level, #measures b", "No signal", *["–"] * 7)
    expect(page.locator(".chances")).to_be_hidden()
    expect(page.locator("[data-automation]")).to_have_count(0)
    room.send(state=state(status="no_model", model=None, automation="assist"))
    room.send(reading=reading(status="no_model", model=""))
    expect(page.locator('[data-automation="assist"]')).to_have_count(1)


def test_tiles_fill_a_wall_and_tell_what_matters(room, page):
    page.set_viewport_size({"width": 1920, "height": 1080})
    page.goto(room.url + "#all")
    for count in (1, 6, 40):
        for number in range(count):
            room.send(f"desk-{number}", state=state(), reading=reading())
        expect(page.locator(".tile")).to_have_count(count)
        areas = page.locator(".tile").evaluate_all(
            "(tiles) => tiles.map((tile) => tile.offsetWidth * tile.offsetHeight)"
        )
        assert sum(areas) > 0.7 * 1920 * 1080
        assert page.evaluate("document.documentElement.scrollHeight") == 1080

    news = {"recording": True, "replay": True, "automation": "assist"}
    room.send("desk-3", state=state(model=model(verdict="weak"), **news))
    room.send("desk-3", reading=reading(warnings=["muscle"], quality=0.64))
    room.send("desk-4", reading=reading(status="baseline", baseline_remaining=12.0))
    texts(page, ".tile-countdown:not([hidden])", "12 s")
    page.locator('[data-group="warned"]').click()
    tile = page.locator("li:not([hidden]) .tile")
    for words in ("desk-3", "Replay Rec assist", "Muscle", "Quality 64%", "Model: Weak"):
        expect(tile).to_contain_text(words)
    assert tile.locator(".line").evaluate("(line) => line.getBBox().y") == 100 - 81


def test_every_warning_is_named_and_explained_also_with_no_model(room, page):
    room.send(state=state(status="no_model", model=None))
    room.send(reading=reading(status="no_model", model="", warnings=list(WARNINGS)))
    page.goto(room.url + "#operator=a")
    expect(page.locator("#warnings li")).to_contain_text(list(WARNINGS.values()))
    names = page.locator("#warnings b").all_text_contents()
    assert "Not EEG. " in names
    assert [name for name in names if not name[0].isupper()] == []


def test_no_electrode_counts_as_working_while_the_signal_is_not_eeg(room, page):
    room.send(state=state(), reading=reading(warnings=["not_eeg"]), signal=signal(["F3", "F4"]))
    page.goto(room.url + "#operator=a")
    texts(page, "#quality", "this is not EEG")
    expect(page.locator("#head-map .electrode.bad")).to_have_count(2)


def test_the_headsets_own_contact_and_battery_stand_beside_our_quality(room, page):
    room.send(state=state(), reading=reading(), signal=signal(["F3", "F4", "O1"]))
    page.goto(room.url + "#operator=a")
    texts(page, "#quality", "3 of 3 working")
    expect(page.locator("#headset")).to_be_hidden()
    room.send(signal=signal(["F3", "F4", "O1"]) | {"contact": [4, 0, None], "battery": 35})
    texts(page, "#headset", "The headset’s own contact: 1 of 2 good, poor at F4. Battery: 35%.")
    texts(page, "#quality", "3 of 3 working")


def test_labels_stay_apart_and_a_phone_has_no_small_text(room, page):
    start, policy = time.time() - 100, POLICY | {"assist_above": 0.97, "engage_below": 0.45}
    room.send(state=state(policy=policy, simulated=True, recording=True, automation="assist"))
    for second in range(101):
        lost = {"status": "no_signal"} if second < 30 else {"warnings": ["muscle"]}
        room.send(reading=reading(time=start + second, **lost))
        if second % 17 in (0, 2):
            words = f"WWW illiquid {second} " * 5
            room.send(event=event("marker" if second % 2 else "note", words, time=start + second))
    room.send(signal=signal(), measures=measures())
    page.goto(room.url + "#operator=a")
    expect(page.locator(".electrode")).to_have_count(14)
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 740})
        page.evaluate("new Promise(requestAnimationFrame)")
        expect(page.locator(".threshold text")).to_have_count(2)
        assert page.evaluate(OVERLAPPING_LABELS) == []
    assert page.evaluate(SMALL_TEXTS) == []
    for number in range(12):
        room.send(f"desk-{number}", state=state(simulated=True), reading=reading())
    page.keyboard.press("Escape")
    expect(page.locator(".tile")).to_have_count(13)
    assert page.evaluate(SMALL_TEXTS) == []
