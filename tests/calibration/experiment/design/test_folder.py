import json
import shutil
from pathlib import Path

import pytest

from calibration.experiment.design.folder import StudyFolder, file_name, find_study
from models.errors import WorkloadError

FIXTURES = Path(__file__).parents[3] / "fixtures"
SET_UP = {"days": 2, "markers": "Task", "conditions": [{"name": "A"}, {"name": "B"}]}
DAY = 86_400


def recorded(folder, person, started=1.8e9):
    """A run of 0.2.0."""
    shutil.copytree(FIXTURES / "recording-v2", folder)
    facts = json.loads((folder / "recording.json").read_text())
    facts |= {"person": person, "started": started}
    (folder / "recording.json").write_text(json.dumps(facts))


@pytest.fixture
def study(tmp_path):
    study = StudyFolder(tmp_path)
    study.set_up(SET_UP)
    study.add_participant("p01")
    return study


def test_format_1_opens_whole():
    design = find_study(FIXTURES / "study-v1" / "recordings" / "007").design
    first, second = design.participants
    assert (design.source, design.markers, design.protocol) == ("sim:epoc", "TaskMarkers", "quick")
    assert (design.days, design.baseline_seconds, design.isa_every_seconds) == (2, 20, 90)
    assert design.rules.ignored == ("stimulus*",)
    assert (first.id, first.order_on(2), second.partner) == ("007", ["busy", "calm"], "007")
    assert (first.checked_days, first.finished_days) == ([2], [1])
    assert [design.aid_of(second, name) for name in design.condition_names] == ["off", "yoked"]
    assert design.exclusion_of("007", "recordings/007/day-1", (24.5, 60)).reason == "A phone rang."
    assert not design.exclusion_of("007", "recordings/007/day-1", (0, 24.5))
    assert not design.exclusion_of("007", "recordings/007/day-1")
    assert not design.exclusion_of("p02")


def test_a_folder_made_by_hand_opens_and_can_be_carried_on(tmp_path):
    recorded(tmp_path / "p01", "p01")
    recorded(tmp_path / "p01" / "run-0002", "p01", 1.8e9 + 60)
    recorded(tmp_path / "p01" / "run-0003", "p01", 1.8e9 + 7 * DAY)
    shutil.copytree(FIXTURES / "recording-v1", tmp_path / "p02")
    shutil.copytree(FIXTURES / "session-v2", tmp_path / "p01-sessions")
    shutil.copy(FIXTURES / "model-v1.model", tmp_path / "p01.model")
    study = StudyFolder(tmp_path)
    assert [(run.name, run.person, run.day) for run in study.runs()] == [
        ("p01", "p01", 1),
        ("p01/run-0002", "p01", 1),
        ("p01/run-0003", "p01", 2),
        ("p02", "p02", 1),
    ]
    assert study.model_file("p01") == study.root / "p01.model"
    assert not study.is_set_up

    study.set_up(SET_UP)
    assert [each.orders for each in study.design.participants] == [[[], []], [[], ["B", "A"]]]


@pytest.mark.parametrize(
    "person", ["007", "1e5", "../x", "a/b", "C:\\x", "NUL", '"<b>', "=1+1", "a#b", ".", "高" * 64]
)
def test_an_id_stays_text(study, person):
    study.add_participant(person)
    assert StudyFolder(study.root).design.participants[-1].id == person
    folder = study.record_folder(person, 2)
    assert folder.resolve().parents[1] == study.root / "recordings"
    recorded(folder, person)
    assert [(run.person, run.day) for run in study.runs()] == [(person, 2)]
    assert file_name(person) != "NUL"
    assert file_name("a/b") != file_name("a_b") == "a_b"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda s: s.add_participant("P01"), "'p01' already"),
        (lambda s: s.add_participant(" "), "printable characters"),
        (lambda s: s.add_participant("p02", "nobody"), "group 'nobody'"),
        (lambda s: s.set_partner("p01", "p01"), "another listed participant"),
        (lambda s: s.exclude({"person": "p01", "reason": " "}), "needs a reason"),
        (lambda s: s.exclude({"person": "p01", "run": "x", "reason": "r"}), "has no run x"),
        (lambda s: s.set_up({"conditions": [{"name": "End"}]}), "reserved"),
        (lambda s: s.set_up({"conditions": [{"name": "A", "aid": "yoked"}]}), "adaptive"),
        (lambda s: s.set_up(SET_UP | {"ignore": ["a*"]}), "covers the condition 'A'"),
        (lambda s: s.set_up({"groups": [{"name": "a", "aid": "yoked"}]}), "Add a condition"),
        (lambda s: s.set_up({"task": "multitask"}), "at least one"),
        (lambda s: s.set_up({"day": 2}), "did you mean 'days'"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(study, change, words):
    before = (study.root / "study.toml").read_text()
    with pytest.raises(WorkloadError, match=words):
        change(study)
    assert (study.root / "study.toml").read_text() == before


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "study.toml").write_text("format = 2\nnew = 1")
    with pytest.raises(WorkloadError, match="Upgrade"):
        StudyFolder(tmp_path)


def test_an_exclusion_reopens_its_day_and_stays_in_the_file_once_restored(study):
    recorded(study.record_folder("p01", 1), "p01")
    study.mark_finished("p01", 1)
    run = "recordings/p01/day-1"
    study.exclude({"person": "p01", "run": run, "reason": "Fire alarm"})
    assert study.design.exclusion_of("p01", run, (3, 9)).scope == "run"
    assert study.design.participants[0].finished_days == []
    study.restore("p01", run)
    assert StudyFolder(study.root).design.excluded == []
    assert "Fire alarm" in (study.root / "study.toml").read_text()
    with pytest.raises(WorkloadError, match="nothing is deleted"):
        study.remove_participant("p01")


def test_a_new_set_up_keeps_recorded_days_and_edits_by_hand(study):
    recorded(study.record_folder("p01", 1), "p01")
    file = study.root / "study.toml"
    file.write_text("# Ethics 26/114\n" + file.read_text().replace('"lsl"', '"lsl:Lab"'))
    study.add_participant("p02")
    assert study.design.source == "lsl:Lab"
    three = [{"name": name} for name in "ABC"]
    study.set_up(SET_UP | {"conditions": three, "groups": [], "ignore": ["x"]})
    assert [list(map(len, each.orders)) for each in study.design.participants] == [[2, 3], [3, 3]]
    assert study.design.ignore == ["x"]
    assert file.read_text().startswith("# Ethics 26/114")
    with pytest.raises(WorkloadError, match="order of 'p01' has the condition 'B'"):
        study.set_up(SET_UP | {"conditions": three[:1]})
