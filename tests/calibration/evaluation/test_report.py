import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from calibration import evaluate, write_report
from calibration.evaluation.report import plots
from calibration.evaluation.sweep import Sweep
from models.channels import EPOC_CHANNELS, head_position
from tests.support.eeg import QUICK_RECIPE, simulated_manifest


@pytest.fixture(scope="module")
def evaluation():
    return evaluate(simulated_manifest(runs=2), recipes=[QUICK_RECIPE], stress=True, jobs=1)


def test_the_page_has_the_live_test_each_person_and_the_verdict(evaluation, tmp_path, monkeypatch):
    monkeypatch.setattr("calibration.evaluation.report.html.figure", lambda drawing, caption: "")
    (result,) = evaluation.results
    result = replace(result, by_person={"ann": 0.625, "bob": 0.5})
    write_report(replace(evaluation, results=(result,)), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for part in ("ann</td><td>62.5%", "assist at high", "<td>jaw</td>", "quick: Not proven"):
        assert part in page
    assert re.search(rf"<th>eyes</th>.*<td>{result.held_out.rivals['eyes']:.2f}</td>", page)
    assert re.search(r"<td>\d+ in \d+ s \(\d+ an hour\)</td>", page)


def test_the_heat_map_has_a_colour_bar(evaluation):
    results = tuple(replace(evaluation.results[0], accuracy=share) for share in (0.5, 0.9))
    sweep = Sweep(({"band": "theta"}, {"band": "alpha"}), replace(evaluation, results=results))
    _, bar = plots.heat_map(sweep).axes
    assert bar.get_ylim() == pytest.approx((100 / 3, 90))


def test_the_scalp_is_blank_far_from_any_electrode():
    pattern = dict.fromkeys(EPOC_CHANNELS, 0.5)
    (image,) = (
        plots.scalp_maps(SimpleNamespace(patterns={"theta": pattern, "alpha": pattern}))
        .axes[0]
        .images
    )
    left, right, bottom, top = image.get_extent()
    is_blank = np.ma.getmaskarray(image.get_array())

    def blank_at(name):
        x, y = 0.1 * np.array(head_position(name))
        row, column = (
            len(is_blank) * np.array([y - bottom, x - left]) / [top - bottom, right - left]
        )
        return is_blank[int(row), int(column)]

    assert [name for name in (*EPOC_CHANNELS, "Cz", "Pz") if blank_at(name)] == ["Cz", "Pz"]
