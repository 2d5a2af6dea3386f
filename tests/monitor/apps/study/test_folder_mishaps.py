"""Copies, exclusions and hand edits in a study's folder, as the page and the report take them."""

import shutil

import pytest

from calibration import report_study
from calibration.experiment.design.folder import StudyFolder
from tests.calibration.blocks.lab import live_run
from tests.monitor.apps.study.desks import SET_UP, recorded

pytestmark = pytest.mark.usefixtures("no_figures")

DAY_1 = {"person": "p06", "run": "recordings/p06/day-1", "text": "asleep"}


def reported(folder, out):
    study = report_study(folder, out)
    return study, [(row["person"], row["condition"]) for row in study.block_rows()]


def first_day(desk):
    desk.obey({"action": "refresh"})
    return desk.overview["people"][0]["days"][0]


@pytest.mark.parametrize("copy", ["backup", "recordings/p06/old"])
def test_a_copy_brings_no_excluded_run_back(desk, tmp_path_factory, copy):
    root, elsewhere = desk.study.root, tmp_path_factory.mktemp("elsewhere")
    recorded(desk, "p06", "A", "B")
    recorded(desk, "p06", "B", day=2)
    shutil.copytree(root if copy == "backup" else root / DAY_1["run"], elsewhere / "copy")
    (elsewhere / "copy").rename(root / copy)
    desk.obey({"action": "exclude", **DAY_1})
    study, blocks = reported(root, elsewhere)
    assert [condition for _, condition in blocks if condition != "baseline"] == ["B"]
    assert "is a copy of" in " ".join(study.warnings)
    assert first_day(desk)["done"] == 0


def test_a_backup_with_a_shorter_name_does_not_undo_an_exclusion(desk, tmp_path_factory):
    lab = tmp_path_factory.mktemp("lab")
    recorded(desk, "p06", "A")
    recorded(desk, "p06", "B", day=2)
    shutil.copytree(desk.study.root, lab / "bak")
    desk.obey({"action": "exclude", **DAY_1})
    shutil.copytree(desk.study.root, lab / "study")
    assert ("p06", "A") not in reported(lab, tmp_path_factory.mktemp("report"))[1]


def test_excluding_a_copy_by_hand_leaves_the_run(desk):
    run = recorded(desk, "p06", "A")
    shutil.copytree(run.folder, run.folder.with_name("day-1 (1)"))
    with (desk.study.root / "study.toml").open("a") as file:
        file.write(
            f'\n[[exclusions]]\nperson = "p06"\nrun = "{DAY_1["run"]} (1)"\nreason = "twice"'
        )
    text = (desk.study.root / "study.toml").read_text()
    (desk.study.root / "study.toml").write_text(text.replace("exclusions = []", ""))
    assert first_day(desk)["done"] == 1
    assert "only a copy" in " ".join(desk.overview["notices"])


def test_an_excluded_run_is_no_departure_from_the_order(desk, tmp_path_factory):
    for condition in desk.study.design.participants[0].order_on(1):
        recorded(desk, "p06", condition)
    desk.obey({"action": "exclude", **DAY_1})
    study, _ = reported(desk.study.root, tmp_path_factory.mktemp("report"))
    assert "order" not in " ".join(w for w in study.warnings if w.startswith("p06, day 1"))


@pytest.mark.parametrize("in_groups", [True, False])
def test_a_restored_partner_gives_the_yoked_conditions_back(tmp_path, in_groups):
    yoked = {"conditions": [{"name": "A"}, {"name": "B", "aid": "yoked"}], "groups": []}
    set_up, study = SET_UP | ({} if in_groups else yoked), StudyFolder(tmp_path)
    study.set_up(set_up)
    for person in ("p06", "p07"):
        study.add_participant(person)
    study.exclude({"person": "p06", "reason": "by mistake"})
    study.set_up(set_up | {"days": 3})
    study.restore("p06")
    own = study.design.participant("p07")
    assert (own.partner, list(map(sorted, own.orders))) == ("p06", [["A", "B"]] * 3)


def test_a_finished_day_ticks_only_what_is_recorded(desk):
    run = recorded(desk, "p06", "A")
    desk.study.mark_finished("p06", 1)  # as release 0.3.0 did
    description = run.folder / "recording.json"
    description.write_text(description.read_text().replace('"0.4.0"', '"0.3.0"'))
    assert first_day(desk)["done"] == 1
    shutil.rmtree(run.folder)
    assert first_day(desk)["done"] == 0


def test_a_run_in_other_letter_case_is_the_listed_persons(desk):
    live_run(desk.study.record_folder("p06", 1), {1: "A", 5: "end"}, 6, person="P06")
    assert first_day(desk)["done"] == 1
    assert [row["id"] for row in desk.overview["people"]] == ["p06", "p07"]


def test_adaptive_aid_without_a_model_is_named(tmp_path):
    study = StudyFolder(tmp_path)
    for aid, n_notices in ((None, 0), ("adaptive", 1)):
        study.set_up({"protocol": "none", "conditions": [{"name": "A", "aid": aid}]})
        assert len(study.notices([])) == n_notices
