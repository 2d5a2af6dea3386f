"""The public path of the automation, which evaluations and reports use too."""

from models.automation import Automation, Change, Decision, Policy, Replay, replay

__all__ = ["Automation", "Change", "Decision", "Policy", "Replay", "replay"]
