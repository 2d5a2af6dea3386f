import json
import shutil
from pathlib import Path

import pytest

from calibration.experiment.aid import load_aid, load_plan, recorded_aid
from calibration.experiment.multitask.scenario import Scenario, write_scenario
from models.errors import WorkloadError
from tests.calibration.analysis.recorded import scripted
from tests.calibration.blocks.lab import live_run, override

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


def run_of(folder, *blocks, scenario=None):
    """A block is a condition, its aid, and the seconds after which `assist` begins. Each has 10."""
    log = [(0, "automation", "normal")]
    for number, (condition, kind, delay) in enumerate(blocks):
        start = 10 * number + 5
        log += [(start, "marker", condition), (start, "aid", kind)]
        log += [(start + delay, "automation", "assist"), (start + 9, "automation", "normal")]
        log += [(start + 10, "marker", "end")]
    scripted(folder, "p01", 1, log=[*log, (10 * len(blocks) + 6, "status", "offline")])
    if scenario:
        write_scenario(scenario_of(**scenario), folder / "scenario.toml")
    return folder


def scenario_of(**difficulties):
    conditions = {name: {"difficulty": each} for name, each in difficulties.items()}
    return Scenario.model_validate({"order": [*conditions], "conditions": conditions})


def test_a_block_that_the_partner_lacks_copies_an_adaptive_one_as_difficult(tmp_path, caplog):
    blocks = [("h-off", "off", 9), ("e-on", "adaptive", 7), ("h-on", "adaptive", 2)]
    run_of(tmp_path, *blocks, scenario={"h-off": "hard", "e-on": "easy", "h-on": "hard"})
    ours = scenario_of(**{"h-yoked": "hard", "m-yoked": "medium", "h-off": "hard"})
    plan = load_plan(f"yoked:{tmp_path}", scenario=ours)
    assert plan.usual.kind == "off"  # in the practice
    assert [plan.copied_block(name, 0).given.episodes for name in ours.order] == [[7], [2], [7]]
    assert "The aid in 'h-yoked' copies block 1 of 'h-on'" in caplog.text


def test_a_partner_with_no_block_that_fits_is_refused_before_the_run(tmp_path):
    with pytest.raises(WorkloadError, match=r"no block of 'b', and none with adaptive aid.*'a'"):
        load_plan("off", [f"b=yoked:{run_of(tmp_path / 'p01', ('a', 'always', 0))}"])
    with pytest.raises(WorkloadError, match="stopped before its first block"):
        load_aid(f"yoked:{run_of(tmp_path / 'p02', scenario={'a': 'easy'})}")
    with pytest.raises(WorkloadError, match="holds several recordings"):
        load_aid(f"yoked:{tmp_path}")


def test_an_experiments_folder_gives_the_run_after_its_false_start(tmp_path):
    first = run_of(tmp_path / "p#1" / "recording")
    repeat = run_of(first / "run-0002", ("C#@1", "adaptive", 2), ("C#@1", "adaptive", 6))
    for name in (tmp_path / "p#1", first, repeat):
        aid = load_aid(f"yoked:{name}#C#@1")
        assert [block.given.episodes for block in aid.blocks] == [[7], [3]]
        assert aid.partner.given.episodes == [7, 3]
    (second,) = load_aid(f"yoked:{repeat}#C#@1@15.2").blocks
    assert (second.repeat, second.given.episodes) == (1, [3])


def test_adaptive_aid_without_a_model_is_named_only_in_an_experiment(caplog):
    load_plan("adaptive", has_model=False)
    assert not caplog.text
    load_plan("off", ["hard=adaptive"], has_model=False)
    assert "no aid in 'hard'. Give --model." in caplog.text


@pytest.mark.parametrize("start", [{}, {1: "practice", 3: "end"}, {2: "hard"}])
def test_a_partners_false_start_is_never_copied(tmp_path, start):
    live_run(tmp_path / "p01", start, 5)
    repeat = {2: "hard", 7: override("assist"), 27: override(None), 32: "end"}
    live_run(tmp_path / "p01" / "run-0002", repeat, 35)
    plan = load_plan(f"yoked:{tmp_path}/p01", [f"hard=yoked:{tmp_path}/p01"])
    assert plan.usual.partner.given.seconds == pytest.approx(35, abs=1)
    assert plan.copied_block("hard", 0).given.share == pytest.approx(2 / 3, abs=0.03)


def test_a_partners_practice_stands_in_for_no_other_block(tmp_path, caplog):
    script = {1: "Practice", 2: override("assist"), 5: "end", 7: "hard_a", 17: "end"}
    live_run(tmp_path / "p01", script, 18, aid="adaptive")
    plan = load_plan("off", [f"*=yoked:{tmp_path}/p01"])
    copied = [plan.copied_block(name, 0).condition for name in ("hard_b", "practice")]
    assert copied == ["hard_a", "Practice"]
    assert "a block of '*' copies block 1 of 'hard_a'" in caplog.text
