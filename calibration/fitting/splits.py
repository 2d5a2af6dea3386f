"""Ways to hold data out. All keep whole blocks together: there is no shuffled split."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace

from calibration.arguments import check_names
from calibration.manifest import BASELINE, Block, Manifest
from calibration.manifest.block import run_of
from models.errors import WorkloadError
from models.model import MAX_LEVELS

SPLITS = ("run", "person", "block")
DEFAULT_PERSON_FOLDS = 6
_KNOWN_ORDERS = (
    ["rest", "very low", "low", "easy", "medium", "high", "hard", "very high"],
    ["rest", *(f"{n}-back" for n in range(10))],
)


@dataclass(frozen=True)
class Fold:
    name: str
    training: tuple[Block, ...]
    test: tuple[Block, ...]


def choose_levels(manifest: Manifest, levels: Sequence[str] | None) -> tuple[str, ...]:
    """The levels from lowest to highest, in the manifest's spelling."""
    check_names("levels", levels)
    present = list(dict.fromkeys(b.level for b in manifest.blocks if b.level != BASELINE))
    spelling = {level.casefold(): level for level in present}
    chosen = (
        in_known_order(present) or present
        if levels is None
        else [spelling.get(n.strip().casefold(), n) for n in levels]
    )
    for level in chosen:
        if level.casefold() == BASELINE:
            raise WorkloadError(
                "'baseline' marks the rest reference and is never a level. Leave it out."
            )
        if level not in present:
            raise WorkloadError(
                f"The manifest has no block at the level {level!r}. "
                f"Choose among: {', '.join(present)}."
            )
        if chosen.count(level) > 1 or len(level) > 100:
            raise WorkloadError(
                f"Name the level {level[:100]!r} once, and in at most 100 characters."
            )
    if not 2 <= len(chosen) <= MAX_LEVELS:
        raise WorkloadError(
            f"A model needs 2 to {MAX_LEVELS} levels, and there are {len(chosen)}: "
            f"{', '.join(chosen[:20]) or 'none'}. Add blocks at another level, or pick levels "
            "with --levels."
        )
    return tuple(chosen)


def in_known_order(levels: Sequence[str]) -> list[str] | None:
    """The levels in a known order, such as low to high, if their names give one."""
    for order in _KNOWN_ORDERS:
        if all(level.casefold() in order for level in levels):
            return sorted(levels, key=lambda level: order.index(level.casefold()))
    return None


def choose_blocks(
    manifest: Manifest, people: Sequence[str] | None, runs: Sequence[str] | None
) -> Manifest:
    """The manifest with only these people and runs. None stands for all."""
    blocks = manifest.blocks
    for column, wanted in (("person", people), ("run", runs)):
        present = list(dict.fromkeys(getattr(block, column) for block in blocks))
        if absent := [name for name in wanted or () if name not in present]:
            raise WorkloadError(
                f"The manifest has no {column} {absent[0]!r}. Choose among: {', '.join(present)}."
            )
        blocks = tuple(b for b in blocks if not wanted or getattr(b, column) in wanted)
    return replace(manifest, blocks=blocks)


def in_time_order(blocks: Sequence[Block]) -> list[Block]:
    """By time within a file. Runs and files go by their start if known, or else as listed."""
    undated = {block.person for block in blocks if block.started is None}
    people = {person: n for n, person in enumerate(dict.fromkeys(b.person for b in blocks))}
    listed = blocks
    if len(undated) < len(people):
        listed = sorted(blocks, key=lambda b: (people[b.person], b.person in undated or b.started))
    places: dict[Hashable, int] = {}
    for block in listed:
        places.setdefault(run_of(block), len(places))
        places.setdefault(block.file, len(places))
    return sorted(blocks, key=lambda b: (places[run_of(b)], places[b.file], b.start))


def strictest_groups(blocks: Sequence[Block], at_most: int) -> tuple[str, list[set[Block]]]:
    """Split by person, else run, else block: the first that trains each fold on every level."""
    levels = {block.level for block in blocks}
    for split, groups in (
        ("person", _deal(blocks, lambda block: block.person, at_most)),
        ("run", _deal(blocks, run_of, at_most)),
        ("block", _repetitions(blocks, at_most)),
    ):
        if groups and all({b.level for b in blocks if b not in g} == levels for g in groups):
            return split, groups
    return "none", []


def folds_of(groups: Sequence[set[Block]], blocks: Sequence[Block], name: str) -> list[Fold]:
    return [
        Fold(
            f"{name} {place} of {len(groups)}",
            tuple(block for block in blocks if block not in group),
            tuple(block for block in blocks if block in group),
        )
        for place, group in enumerate(groups, 1)
    ]


def make_folds(
    blocks: Sequence[Block],
    split: str,
    levels: Sequence[str],
    test_levels: Sequence[str],
    at_most: int | None,
) -> tuple[list[Fold], list[str]]:
    """The folds, and a warning for what could not be held out.

    `run` and `block` train a model for each person; `person` trains on the other people.
    """
    if split not in SPLITS:
        raise WorkloadError(
            f"There is no split called {split!r}. Choose run, person or block. Shuffled windows "
            "are not offered, because they give figures that collapse in live use."
        )
    if split == "person":
        groups = _deal(blocks, lambda block: block.person, at_most or DEFAULT_PERSON_FOLDS)
        candidates = folds_of(groups, blocks, "people")
    else:
        candidates = []
        for person in dict.fromkeys(block.person for block in blocks):
            own = [block for block in blocks if block.person == person]
            limit = at_most or len(own)
            groups = _deal(own, run_of, limit) if split == "run" else _repetitions(own, limit)
            candidates += folds_of(groups, own, f"{person}, {split}")
    folds, skipped = [], []
    for fold in candidates:
        training = tuple(block for block in fold.training if block.level in levels)
        test = tuple(block for block in fold.test if block.level in test_levels)
        if {block.level for block in training} != set(levels):
            skipped.append(fold.name)
        elif test:
            folds.append(Fold(fold.name, training, test))
    if not folds:
        need = {
            "run": "a person with two or more runs, each level in at least two of them",
            "person": "two or more people, each level in at least two of them",
            "block": "a person with two or more blocks of each level",
        }
        others = " or ".join(f"--split {other}" for other in SPLITS if other != split)
        raise WorkloadError(f"--split {split} needs {need[split]}. Record more, or try {others}.")
    warnings = (
        [f"Not tested, since the training side lacks a level: {'; '.join(skipped)}."]
        if skipped
        else []
    )
    return folds, warnings


def _deal(
    blocks: Sequence[Block], key: Callable[[Block], Hashable], at_most: int
) -> list[set[Block]]:
    """Assign the people or runs to at most so many groups, in turn."""
    places = {name: place for place, name in enumerate(dict.fromkeys(map(key, blocks)))}
    n_groups = min(at_most, len(places))
    return [{b for b in blocks if places[key(b)] % n_groups == n} for n in range(n_groups)]


def _repetitions(blocks: Sequence[Block], at_most: int) -> list[set[Block]]:
    """The first blocks of every level together, then the next, and so on."""
    counts = Counter(block.level for block in blocks)
    n_groups = min(at_most, *counts.values())
    seen: Counter[str] = Counter()
    groups = defaultdict(set)
    for block in in_time_order(blocks):
        groups[seen[block.level] * n_groups // counts[block.level]].add(block)
        seen[block.level] += 1
    return list(groups.values())
