import random
from dataclasses import asdict

import pytest

from calibration.session.behaviour import doubt_about, load_check, performance
from calibration.session.protocols import check_protocol, load_protocol
from calibration.session.record import BlockRecord, SessionRecord, TrialRecord
from calibration.session.trials import is_correct, make_trials

DEFAULT = load_protocol("default")
ORDER = ["low", "medium", "high", "high", "medium", "low", "medium", "low", "high"]


def block(level, answer, rng, effort=5, protocol=DEFAULT):
    """`answer(trial, level, rng)` gives the key and the reaction time."""
    trials = []
    for trial in make_trials(protocol, level, protocol.block_seconds, rng):
        key, reaction = answer(trial, level, rng)
        right = is_correct(protocol, level, trial, key)
        trials.append(
            TrialRecord(onset=0, answer=key, correct=right, reaction=reaction, **asdict(trial))
        )
    return BlockRecord(
        level=level, part="part-1.vhdr", start=0, end=1, effort=effort, trials=trials
    )


def session(answer, seed=0, efforts=None):
    rng = random.Random(seed)
    blocks = [block(level, answer, rng, (efforts or {}).get(level, 5)) for level in ORDER]
    return SessionRecord(person="ann", protocol=DEFAULT, order=ORDER, blocks=blocks)


def working(slips=(0.03, 0.03), seconds=(0.5, 0.5)):
    """Someone who does the task, with these slips and times at the other and the hardest level."""

    def answer(trial, level, rng):
        hard = level == "high"
        says_match = trial.target != (rng.random() < slips[hard])
        return "match" if says_match else "no-match", rng.gauss(seconds[hard], 0.1)

    return answer


def silent(trial, level, rng):
    return None, None


def one_key(key):
    return lambda trial, level, rng: (key, 0.9 if level == "high" else 0.4)


def coin(trial, level, rng):
    return rng.choice(["match", "no-match"]), 0.5


def test_behaviour_is_summed_up_by_level():
    record = session(one_key("no-match"), efforts={"low": 2})
    low, _, high = performance(record)
    assert (low.task, low.blocks, low.effort, low.reaction) == ("0-back", 3, 2, 0.4)
    assert (high.accuracy, high.reaction) == (pytest.approx(14 / 18), 0.9)


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (silent, "No answers"),
        (one_key("no-match"), "14 of 18 right, with 0 of 4 matches"),
        (one_key("match"), "guessing: 4 of 18"),
        (lambda trial, *_: ("match", 0.5) if trial.target else (None, None), "Only 4 of 18"),
    ],
)
def test_a_block_that_was_not_done_is_doubted(answer, said):
    assert said in doubt_about(block("high", answer, random.Random(0)), DEFAULT)


def test_guessing_is_mostly_caught_and_honest_work_mostly_passes():
    def doubted(answer):
        blocks = (block("high", answer, random.Random(seed)) for seed in range(200))
        return sum(bool(doubt_about(one, DEFAULT)) for one in blocks) / 200

    assert doubted(coin) > 0.9
    assert doubted(working(slips=(0, 0.15))) < 0.1
    assert doubted(working(slips=(0, 0))) == 0


@pytest.mark.parametrize(("short_by", "doubted"), [(21, False), (20, True)])
def test_a_subtraction_block_is_doubted_if_no_answer_is_on_the_series(short_by, doubted):
    protocol = load_protocol("subtraction")
    answer = lambda trial, *_: (str(int(trial.stimulus) - short_by), 1.0)  # noqa: E731
    assert (
        bool(doubt_about(block("high", answer, random.Random(0), 5, protocol), protocol)) == doubted
    )


@pytest.mark.parametrize("answer", [silent, one_key("no-match"), one_key("match"), coin])
def test_a_steady_beat_never_shows_that_the_load_differed(answer):
    for seed in range(10):
        assert load_check(session(answer, seed, {"low": 1, "high": 9})).finding == "not_done"


def test_giving_up_at_the_hardest_level_is_not_load():
    assert load_check(session(working(slips=(0, 0.5)))).finding == "given_up"


@pytest.mark.parametrize(
    ("answer", "efforts", "signs"),
    [
        (working(slips=(0, 0.28)), {}, "more errors"),
        (working(seconds=(0.5, 0.7)), {}, "slower answers"),
        (working(seconds=(0.5, 0.7)), {"high": 7}, "slower answers and more effort"),
    ],
)
def test_real_differences_are_named(answer, efforts, signs):
    assert load_check(session(answer, 1, efforts)).text.endswith(f"brought {signs}.")


def test_equal_loads_seldom_seem_to_differ():
    answer = working(slips=(0.1, 0.1))
    findings = [load_check(session(answer, seed)).finding for seed in range(100)]
    assert findings.count("differed") <= 5


def test_a_check_is_too_short_to_doubt_the_load_but_shows_a_task_not_done():
    protocol, order = check_protocol(DEFAULT, "low", "high"), ["low", "high"] * 3

    def found(answer, seed):
        rng = random.Random(seed)
        blocks = [block(level, answer, rng, protocol=protocol) for level in order]
        record = SessionRecord(person="a", protocol=protocol, order=order, blocks=blocks)
        return load_check(record, is_short=True)

    assert sum(found(working(slips=(0.03, 0.15)), seed) is None for seed in range(100)) >= 90
    assert found(one_key("no-match"), 0).finding == "not_done"


def test_the_multitask_is_judged_by_its_gauges_and_its_tracking():
    protocol = load_protocol("multitask")

    def played(level, n_hits, on_target, **more):
        trials = [
            TrialRecord(onset=0, stimulus="1", target=True, answer=a, correct=bool(a), reaction=1)
            for a in ["1"] * n_hits + [None] * (10 - n_hits)
        ]
        times = {"part": "part-1.vhdr", "start": 0, "end": 1}
        return BlockRecord(
            level=level, trials=trials, on_target=on_target, effort=5, **times, **more
        )

    assert doubt_about(played("high", 6, 0.5), protocol) is None
    assert "Only 3 of 10" in doubt_about(played("high", 3, 0.5), protocol)
    assert "only 10% of the time" in doubt_about(played("high", 10, 0.1), protocol)
    for neglect, words in (
        ({"on_target_idle": 0.45}, "45% with no steering"),
        ({"false_alarms": 30}, "a normal gauge was pressed"),
    ):
        blocks = [played("low", 10, 0.5, **neglect), played("high", 10, 0.3, **neglect)] * 4
        record = SessionRecord(person="ann", protocol=protocol, order=[], blocks=blocks)
        assert words in doubt_about(blocks[0], protocol).lower()
        assert load_check(record).finding == "not_done" and words in load_check(record).text
    careful = played("low", 10, 0.9, on_target_idle=0.9, false_alarms=4)
    assert doubt_about(careful, protocol) is None
    for on_target, finding in ((0.6, "differed"), (0.9, "unproven")):
        blocks = [played("low", 9, 0.9), played("high", 9, on_target)] * 4
        check = load_check(SessionRecord(person="ann", protocol=protocol, order=[], blocks=blocks))
        assert (check.finding, "worse tracking" in check.text) == (finding, on_target < 0.9)
