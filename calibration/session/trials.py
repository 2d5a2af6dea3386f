"""The order of a session's blocks, and the trials inside one."""

import itertools
import math
import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from calibration.evaluation.confounds import time_order_warnings
from calibration.manifest import Block
from calibration.session.protocols import EYE_CUE_SECONDS, SessionProtocol

# The first of each is the 0-back target. The letters do not rhyme and are not response keys.
LETTERS = ("X", "B", "H", "M", "R")
PLACES = ("top", "right", "lower-right", "lower-left", "left")
MATCH, NO_MATCH = "match", "no-match"
_MOST_SUBTRACTIONS_A_SECOND = 3


@dataclass(frozen=True)
class Trial:
    """What is shown, and whether it is an n-back match."""

    stimulus: str  # a letter, a place, the number to start from, a faulty gauge, or an eye cue
    target: bool = False


def block_order(levels: Sequence[str], repetitions: int, rng: random.Random) -> list[str]:
    """Rounds that each hold every level once, such that no level comes earlier on average.

    A round and its mirror image balance exactly. An odd count starts with the best three rounds:
    a Latin square for three levels, and within one place in total for two or four.
    """

    def imbalance(rounds: Sequence[Sequence[str]]) -> tuple[int, int]:
        sums = [sum(order.index(level) for order in rounds) for level in levels]
        repeats = sum(one[-1] == other[0] for one, other in itertools.pairwise(rounds))
        return max(sums) - min(sums), repeats

    orders = list(itertools.permutations(levels))
    rng.shuffle(orders)
    rounds: list[Sequence[str]] = []
    if repetitions % 2:
        rounds += min(itertools.product(orders[:1], orders, orders), key=imbalance)
    while len(rounds) < repetitions:
        order = rng.choice(orders)
        rounds += [order, order[::-1]]
    return [level for order in rounds for level in order]


def eye_cues(seconds: float) -> list[Trial]:
    """Equal parts of sideways saccades, vertical ones and blinks.

    Each kind comes by itself, so that its scalp pattern can be told from the others'.
    """
    each = round(seconds / EYE_CUE_SECONDS / 3)
    kinds = ("left", "right"), ("up", "down"), ("blink", "blink")
    return [Trial(pair[number % 2]) for pair in kinds for number in range(each)]


def rest_places(order: Sequence[str], n_rests: int) -> list[int]:
    """After how many blocks each recorded rest comes.

    One lies in each equal stretch of the session, after the level that rests have followed least,
    so that what lingers from one task is not learnt as rest. None follows the last block.
    """
    places: list[int] = []
    n_gaps = len(order) - 1
    edges = [math.ceil(n_gaps * number / n_rests) for number in range(1, n_rests + 1)]
    # The last stretch is the shortest, so it chooses first.
    for first, last in reversed(list(itertools.pairwise([0, *edges]))):
        followed = Counter(order[place - 1] for place in places)
        middle = (first + 1 + last) / 2
        choices = range(first + 1, last + 1)
        places.append(min(choices, key=lambda n: (followed[order[n - 1]], abs(n - middle))))
    return places[::-1]


def follows_time(order: Sequence[str]) -> bool:
    """Whether an evaluation would find these blocks' levels confounded with time."""
    blocks = [Block(Path(), "", "", start, start + 1, level) for start, level in enumerate(order)]
    return bool(time_order_warnings(blocks))


def make_trials(
    protocol: SessionProtocol, level: str, seconds: float, rng: random.Random
) -> list[Trial]:
    """Enough random trials at this level to fill so many seconds."""
    count = protocol.n_trials_at(level, seconds)
    difficulty = int(protocol.levels[level])
    if protocol.is_n_back:
        items = LETTERS if protocol.task == "verbal" else PLACES
        return _n_back(items, difficulty, count, protocol.target_share, rng)
    return [Trial(str(rng.randrange(500, 1000))) for _ in range(count)]


def _n_back(
    items: Sequence[str], n: int, count: int, share: float, rng: random.Random
) -> list[Trial]:
    """Exactly the share of targets, and no match by accident."""
    targets = set(rng.sample(range(n, count), min(count - n, max(1, round(share * count)))))
    trials: list[Trial] = []
    for place in range(count):
        matching = items[0] if n == 0 else trials[place - n].stimulus if place >= n else None
        choices = [item for item in items if (item == matching) == (place in targets)]
        trials.append(Trial(rng.choice(choices), place in targets))
    return trials


def is_correct(protocol: SessionProtocol, level: str, trial: Trial, answer: str | None) -> bool:
    """Whether the answer is right. No answer is wrong."""
    if protocol.is_n_back:
        return answer == (MATCH if trial.target else NO_MATCH)
    if protocol.task == "multitask":
        return answer == trial.stimulus
    step = int(protocol.levels[level])
    if answer is None or not answer.isdecimal():
        return False
    if step == 0:
        return answer == trial.stimulus  # at rest the number is copied, which evens out the typing
    steps, remainder = divmod(int(trial.stimulus) - int(answer), step)
    return remainder == 0 and 0 < steps <= _MOST_SUBTRACTIONS_A_SECOND * protocol.trial_seconds
