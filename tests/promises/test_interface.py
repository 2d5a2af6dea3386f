"""A program written against a release keeps working."""

import json
from dataclasses import make_dataclass
from pathlib import Path

import pytest

from models import Reading
from tests.promises import interface
from tests.promises.interface import breaks, describe, resolve

RELEASED = json.loads((Path(__file__).parents[1] / "fixtures" / "interface-0.1.0.json").read_text())
EXPORTED_TYPES = [
    "models.model.HeldOut",
    "models.recipe.Recipe",
    "calibration.block.Block",
    "calibration.manifest.Manifest",
    "calibration.recording.Marker",
    "calibration.recording.Recording",
    "calibration.results.Evaluation",
    "calibration.results.RecipeResult",
    "calibration.sweep.Sweep",
    "monitor.automation.Automation",
    "monitor.automation.Decision",
    "monitor.automation.Policy",
    "monitor.sources.base.Chunk",
    "monitor.sources.base.Source",
    "monitor.sources.base.SourceEnded",
    "monitor.sources.base.SourceUnavailable",
    "monitor.sources.base.StreamInfo",
]


@pytest.mark.parametrize("path", RELEASED["python"])
def test_a_name_keeps_its_path_and_signature(path):
    assert breaks(RELEASED["python"][path], describe(resolve(path))) == []


def test_the_packages_export_the_public_names_and_their_types():
    types = {f"{path.split('.')[0]}.{path.split('.')[-1]}": path for path in EXPORTED_TYPES}
    for export, path in (RELEASED["exports"] | types).items():
        assert export in interface.exported_paths()
        assert resolve(export) is resolve(path)


def test_a_source_of_ones_own_needs_no_further_method():
    released = RELEASED["python"]["monitor.sources.base.Source"]
    assert describe(resolve("monitor.Source")) == released


def test_commands_and_flags():
    assert breaks(RELEASED["commands"], interface.describe_commands()) == []


def test_routes():
    assert breaks(RELEASED["routes"], interface.describe_routes()) == []


def test_topics_and_message_fields():
    assert breaks(RELEASED["messages"], interface.describe_messages()) == []


def test_a_reading_gives_every_field_of_its_message():
    released = RELEASED["messages"]["workload/OPERATOR/reading"]["reading"]["fields"]
    assert set(released) <= set(Reading(elapsed=0, status="baseline", model="m").to_dict())


@pytest.mark.parametrize(
    ("changed", "is_break"),
    [
        (lambda a, b=1, d=0, *, c=2, e=0: None, False),
        (lambda a=0, b=1, c=2: None, False),
        (lambda a, d=0, b=1, *, c=2: None, True),
        (lambda a, b=5, *, c=2: None, True),
        (lambda a, b, *, c=2: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, /, b=1, *, c=2: None, True),
        (lambda x, b=1, *, c=2: None, True),
        (lambda a, b=1: None, True),
        (lambda a, b=1, *, c=2, d: None, True),
    ],
)
def test_the_check_tells_a_break_from_an_addition(changed, is_break):
    released = describe(lambda a, b=1, *, c=2: None)
    assert bool(breaks(released, describe(changed))) == is_break


def test_the_check_sees_fields_change_places():
    one, other = (describe(make_dataclass("Pair", names)) for names in ("ab", "ba"))
    assert "parameters a position was 0, and is 1" in breaks(one, other)
