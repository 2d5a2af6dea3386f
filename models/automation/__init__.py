"""From readings to what the automation should do.

Time is the readings' own `elapsed`, never a clock, so a replay decides as the live run did.
"""

from models.automation.deciding import (
    CHANCE_REASON,
    NOT_EEG_REASON,
    UNFAMILIAR_REASON,
    UNRECOGNISED_REASON,
    Automation,
    AutomationState,
    Decision,
)
from models.automation.policy import Policy
from models.automation.replaying import Change, Replay, decide, replay

__all__ = [
    "CHANCE_REASON",
    "NOT_EEG_REASON",
    "UNFAMILIAR_REASON",
    "UNRECOGNISED_REASON",
    "Automation",
    "AutomationState",
    "Change",
    "Decision",
    "Policy",
    "Replay",
    "decide",
    "replay",
]
