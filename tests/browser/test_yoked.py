import csv

import pytest
from playwright.sync_api import expect

from tests.browser.multitasker import Multitasker, scenario_file
from tests.calibration.analysis.recorded import scripted
from tests.support.service import Headset, Monitor

pytestmark = pytest.mark.browser

SECONDS = 16
# Adds up the time for which the page shows the automation steering.
TIME_AID = """() => {
  const panels = document.querySelector(".panels");
  let since = null;
  window.aided = [];
  new MutationObserver(() => {
    if (panels.dataset.control !== "manual") since ??= performance.now();
    else if (since !== null) {
      aided.push((performance.now() - since) / 1000);
      since = null;
    }
  }).observe(panels, { attributeFilter: ["data-control"] });
}"""


def test_the_headset_drops_out_in_a_yoked_block_and_the_report_has_the_pages_aid(page, tmp_path):
    log = [(0, "automation", "normal"), (1, "marker", "hard"), (1 + SECONDS, "marker", "end")]
    for start, end in ((3, 7), (10, 13)):
        log += [(start, "automation", "assist"), (end, "automation", "normal")]
    partner = scripted(tmp_path / "p01" / "recording", "p01", 1, log=sorted(log)).parent
    conditions = {"yoked #1": {"difficulty": "hard", "aid": f"yoked:{partner.name}"}}
    keys = {"order": [*conditions], "conditions": conditions, "warning_seconds": 1}
    task = scenario_file(tmp_path, block_seconds=SECONDS, **keys)
    flags = ("--no-model", "--baseline-seconds", 0, "--task", task, "--http", "127.0.0.1:0")
    undrawn = {"calibration.analysis.output.FORMATS": ()}
    with (
        Headset() as headset,
        Monitor(
            "--source", headset.spec, *flags, "--out", tmp_path / "p02",
            command="experiment", timeouts=undrawn,
        ) as experiment,
    ):  # fmt: skip
        Multitasker(page, f"{experiment.url}/task").start_step()
        page.locator(".panels").wait_for()
        page.evaluate(TIME_AID)
        page.wait_for_function("() => document.querySelector('[data-control=automation]')")
        headset.stalled = True  # from within the first episode to the end of the second
        page.wait_for_function("() => aided.length === 2")
        headset.stalled = False
        expect(page.locator("#stage")).not_to_have_attribute("data-phase", "running")
        episodes = page.evaluate("aided")
        page.close()
        experiment.stop()
    with (tmp_path / "p02" / "report" / "blocks.csv").open(encoding="utf-8-sig") as table:
        (row,) = csv.DictReader(table)
    assert episodes == pytest.approx([5, 4], abs=1.2)  # the partner's, and a second's warning
    assert float(row["aided_share"]) == pytest.approx(sum(episodes) / SECONDS, abs=0.05)
    assert (row["aid"], row["episodes"], row["partner_block"]) == (
        "yoked",
        "2",
        "block 1 of 'hard'",
    )
    assert float(row["valid_share"]) < 0.4 and row["flag"].startswith("cut short")
