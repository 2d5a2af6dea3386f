import json
import shutil
from pathlib import Path

import pytest

from calibration.experiment.aid import load_aid, load_plan, recorded_aid
from models.errors import WorkloadError

FIXTURES = Path(__file__).parents[3] / "fixtures"


@pytest.fixture
def partner(tmp_path):
    return shutil.copytree(FIXTURES / "recording-v2", tmp_path / "p#01")


def rewrite(folder, *events):
    keys = ("elapsed", "type", "value", "kind")
    lines = (json.dumps(dict(zip(keys, event, strict=False))) + "\n" for event in events)
    (folder / "events.jsonl").write_text("".join(lines))


def test_a_run_of_release_0_2_is_a_partner(partner):
    aid = load_aid(f"yoked:{partner}")
    assert aid.partner.given.changes == ((3, "engage"), (4, "unknown"))
    assert aid.partner.given.seconds == pytest.approx(16)  # with a gap of 10 s
    (block,) = load_aid(f"random:{partner}#TÂCHE, 1").blocks
    assert (block.condition, block.start) == ("tâche, 1", 4)
    recorded = recorded_aid(partner)
    assert (recorded.decided, recorded.kinds) == (None, [(0, "adaptive")])


def test_a_killed_run_lasts_to_its_last_reading(partner):
    rewrite(partner, (1, "automation", "assist"))
    assert recorded_aid(partner).given.episodes == [pytest.approx(15)]


def test_only_conditions_make_blocks_and_one_that_was_broken_off_is_none(partner):
    markers = [
        (1, "easy", "marker"), (2, "easy", "marker"), (2, "stim", "trial"), (3, "block_end", None),
        (4, "hard", "condition"), (5, "end", "abort"), (6, "end", "condition"), (7, "hard", None),
    ]  # fmt: skip
    events = [(at, "marker", label, kind) for at, label, kind in markers]
    rewrite(partner, *events, (9, "status", "offline"))
    found = tuple((b.condition, b.began, b.ended) for b in recorded_aid(partner).blocks)
    assert found == (("easy", 1, 3), ("end", 6, 7), ("hard", 7, 9))


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (shutil.rmtree, "is missing"),
        (lambda folder: (folder / "events.jsonl").unlink(), "has no events.jsonl"),
        (lambda folder: (folder / "events.jsonl").write_text('{"time": 1'), "cut short"),
        (lambda folder: (folder / "recording.json").write_text("{"), "not whole"),
        (lambda folder: rewrite(folder, (0, "status", "ok")), "never had a state"),
        (lambda folder: rewrite(folder, (1, "automation", "asist")), "damaged event"),
        (lambda folder: rewrite(folder, ("1", "automation", "assist")), "damaged event"),
    ],
)
def test_a_partner_that_cannot_serve_is_refused_by_name(partner, spoil, complaint):
    spoil(partner)
    with pytest.raises(WorkloadError, match=complaint) as refusal:
        load_plan("off", [f"hard=yoked:{partner}"])
    assert str(partner) in str(refusal.value)


def test_a_run_of_release_0_1_does_not_tell_its_states(partner):
    for name in ("recording.json", "measures.jsonl"):
        (partner / name).unlink()
    assert recorded_aid(partner) is None
    with pytest.raises(WorkloadError, match=r"release 0\.2\.0 or later"):
        load_aid(f"yoked:{partner}")


def test_a_block_that_the_partner_lacks_is_refused_with_those_it_has(partner):
    with pytest.raises(WorkloadError, match=r"no block of the condition 'hard'.*'tâche, 1'"):
        load_aid(f"yoked:{partner}#hard")
