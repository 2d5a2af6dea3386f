import pytest

from models.aid import (
    AID_KINDS,
    Aid,
    AidPlan,
    Allocator,
    Partner,
    PartnerBlock,
    StateSeries,
    split_aid,
)
from models.automation import Automation, Policy
from models.errors import WorkloadError
from models.reading import Reading

POLICY = Policy(dwell_seconds=1, cooldown_seconds=0)
GIVEN = StateSeries.of(
    [(2, "normal"), (5, "assist"), (8, "engage"), (14, "assist"), (16, "normal")], 20
)
PARTNER = Partner(
    "p01",
    GIVEN,
    (
        PartnerBlock("Hard", GIVEN.between(4, 10), "p01", difficulty="hard"),
        PartnerBlock("easy", GIVEN.between(10, 13), "p01", difficulty="easy"),
        PartnerBlock("hard", GIVEN.between(13, 20), "p01", 1, difficulty="hard"),
    ),
)


class Run:
    """Feeds an allocator two readings a second."""

    def __init__(self, kind="adaptive", *, seed=0, **by_condition):
        plan = AidPlan(aid(kind), {name: aid(each) for name, each in by_condition.items()}, seed)
        self.allocator, self.now = Allocator(POLICY, None, plan), 0.0

    def play(self, seconds, index=0.5):
        """What was given, with time counted from now."""
        start, states = self.now, [(0.0, self.allocator.decision.state)]
        for _ in range(round(2 * seconds)):
            self.now += 0.5
            states.append((self.now - start, self.allocator.update(reading(self.now, index)).state))
        return StateSeries.of(states, seconds)


def aid(kind):
    if isinstance(kind, Aid):
        return kind
    return Aid(kind, PARTNER if kind in ("yoked", "random") else None)


def reading(elapsed, index):
    status = "no_signal" if index is None else "ok"
    return Reading(elapsed=elapsed, status=status, index=index, model="")


@pytest.mark.parametrize("kind", AID_KINDS)
def test_the_policy_decides_as_it_would_alone_whatever_is_given(kind):
    allocator, alone = Run(kind).allocator, Automation(POLICY)
    allocator.override("engage")
    seen = set()
    for step, index in enumerate([0.9] * 6 + [None] * 2 + [0.5] * 6 + [0.1] * 6):
        assert allocator.update(reading(step / 2, index)).state == "engage"
        assert allocator.decided == alone.update(reading(step / 2, index))
        seen.add(allocator.decided.state)
    assert len(seen) == 4


def test_inverted_assists_at_a_low_index_and_needs_a_level():
    run = Run("inverted")
    assert [run.play(3, index).at(3) for index in (0.1, 0.9, None)] == [
        "assist",
        "engage",
        "unknown",
    ]


@pytest.mark.parametrize("index", [None, 0.0, 1.0])
def test_the_other_controls_do_not_depend_on_the_level(index):
    assert Run("off").play(20, index).changes == ((0, "normal"),)
    assert Run("always").play(20, index).changes == ((0, "assist"),)
    assert Run("yoked").play(20, index) == PARTNER.given
    assert sorted(Run("random").play(20, index).episodes) == [2, 3]


