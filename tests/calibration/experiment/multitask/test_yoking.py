from calibration.experiment.multitask.scenario import Condition, Scenario, write_scenario
from calibration.experiment.multitask.yoking import with_partners_events
from models.aid import Aid, AidPlan, Partner, StateSeries
from models.aid.plan import PartnerBlock

HARD = Condition(difficulty="hard")


def yoked_to(folder, scenario, condition):
    folder.mkdir()
    write_scenario(scenario, folder / "scenario.toml")
    states = StateSeries.of([], 120)
    blocks = tuple(PartnerBlock(condition, states, str(folder), repeat) for repeat in range(2))
    return AidPlan(by_condition={"copy": Aid("yoked", Partner(str(folder), states, blocks))})


def test_a_yoked_block_meets_the_faults_and_drift_of_the_block_that_it_copies(tmp_path, caplog):
    first = Scenario(seed=7, order=["adaptive"] * 2, conditions={"adaptive": HARD})
    own = Scenario(order=["copy", "off", "copy"], conditions={"copy": HARD, "off": HARD})
    second = with_partners_events(own, yoked_to(tmp_path / "p1", first, "adaptive"))
    assert own.block_script(0) != first.block_script(0) != first.block_script(1)
    assert [second.block_script(n) for n in (0, 2)] == [first.block_script(n) for n in (0, 1)]
    assert second.block_script(1) == own.block_script(1)
    third = with_partners_events(own, yoked_to(tmp_path / "p2", second, "copy"))
    assert third.block_script(2) == first.block_script(1)
    assert caplog.text == ""


def test_a_yoked_block_of_another_difficulty_is_named(tmp_path, caplog):
    first = Scenario(order=["adaptive"] * 2, conditions={"adaptive": HARD})
    own = Scenario(order=["copy"], conditions={"copy": Condition(difficulty="easy")})
    with_partners_events(own, yoked_to(tmp_path / "p1", first, "adaptive"))
    assert "'copy' has another difficulty or length than block 1 of 'adaptive'" in caplog.text
