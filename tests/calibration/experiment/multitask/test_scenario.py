import json
import re
from dataclasses import asdict
from pathlib import Path

import pytest

from calibration.experiment.multitask.scenario import (
    BUILT_IN,
    Condition,
    Scenario,
    load_scenario,
    write_scenario,
)
from calibration.experiment.multitask.script import DIFFICULTIES, Rates
from models.errors import WorkloadError

FIXTURES = Path(__file__).parents[3] / "fixtures"
ONE = 'order = ["a"]\n[conditions.a]\n'


def test_a_file_of_format_1_plays_as_it_always_did():
    scenario = load_scenario(str(FIXTURES / "scenario-v1.toml"))
    assert scenario.conditions["calm"].rates == DIFFICULTIES["easy"]
    assert scenario.conditions["busy"].rates == Rates(0.5, 20)
    assert scenario.conditions["busy"].aid == f"yoked:{FIXTURES / 'recording-v2'}"
    assert (scenario.tlx, scenario.pause_seconds) == (True, 5)
    scripts = [scenario.practice_script(), *map(scenario.block_script, range(3))]

    def rounded(text):
        return json.loads(text, parse_float=lambda number: round(float(number), 6))

    stored = (FIXTURES / "scenario-v1-scripts.json").read_text()
    assert rounded(json.dumps(list(map(asdict, scripts)))) == rounded(stored)


def test_a_file_of_format_2_gives_two_conditions_the_same_faults_and_drift():
    scenario = load_scenario(str(FIXTURES / "scenario-v2.toml"))
    assert scenario.block_script(1) == scenario.block_script(0) != scenario.block_script(2)
    onsets = [round(fault.onset, 3) for fault in scenario.block_script(1).faults]
    assert onsets == [1.087, 5.74, 13.288]


def test_a_block_depends_on_the_seed_and_its_repeat_but_not_on_the_order():
    def scenario(order, seed=1):
        return Scenario(order=[*order], seed=seed, conditions={"a": Condition(), "b": Condition()})

    first = scenario("aba").block_script(0)
    assert scenario("baa").block_script(1) == first
    assert scenario("aba").block_script(2).faults != first.faults
    assert scenario("aba", seed=2).block_script(0).faults != first.faults


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_written_scenario_reads_back(name, tmp_path):
    write_scenario(load_scenario(name), tmp_path / "s.toml")
    assert load_scenario(str(tmp_path / "s.toml")) == load_scenario(name)


def test_a_conditions_name_stays_text(tmp_path):
    name = 'é "x".[y] #1'
    write_scenario(Scenario(order=[name], conditions={name: Condition()}), tmp_path / "s.toml")
    assert list(load_scenario(str(tmp_path / "s.toml")).conditions) == [name]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("order = [", "not valid TOML"),
        ("[conditions.a]", "order is missing"),
        ("version = 3\n" + ONE, "newer release"),
        ("sead = 3\n" + ONE, "Unknown key 'sead' (did you mean 'seed'?)"),
        (ONE + 'dificulty = "easy"', "'conditions.a.dificulty' (did you mean 'difficulty'?)"),
        (ONE + "tlx = true", "'conditions.a.tlx' (it goes above the first table)"),
        (ONE + 'difficulty = "brutal"', "conditions.a.difficulty must be 'easy'"),
        (ONE + "faults_per_minute = 90", "conditions.a.faults_per_minute"),
        (ONE + "drift_speed = nan", "conditions.a.drift_speed"),
        (ONE + "seconds = 3", "conditions.a.seconds"),
        (ONE + 'aid = "adaptiv"', "conditions.a.aid: There is no aid 'adaptiv'"),
        (ONE + 'aid = "yoked"', "needs a partner"),
        ("practice_seconds = 5\n" + ONE, "practice_seconds: give at least 12, or 0"),
        ('order = ["b"]\n[conditions.a]', "'b' is not among the conditions, which are a"),
        (ONE + "[conditions.A]", "letter case"),
        (ONE + '[conditions."n=2"]', "'n=2' must be"),
        (ONE + "[conditions.Baseline]", "'Baseline' is reserved"),
    ],
)
def test_a_mistake_is_refused_by_name(text, named, tmp_path):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(WorkloadError, match=rf"mine\.toml.*{re.escape(named)}"):
        load_scenario(str(tmp_path / "mine.toml"))


def test_an_unknown_name_lists_the_built_in_scenarios():
    with pytest.raises(WorkloadError, match=r"no scenario 'shrot'\. Give short, demo or"):
        load_scenario("shrot")
