import tracemalloc
from typing import Literal

import pytest
from pydantic import BaseModel, ConfigDict, Field

from models.errors import WorkloadError
from models.user_input.toml_text import parse_toml
from models.user_input.validation import validated


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n" + "a." * 40_000 + "a = 1", "line 2 has a key of over 16 parts"),
        ("[" + '"a" . ' * 40_000 + "a]", "a key of over 16 parts"),
        ("x = { " + "'a'." * 40_000 + "a = 1 }", "a key of over 16 parts"),
        ("x = '''\n\n'''\nformat = 0x" + "f" * 5000, "line 4 has a number of over 80 digits"),
        ("x = [1, -" + "9" * 5000 + "]", "a number of over 80 digits"),
        ("x = " + "[" * 5000 + "]" * 5000, "nested over 32 deep"),
        ("x = " + '"\\' * 40_000, "not valid TOML"),
        (f"[{'k' * 9000}]\n[{'k' * 9000}]", r"… \(at line 2"),
    ],
    ids=range(8),
)
def test_an_outsize_file_is_refused_in_little_memory_and_few_words(text, cause):
    tracemalloc.start()
    with pytest.raises(WorkloadError, match=cause) as refusal:
        parse_toml(text, "The file")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6
    assert len(str(refusal.value)) < 500


def test_dots_digits_and_brackets_in_text_comments_and_lists_are_no_keys():
    odd = "." * 50 + "9" * 100 + "[" * 50
    text = f'''a = "{odd}\\"{odd}" # {odd}\nb = """\n{odd}""""\nc = [{"0.5, " * 50}]\nd.e = 1'''
    values = parse_toml(text, "The file")
    assert values == {"a": f'{odd}"{odd}', "b": f'{odd}"', "c": [0.5] * 50, "d": {"e": 1}}


class Condition(BaseModel):
    model_config = ConfigDict(extra="forbid")
    name: str
    seconds: float | list[float] = Field(60)
    aid: Literal["off", "always"] = "off"


class Design(BaseModel):
    model_config = ConfigDict(extra="forbid")
    days: int = Field(1, ge=1)
    conditions: list[Condition] = Field([], max_length=2)


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"conditions": [{"name": "a"}, {}]}, "name in entry 2 of conditions is missing"),
        ({"conditions": [{"name": 3}]}, "name in entry 1 of conditions must be text"),
        (
            {"conditions": [{"name": "a", "seconds": "long"}]},
            "seconds in entry 1 of conditions must be a number; "
            "seconds in entry 1 of conditions must be a list",
        ),
        (
            {"conditions": [{"name": "a", "aid": "on"}]},
            "aid in entry 1 of conditions must be 'off' or 'always'",
        ),
        ({"conditions": [{"name": "a"}] * 3}, "conditions must have at most 2 entries"),
        ({"days": 0}, "days must be at least 1"),
        ({"dayz": 2}, "Unknown key 'dayz' (did you mean 'days'?)"),
        ({"k" * 9000: 2}, f"Unknown key '{'k' * 59}…' (the keys are days, conditions)"),
    ],
    ids=range(8),
)
def test_a_mistake_is_worded_with_the_users_own_keys(values, said):
    with pytest.raises(WorkloadError) as refusal:
        validated(Design, values, "The study")
    assert str(refusal.value) == f"The study cannot be used. {said}."
