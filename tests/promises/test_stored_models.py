import json
from pathlib import Path

import pytest

from tests.promises.stored_models import RECIPES, read_signal

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "models-v1"


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_released_model_gives_the_readings_it_always_gave(recipe):
    lines = (VERSION_1 / f"{recipe}-readings.jsonl").read_text().splitlines()
    stored = [json.loads(line) for line in lines]
    assert {"ok", "poor_signal"} <= {reading["status"] for reading in stored}
    assert any(reading["level"] and reading["bad_channels"] for reading in stored)
    assert any(reading["repaired"] for reading in stored)

    for then, now in zip(stored, read_signal(VERSION_1, recipe), strict=True):
        for field, value in then.items():
            # The margin is for another machine's rounding, in the last published digit.
            margin = 2e-4 if field in ("quality", "repaired") else 1e-5
            assert now[field] == pytest.approx(value, abs=margin), (field, then["elapsed"])
