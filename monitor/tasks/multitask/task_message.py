"""What the multitask's page may say."""

from typing import Annotated, Literal

from pydantic import Field

from calibration.experiment.multitask.scores import TrackingSums
from calibration.experiment.multitask.script import N_GAUGES
from monitor.tasks.steps import StepMessage


class TaskMessage(StepMessage):
    type: Literal[
        # The person's choices.
        "start", "practise", "tlx", "again",
        # The course of one attempt at a step.
        "began", "fault", "hit", "miss", "false_alarm", "tracking", "control", "isa", "unfocused",
        "ended", "stopped", "hidden", "left",
    ]  # fmt: skip
    fault: int = Field(default=0, ge=0)  # a place in the script's faults
    gauge: int = Field(default=0, ge=0, lt=N_GAUGES)
    reaction: float = Field(default=0, ge=0, le=3600)
    tracking: TrackingSums = TrackingSums()
    control: Literal["manual", "automation", "warning"] = "manual"
    rating: int | None = Field(default=None, ge=1, le=5)  # None: the question went unanswered
    tlx: dict[str, Annotated[int, Field(ge=0, le=100)]] = Field(default_factory=dict)
