"""The order of a session's blocks, and the trials inside one."""

import itertools
import random
from collections.abc import Sequence
from dataclasses import dataclass

from calibration.session.protocols import SessionProtocol

# The first of each is the 0-back target. The letters do not rhyme and are not response keys.
LETTERS = ("X", "B", "H", "M", "R")
PLACES = ("top", "right", "lower-right", "lower-left", "left")
MATCH, NO_MATCH = "match", "no-match"
_MOST_SUBTRACTIONS_A_SECOND = 3


@dataclass(frozen=True)
class Trial:
    stimulus: str  # a letter, a place, or the number to start from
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


def make_trials(
    protocol: SessionProtocol, level: str, seconds: float, rng: random.Random
) -> list[Trial]:
    count = protocol.n_trials(seconds)
    difficulty = int(protocol.levels[level])
    if protocol.is_n_back:
        items = LETTERS if protocol.task == "verbal" else PLACES
        return _n_back(items, difficulty, max(count, difficulty + 2), protocol.target_share, rng)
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
    if protocol.is_n_back:
        return answer == (MATCH if trial.target else NO_MATCH)
    step = int(protocol.levels[level])
    if answer is None or not answer.isdecimal():
        return False
    if step == 0:
        return answer == trial.stimulus  # at rest the number is copied, which evens out the typing
    steps, remainder = divmod(int(trial.stimulus) - int(answer), step)
    return remainder == 0 and 0 < steps <= _MOST_SUBTRACTIONS_A_SECOND * protocol.trial_seconds
