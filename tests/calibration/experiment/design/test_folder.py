import json
import shutil
from datetime import datetime
from pathlib import Path

import pytest

from calibration.blocks.late_ratings import read_late_ratings
from calibration.blocks.tracker import track
from calibration.experiment.design.assignment import balanced_latin_square
from calibration.experiment.design.folder import StudyFolder, file_name, find_study
from calibration.recording import Marker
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
    blocks = track([Marker(0, 0, "busy"), Marker(24.5, 0, "calm")], 60).blocks
    excluded = design.excluded_blocks("007", "recordings/007/day-1", blocks)
    assert {block.start: each.reason for block, each in excluded.items()} == {24.5: "A phone rang."}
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
    (tmp_path / "study.toml").write_text("format = 3\nnew = 1")
    with pytest.raises(WorkloadError, match="Upgrade"):
        StudyFolder(tmp_path)


def test_an_exclusion_reopens_its_day_and_stays_in_the_file_once_restored(study):
    recorded(study.record_folder("p01", 1), "p01")
    study.mark_finished("p01", 1)
    run = "recordings/p01/day-1"
    study.exclude({"person": "p01", "run": run, "reason": "Fire alarm"})
    assert study.design.exclusion_of("p01", run).scope == "run"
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


def test_format_2_opens_whole():
    study = StudyFolder(FIXTURES / "study-v2")
    (person,) = study.design.participants
    assert (person.finished_days, person.given_up_on(1), person.given_up_on(2)) == ([1], ["B"], [])
    assert study.aid_seed("p01", 1) == 116033044
    assert read_late_ratings(study.record_folder("p01", 1))[24.5]["tlx_effort"] == 60


def test_a_change_to_format_1_keeps_all_else(tmp_path):
    study = StudyFolder(shutil.copytree(FIXTURES / "study-v1", tmp_path / "study"))
    before = study.design
    study.aid_seed("p02", 1)
    assert study.design.model_copy(update={"seed": None}) == before
    assert (study.root / "study.toml").read_text().startswith("format = 2\n")


def test_random_aid_has_a_seed_for_each_study_person_and_day(study, tmp_path_factory):
    other = StudyFolder(tmp_path_factory.mktemp("other"))
    other.set_up(SET_UP)
    seeds = [s.aid_seed(p, day) for s in (study, other) for p in ("p01", "p02") for day in (1, 2)]
    assert len(set(seeds)) == 8
    moved = shutil.copytree(study.root, tmp_path_factory.mktemp("moved") / "study")
    assert StudyFolder(moved).aid_seed("p01", 1) == seeds[0]


