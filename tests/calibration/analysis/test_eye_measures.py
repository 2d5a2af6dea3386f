"""The report on simulated people whose conditions differ only in what the eyes do."""

import pytest

from calibration import report_study
from calibration.recording.writer import RecordingWriter
from calibration.simulation import Simulator
from tests.calibration.analysis.recorded import table, write_rows


def study_of(folder, cues):
    rows = []
    for seed in range(4):
        person, path = Simulator("epoc", seed=seed), folder / f"p{seed}.vhdr"
        with RecordingWriter(path, person.ch_names, 128) as writer:
            for cue in [None] * 20 + cues * 10:
                person.follow_cue(cue)
                writer.write(person.generate(128, 0.2))
        rows += [f"{path},p{seed},1,0,20,fixate,", f"{path},p{seed},1,20,40,scan,"]
    return report_study(write_rows(folder / "m.csv", *rows), folder / "out")


@pytest.mark.parametrize(
    ("cues", "axis"), [(["left", "right"], "horizontal"), (["blink"] * 2, "vertical")]
)
def test_the_report_shows_that_the_eyes_differed_and_corrects_theta(tmp_path, no_page, cues, axis):
    study = study_of(tmp_path, cues)
    assert any(f"'scan' against 'fixate' ({axis})" in text for text in study.warnings)
    change = {r["measure"]: float(r["mean"]) for r in table(tmp_path / "out" / "differences.csv")}
    assert change[f"eye_activity_{axis}"] > 10
    plain, corrected = (change[f"theta_negativity{kind}_median"] for kind in ("", "_corrected"))
    assert abs(corrected) < 0.8 * abs(plain)


def test_with_the_same_eye_activity_there_is_no_warning(tmp_path, no_page):
    assert not any("Eye activity" in text for text in study_of(tmp_path, [None] * 2).warnings)
