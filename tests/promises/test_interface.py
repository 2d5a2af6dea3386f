"""A program written against a release keeps working."""

import json
from dataclasses import make_dataclass
from pathlib import Path

import pytest

from models import Reading
from tests.promises import interface
from tests.promises.interface import breaks, describe, resolve

RELEASES = {
    file.stem: json.loads(file.read_text())
    for file in sorted((Path(__file__).parents[1] / "fixtures").glob("interface-*.json"))
}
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


@pytest.fixture(params=RELEASES)
def released(request):
    return RELEASES[request.param]


def test_names_keep_their_paths_and_signatures(released):
    now = {path: describe(resolve(path)) for path in released["python"]}
    assert breaks(released["python"], now) == []


def test_the_packages_export_the_public_names_and_their_types(released):
    types = {f"{path.split('.')[0]}.{path.split('.')[-1]}": path for path in EXPORTED_TYPES}
    for export, path in (released["exports"] | types).items():
        assert export in interface.exported_paths()
        assert resolve(export) is resolve(path)


def test_a_source_of_ones_own_needs_no_further_method(released):
    assert describe(resolve("monitor.Source")) == released["python"]["monitor.sources.base.Source"]


def test_commands_and_flags(released):
    assert breaks(released["commands"], interface.describe_commands()) == []


def test_routes(released):
    assert breaks(released["routes"], interface.describe_routes()) == []


def test_topics_and_message_fields(released):
    assert breaks(released["messages"], interface.describe_messages()) == []


def test_a_reading_gives_every_field_of_its_message(released):
    fields = released["messages"]["workload/OPERATOR/reading"]["reading"]["fields"]
    assert set(fields) <= set(Reading(elapsed=0, status="baseline", model="m").to_dict())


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