@pytest.mark.parametrize("change", [{"days": 3}, {"conditions": [{"name": n} for n in "ABC"]}])
def test_after_an_exclusion_a_new_set_up_keeps_later_days_counterbalanced(study, change):
    people = [f"p0{number}" for number in range(1, 8)]
    for person in people[1:]:
        study.add_participant(person)
    for person in people:
        recorded(study.record_folder(person, 1), person)
    study.exclude({"person": "p01", "reason": "Withdrew"})
    study.set_up(SET_UP | change)
    counted = study.design.participants[1:]
    assert all(each.order_on(2) != each.order_on(1) for each in counted)
    rows = balanced_latin_square(study.design.condition_names)
    assert sorted(each.order_on(2) for each in counted) == sorted(rows * (6 // len(rows)))


def test_another_difficulty_or_aid_leaves_orders_that_were_typed_in(study):
    file = study.root / "study.toml"
    file.write_text(file.read_text().replace('["B", "A"]', '["B", "B"]'))
    study.set_up(SET_UP | {"conditions": [{"name": "A", "aid": "off"}, {"name": "B"}]})
    assert study.design.participants[0].orders == [["A", "B"], ["B", "B"]]


def test_a_sync_programs_copies_are_named_and_do_not_count(study):
    first = study.record_folder("p01", 1)
    recorded(first, "p01")
    recorded(first / "run-0002", "p01", 1.8e9 + 600)
    copy = shutil.copytree(first, first.with_name("day-1 (1)"))
    (copy / "part-0001.eeg").write_bytes((first / "part-0001.eeg").read_bytes()[:560])
    recorded(copy / "run-0003", "p01", 1.8e9 + 3 * DAY)  # made on another computer
    shutil.copy(study.root / "study.toml", study.root / "study (conflicted copy).toml")
    shutil.copy(FIXTURES / "scenario-v1.toml", study.root / "study-scenario.toml")
    assert len(study.notices(study.runs())) == 2  # that study.toml says the same
    study.exclude({"person": "p01", "run": "recordings/p01/day-1", "reason": "False start"})
    runs = study.runs()
    assert [(run.name.removeprefix("recordings/p01/"), run.day, run.copies) for run in runs] == [
        ("day-1", 1, (copy,)),
        ("day-1/run-0002", 1, (copy / "run-0002",)),
        ("day-1 (1)/run-0003", 1, ()),
    ]
    assert [text.split(",")[0] for text in study.notices(runs)] == [
        "recordings/p01/day-1 (1) is a copy of the run recordings/p01/day-1",
        "recordings/p01/day-1 (1)/run-0002 is a copy of the run recordings/p01/day-1/run-0002",
        "study (conflicted copy).toml is another version of study.toml",
    ]


def test_a_day_ends_with_a_night_and_not_at_midnight(tmp_path):
    midnight = datetime(2027, 1, 15).timestamp()
    for name, hours in {"a": -0.5, "b": 0.5, "c": 9}.items():
        recorded(tmp_path / name, "p01", midnight + 3600 * hours)
    assert [run.day for run in StudyFolder(tmp_path).runs()] == [1, 1, 2]


def test_every_change_keeps_every_comment(study):
    study.add_participant("p02")
    study.add_participant("p03")
    recorded(study.record_folder("p01", 1), "p01")
    study.exclude({"person": "p03", "reason": "Late"})
    file = study.root / "study.toml"
    lines = file.read_text().splitlines()
    comments = [f"# {where} {n}." for n in range(len(lines)) for where in ("above", "beside")]
    comments = [c for c in comments if "above" in c or lines[int(c[9:-1])]]
    text = "".join(
        f"# above {n}.\n{line}{f' # beside {n}.' * bool(line)}\n" for n, line in enumerate(lines)
    )
    file.write_text(text + '\n[[participants]]\nid = "p04"\nchecked_days = [\n  1, # late\n]\n')
    study.mark_checked("p01", 2)
    study.mark_checked("p04", 2)
    study.mark_finished("p01", 1, without=["B"])
    study.exclude({"person": "p01", "run": "recordings/p01/day-1", "reason": "Noise"})
    study.restore("p03")
    study.add_participant("p05")
    study.set_up(SET_UP | {"days": 3, "conditions": [{"name": name} for name in "CAB"]})
    assert [each for each in (*comments, "# late") if each not in file.read_text()] == []
    study.remove_participant("p02")
    assert [c for c in comments if "above" in c and c not in file.read_text()] == []
    assert [each.id for each in study.design.participants] == ["p01", "p03", "p04", "p05"]
    assert study.design.condition_names == ["C", "A", "B"]
    assert study.design.participants[2].checked_days == [1, 2]
    assert [each.person for each in study.design.excluded] == ["p01"]


@pytest.mark.parametrize("text", ["", "# Ethics 26/114\n"])
def test_an_empty_study_file_is_not_taken_for_a_new_study(study, text):
    (study.root / "study.toml").write_text(text)
    with pytest.raises(WorkloadError, match="is empty"):
        study.add_participant("p02")
    assert (study.root / "study.toml").read_text() == text


def test_a_folder_that_was_renamed_is_not_made_anew(study, tmp_path_factory):
    moved = study.root.rename(tmp_path_factory.mktemp("elsewhere") / "study")
    with pytest.raises(WorkloadError, match="If you moved or renamed it"):
        study.add_participant("p02")
    assert not study.root.exists()
    study.root.mkdir()  # as a calibration that saves its model would
    with pytest.raises(WorkloadError, match=r"study\.toml is gone"):
        study.set_up(SET_UP)
    study.root.rmdir()
    moved.rename(study.root)
    study.add_participant("p02")
    assert len(study.design.participants) == 2


def test_an_exclusion_is_stored_once_and_one_that_fits_nothing_is_named(study):
    for _ in range(2):
        study.exclude({"person": "p01", "reason": "Withdrew"})
    assert len(study.design.exclusions) == 1
    with (study.root / "study.toml").open("a") as file:
        file.write('[[exclusions]]\nperson = "p1"\nreason = "x"\n')
        file.write('[[exclusions]]\nperson = "P01"\nrun = "gone"\nreason = "x"\n')
    study.reload()
    assert [text for _, text in study.stray_exclusions(study.runs())] == [
        "study.toml excludes 'p1', who is not in the study. Mend the ID.",
        "P01 has no run 'gone', which study.toml excludes.",
    ]


def test_a_renamed_condition_keeps_its_comments(tmp_path):
    file = tmp_path / "study.toml"
    file.write_text('[[conditions]]\nname = "a"  # the easy one\n\n[[conditions]]\nname = "b"\n')
    StudyFolder(tmp_path).set_up({"conditions": [{"name": "easy"}, {"name": "b"}]})
    assert 'name = "easy"  # the easy one' in file.read_text()
