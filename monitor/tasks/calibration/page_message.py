"""What the calibration page may say."""

from typing import Literal

from pydantic import Field

from calibration.session.store import Labels
from monitor.tasks.cued_steps import TimedMessage


class PageMessage(TimedMessage):
    type: Literal[
        # The person's choices.
        "continue", "fit", "practise", "eyes", "start", "rate", "review", "redo", "finish",
        # Those that follow a result.
        "train", "adapt", "again", "add", "monitor", "discard",
        # The course of one attempt at a step.
        "began", "stimulus", "response", "false_alarm", "ended", "stopped", "hidden", "left",
    ]  # fmt: skip
    block: int | None = Field(default=None, ge=0)  # a place among the saved blocks
    answer: str | None = Field(default=None, pattern=r"^(match|no-match|[0-9]{1,4})$")
    reaction: float | None = Field(default=None, ge=0, le=3600)
    effort: int | None = Field(default=None, ge=1, le=9)
    # At a multitask's end, as in `BlockRecord`.
    on_target: float | None = Field(default=None, ge=0, le=1)
    on_target_idle: float | None = Field(default=None, ge=0, le=1)
    labels: Labels = "task"
