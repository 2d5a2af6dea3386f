import json
import zipfile

import pytest
from playwright.sync_api import expect

from tests.support.lsl import unique_name
from tests.support.participant import Participant
from tests.support.service import WORKLOAD, Headset, Process

pytestmark = pytest.mark.browser

# The person at the far end of the LSL stream does what the screen says, and hears the tone.
WATCH_THE_SCREEN = """
window.tones = 0;
OscillatorNode.prototype.start = OscillatorNode.prototype.stop = () => (window.tones += 0.5);
let last;
new MutationObserver(() => {
  const words = document.querySelector(".stimulus.number")?.textContent;
  const dot = document.querySelector(".eye-dot")?.dataset.cue;
  const cue = { "Eyes closed": "eyes-closed", Clench: "jaw", Blink: "blink" }[words]
    ?? (dot === "blink" ? null : dot) ?? null;
  if (cue !== last) follow((last = cue));
}).observe(document, { subtree: true, childList: true, attributeFilter: ["data-cue"] });
"""


def test_a_headset_on_lsl_with_its_sides_swapped_is_found_out(page, tmp_path):
    out = tmp_path / "checkup.zip"
    with Headset(unique_name("Smith")) as headset:
        headset.spoil = lambda samples: samples.__setitem__(slice(None), samples[::-1].copy())
        page.expose_function("follow", headset._simulator.follow_cue)
        page.add_init_script(WATCH_THE_SCREEN)
        flags = ("--source", headset.spec, "--http", "127.0.0.1:0", "--out", out)
        with Process([*WORKLOAD, "checkup", *flags]) as checkup:
            ann = Participant(page, checkup.says(r"Check-up +(http://\S+)")[1])
            expect(page.locator(".traces polyline[points*=',']")).to_have_count(14)
            expect(page.locator(".spectrum polyline")).to_have_count(1)
            ann.pass_fit_check()
            for n_tones in (0, 0, 1, 1, 1):
                ann.reach("ready")
                assert page.evaluate("tones") == n_tones
                ann.start_step()
                expect(page.locator("#stage")).not_to_have_attribute("data-phase", "running")
            expect(page.locator("#verdict")).to_have_text("Something needs mending")
            expect(page.locator(".findings .failed")).to_contain_text("Left and right are swapped")
            expect(page.locator(".spectrum polyline")).to_have_count(2)
            with page.expect_download() as download:
                page.get_by_text("this file").click()
            assert download.value.path().read_bytes() == out.read_bytes()
            page.set_viewport_size({"width": 390, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") == 390
            page.get_by_text("Finish").click()
            ann.reach("finished")
            page.close()
            assert checkup.finish() == 0
    with zipfile.ZipFile(out) as file:
        text, log = file.read("checkup.json").decode(), file.read("log.txt").decode()
    grades = {each["name"]: each["grade"] for each in json.loads(text)["findings"]}
    # A busy machine may be late, but it has been measured.
    assert "untested" not in (grades.pop("lateness"), grades.pop("jitter"))
    assert {name for name in grades if grades[name] != "passed"} == {"sides"}
    assert "14 channels at 128 Hz" in log and "Smith" not in text + log
