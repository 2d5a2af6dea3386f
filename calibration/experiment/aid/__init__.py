"""The aid in recordings: what a run was given, a partner to repeat, and a replay under a plan."""

from calibration.experiment.aid.blocks import AidByBlock
from calibration.experiment.aid.partners import load_aid, load_plan
from calibration.experiment.aid.recorded import RecordedAid, recorded_aid
from calibration.experiment.aid.replaying import AidedReplay, replay_with_aid

__all__ = [
    "AidByBlock",
    "AidedReplay",
    "RecordedAid",
    "load_aid",
    "load_plan",
    "recorded_aid",
    "replay_with_aid",
]
