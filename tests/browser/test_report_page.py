import pytest

from calibration import report_study
from tests.calibration.analysis.recorded import record

pytestmark = pytest.mark.browser

# Each plot's lettering in CSS pixels: 9.5 pt in a figure 7 or 3.3 inches wide.
LETTERING = """[...document.images].map(image =>
    image.width * 9.5 / 72 / (image.parentNode.classList.contains("wide") ? 7 : 3.3))"""
OVERFLOWING = """[...document.querySelectorAll(".table, .image")]
    .filter(box => box.scrollWidth > box.clientWidth + 1).length"""


def test_the_report_can_be_read_on_a_phone_and_in_print(page, tmp_path):
    for n, person in enumerate(("ann", "bob", "a participant with a long name")):
        tasks = [(name, 0.3 * n, 3 + n) for name in ("easy", "medium", "hard, with a second task")]
        record(tmp_path / "s" / str(n), person, tasks)
    report_study(tmp_path / "s", tmp_path)
    page.set_viewport_size({"width": 360, "height": 740})
    page.set_content((tmp_path / "report.html").read_text("utf-8"))
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert min(page.evaluate(LETTERING)) >= 10
    folded = page.locator("details table").first
    assert not folded.evaluate("table => table.checkVisibility()")

    page.set_viewport_size({"width": 680, "height": 1000})  # A4 between its margins
    page.emulate_media(media="print")
    assert page.evaluate(OVERFLOWING) == 0
    assert folded.evaluate("table => table.checkVisibility()")
