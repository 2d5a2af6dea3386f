"""What the calibration page may say."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from calibration.session.store import Labels


class PageMessage(BaseModel):
    """One message. Its `type` decides which other fields count."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False, frozen=True)

    type: Literal[
        # The person's choices.
        "continue", "fit", "practise", "start", "rate", "review", "redo", "finish",
        # Those that follow a result.
        "train", "adapt", "again", "add", "monitor", "discard",
        # The course of one attempt at a step.
        "began", "stimulus", "response", "ended", "stopped", "left",
    ]  # fmt: skip
    attempt: int = 0  # 0 is whichever is running
    block: int | None = Field(default=None, ge=0)  # a place among the saved blocks
    trial: int = Field(default=0, ge=0)
    time: float = 0.0  # on the LSL clock
    answer: str | None = Field(default=None, pattern=r"^(match|no-match|[0-9]{1,4})$")
    reaction: float | None = Field(default=None, ge=0, le=3600)
    effort: int | None = Field(default=None, ge=1, le=9)
    on_target: float | None = Field(default=None, ge=0, le=1)  # at a multitask's end
    labels: Labels = "task"
