import json
import shutil
from pathlib import Path

import pytest

from calibration.readers import open_parts
from calibration.recording import Marker
from calibration.recording.provenance import (
    Provenance,
    read_log,
    read_provenance,
    recorded_automation,
)
from calibration.scoring import score
from models.automation import Policy
from models.errors import WorkloadError
from models.model_file import load_model
from tests.support.service import assert_same_readings

FIXTURES = Path(__file__).parents[2] / "fixtures"
SECOND_FORMAT = FIXTURES / "recording-v2"


def test_the_second_stored_format_opens_whole():
    about, [part] = read_provenance(SECOND_FORMAT), open_parts(SECOND_FORMAT)
    assert (about.person, about.operator, about.simulated) == ("Zoë", "desk-4", True)
    assert about.policy == Policy(dwell_seconds=0.5, cooldown_seconds=10, allow_unfamiliar=True)
    assert read_provenance(part.path) == about
    assert part.markers == (Marker(0, 2, "workload/baseline"), Marker(2.5, 1, "tâche, 1"))
    assert (part.duration, part.gaps, part.filled) == (6, (512,), ((300, 303),))
    assert part.time_at(512) - part.time_at(0) == pytest.approx(14, abs=0.01)
    again = [reading.to_dict() for reading in score(part, load_model(about.model))]
    logged = list(read_log(SECOND_FORMAT, "reading"))
    assert_same_readings(logged, again, countdown=False)  # its log holds none
    assert [elapsed for elapsed, _ in recorded_automation(SECOND_FORMAT)] == [3, 4]


def test_a_folder_of_the_first_format_tells_what_its_readings_do(tmp_path):
    assert read_provenance(FIXTURES / "recording-v1") == Provenance()
    for operator, person in (("ann", "ann"), ("default", None)):
        line = json.dumps({"operator": operator, "model": "3f9a1c2e"})
        (tmp_path / "readings.jsonl").write_text(f'{line}\n{{"cut sho')
        about = read_provenance(tmp_path)
        assert (about.person, about.model_id, about.model) == (person, "3f9a1c2e", None)
    assert len(list(read_log(tmp_path, "reading"))) == 1
    assert recorded_automation(tmp_path) is None


def test_another_file_in_a_recorded_folder_is_not_taken_for_that_persons():
    assert read_provenance(SECOND_FORMAT / "someone-else.edf") == Provenance()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format": 2', '"format": 99', "newer release"),
        ('"simulated": true', '"simulated": [1]', "damaged .simulated"),
        ('"assist_above": 0.7', '"assist_above": 7', "damaged .*assist_above"),
        ("}\n", "", "cannot be read"),
    ],
)
def test_a_description_that_cannot_be_trusted_is_named(tmp_path, old, new, cause):
    file = Path(shutil.copy(SECOND_FORMAT / "recording.json", tmp_path))
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(WorkloadError, match=f"recording.json.*{cause}"):
        read_provenance(tmp_path)