def test_random_aid_follows_its_seed():
    first, again, other = (Run("random", seed=seed).play(20) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("kind", ["yoked", "random"])
def test_after_a_shorter_partner_there_is_no_aid_and_that_is_said_once(kind):
    run = Run(Aid(kind, Partner("p02", StateSeries.of([(0, "assist")], 4))))
    assert run.play(10, 0.9).at(5) == "normal"
    (ended,) = [change for change in run.allocator.take_changes() if change.ran_out]
    assert ended.elapsed == 4.5
    assert "p02, ends after 4 s" in ended.reason


def test_a_condition_has_its_own_aid_until_it_ends():
    run = Run("adaptive", **{"*_B": "off", "[x]?": "always"})
    given = []
    for condition in ("hard_a", "hard_b", None, "x1"):
        run.allocator.enter(condition)
        given.append(run.play(3, 0.9).at(3))
    assert given == ["assist", "normal", "assist", "assist"]
    changes = [(change.elapsed, change.kind) for change in run.allocator.take_changes()]
    assert changes == [(0, "adaptive"), (3, "off"), (6, "adaptive")]
    (warning,) = run.allocator.warnings
    assert "condition '[x]?'" in warning and "'hard_a', 'hard_b', 'x1'" in warning


def test_a_yoked_block_repeats_the_partners_block_of_that_condition_and_number():
    run = Run("off", hard="yoked")
    run.play(7)
    for start, end in ((4, 10), (13, 20), (4, 10)):
        run.allocator.enter("hard")
        assert run.play(end - start) == PARTNER.given.between(start, end)
        run.allocator.enter(None)


def test_a_yoked_block_of_another_condition_takes_the_named_block_or_the_first():
    run = Run("off", other="yoked", named=Aid("yoked", PARTNER, PARTNER.blocks_of("easy")))
    run.play(7)
    run.allocator.enter("other")
    assert run.play(6) == GIVEN.between(4, 10)
    run.allocator.enter("named")
    assert run.play(3) == GIVEN.between(10, 13)


def test_a_partner_without_blocks_gives_the_whole_run():
    run = Run("off", hard=Aid("yoked", Partner("p02", GIVEN)))
    run.play(7)
    run.allocator.enter("hard")
    assert run.play(20) == GIVEN


def test_the_repeat_of_a_cut_block_gets_the_same_aid():
    run = Run("off", hard="yoked")
    run.allocator.enter("hard")
    run.play(2)
    run.allocator.enter("hard", after_cut=True)
    assert run.play(6) == GIVEN.between(4, 10)


def test_a_run_that_is_yoked_as_a_whole_keeps_its_time_through_the_blocks():
    run = Run("yoked", easy="off")
    for condition in ("hard", "easy", "hard"):
        run.play(4)
        run.allocator.enter(condition)
    assert run.play(8) == PARTNER.given.between(12, 20)


@pytest.mark.parametrize("is_before_the_marker", [True, False])
def test_a_command_counts_from_the_blocks_start_on_either_side_of_the_marker(is_before_the_marker):
    run = Run()
    run.play(7)
    if is_before_the_marker:
        run.allocator.command(aid("yoked"))
        run.play(1)
    run.allocator.enter("hard")
    run.play(0.5)
    if not is_before_the_marker:
        run.allocator.command(aid("yoked"))
    assert run.play(5.5) == PARTNER.given.between(4.5, 10)


def test_a_command_holds_in_later_blocks_except_those_with_their_own_aid():
    run = Run("adaptive", easy="off")
    run.allocator.command(aid("always"))
    given = []
    for condition in ("hard", "easy", None):
        run.allocator.enter(condition)
        given.append(run.play(2).at(2))
    assert given == ["assist", "normal", "assist"]


def test_in_an_experiment_the_reason_is_the_same_for_every_kind():
    run = Run(**{kind: kind for kind in AID_KINDS})
    reasons = set()
    for kind in AID_KINDS:
        run.allocator.enter(kind)
        run.play(3, 0.9)
        reasons.add(run.allocator.decision.reason)
    assert len(reasons) == 1
    plain = Run()
    plain.play(3, 0.9)
    assert "index is 0.90" in plain.allocator.decision.reason


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("sham", "no aid 'sham'"), ("yoked", "Give yoked:DIR"), ("off:p01", "takes no partner")],
)
def test_a_misspelt_aid_is_refused(text, complaint):
    with pytest.raises(WorkloadError, match=complaint):
        split_aid(text)


def test_a_windows_folder_keeps_its_drive():
    assert split_aid(r"Yoked:C:\study\p01") == ("yoked", r"C:\study\p01")
