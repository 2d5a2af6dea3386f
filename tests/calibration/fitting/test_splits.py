from collections import Counter
from itertools import product

import pytest

from calibration.fitting.splits import choose_levels, make_folds
from calibration.manifest import Manifest
from tests.support.blocks import block_at


@pytest.mark.parametrize(
    ("split", "group"),
    [("run", lambda b: (b.person, b.run)), ("person", lambda b: b.person), ("block", lambda b: b)],
)
def test_each_block_is_tested_once_and_never_beside_its_own_group(split, group):
    levels = ("low", "medium", "high")
    blocks = [
        block_at(place, level, person, run)
        for person, run in product("abcdefgh", "123")
        for place, level in enumerate(levels * 2)
    ]
    folds, _ = make_folds(blocks, split, levels, levels, None)
    assert Counter(block for fold in folds for block in fold.test) == Counter(blocks)
    for fold in folds:
        assert {block.level for block in fold.training} == set(levels)
        assert not set(map(group, fold.training)) & set(map(group, fold.test))


@pytest.mark.parametrize(
    ("listed", "ordered"),
    [
        (["High", "low", "medium"], ("low", "medium", "High")),
        (["2-back", "rest", "0-back"], ("rest", "0-back", "2-back")),
        (["landing", "low"], ("landing", "low")),
    ],
)
def test_levels_whose_names_say_their_order_are_put_in_it(listed, ordered):
    manifest = Manifest(tuple(block_at(*pair) for pair in enumerate(listed)))
    assert choose_levels(manifest, None) == ordered
