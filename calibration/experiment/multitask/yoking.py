"""Aid that copies a partner's block fits only a block with the same faults and drift."""

import logging
from pathlib import Path

from calibration.experiment.multitask.scenario import Scenario, load_scenario
from calibration.recording.provenance import SCENARIO_NAME
from models.aid import AidPlan

logger = logging.getLogger(__name__)


def with_partners_events(scenario: Scenario, plan: AidPlan) -> Scenario:
    """The scenario in which each block that copies a partner's has that block's seed."""
    conditions = dict(scenario.conditions)
    for name in dict.fromkeys(scenario.order):
        repeats = range(scenario.order.count(name))
        seeds = [_partners_seed(scenario, plan, name, repeat) for repeat in repeats]
        if all(seeds) and conditions[name].block_seeds is None:
            conditions[name] = conditions[name].model_copy(update={"block_seeds": seeds})
    return scenario.model_copy(update={"conditions": conditions})


def _partners_seed(scenario: Scenario, plan: AidPlan, name: str, repeat: int) -> str | None:
    block = plan.copied_block(name, repeat, None if plan.rule_for(name) else plan.usual)
    if block is None or not (file := Path(block.run) / SCENARIO_NAME).is_file():
        return None  # the partner did another task
    theirs = load_scenario(str(file))
    if (copied := theirs.conditions.get(block.condition)) is None:
        return None
    own = scenario.conditions[name].rates, scenario.seconds_of(name)
    if own != (copied.rates, theirs.seconds_of(block.condition)):
        logger.warning(
            "%r has another difficulty or length than %s, so it meets other faults than the "
            "partner did.",
            name,
            block.source,
        )
    return theirs.block_seed(block.condition, block.repeat)
