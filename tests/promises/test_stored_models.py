import json
from pathlib import Path

import pytest

from models import load_model
from tests.promises.stored_models import RECIPES, read_signal

FIXTURES = Path(__file__).parents[1] / "fixtures"
STORED = [
    *(("models-v1", name) for name in RECIPES),
    ("models-v2", "default"),
    ("models-v2", "combined"),
    ("models-v3", "default"),
    ("models-v3", "eye-free"),
    ("models-v4", "default"),
]


@pytest.mark.parametrize(("folder", "recipe"), STORED)
def test_a_released_model_gives_the_readings_it_always_gave(folder, recipe):
    lines = (FIXTURES / folder / f"{recipe}-readings.jsonl").read_text().splitlines()
    stored = [json.loads(line) for line in lines]
    assert {"ok", "poor_signal"} <= {reading["status"] for reading in stored}
    assert any(reading["level"] and reading["bad_channels"] for reading in stored)
    assert any(reading["repaired"] or "hides" in str(reading["reason"]) for reading in stored)

    for then, now in zip(stored, read_signal(FIXTURES / folder, recipe), strict=True):
        for field, value in then.items():
            # The margin is for another machine's rounding, in the last published digit.
            margin = 2e-4 if field in ("quality", "repaired") else 1e-5
            assert now[field] == pytest.approx(value, abs=margin), (field, then["elapsed"])


def test_format_4_keeps_the_rivals_the_patterns_and_the_counts():
    model = load_model(FIXTURES / "models-v4" / "default.model")
    held_out = model.held_out
    assert list(held_out.rivals) == ["eyes", "muscle", "time"]
    assert held_out.patterns["alpha"]["O1"] < 0  # the simulator's alpha falls with the load
    assert (held_out.live.hard_blocks, len(model.trained_on)) == (3, 9)
