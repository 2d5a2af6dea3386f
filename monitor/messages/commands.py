"""The commands that the monitor takes."""

from typing import Annotated, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    field_validator,
)

from calibration.recording.markers import RATING_RANGES
from monitor.messages.fields import (
    MAX_BASELINE_SECONDS,
    MAX_NOTE_LENGTH,
    MAX_VALUE_NAME_LENGTH,
    MAX_VALUES,
    MIN_BASELINE_SECONDS,
    Label,
    Text,
    shorten,
)


class _Command(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, extra="forbid")


class BaselineCommand(_Command):
    """Take a new rest baseline, starting now."""

    command: Literal["baseline"]
    seconds: float | None = Field(None, ge=MIN_BASELINE_SECONDS, le=MAX_BASELINE_SECONDS)


class MarkerCommand(_Command):
    """Mark this moment as a task's marker would. In a report it starts a condition."""

    command: Literal["marker"]
    label: Label


class ConditionCommand(_Command):
    """Start a condition, whatever its name. It ends the one before."""

    command: Literal["condition"]
    label: Label


class EndCommand(_Command):
    """End the running condition."""

    command: Literal["end"]
    abort: bool = Field(False, description="The block was broken off: leave it out of reports")


class TrialCommand(_Command):
    """Mark a stimulus or a response. The running condition goes on."""

    command: Literal["trial"]
    label: Label


class NoteCommand(_Command):
    """Keep a remark with its time. The running condition goes on."""

    command: Literal["note"]
    text: str = Field(min_length=1, max_length=MAX_NOTE_LENGTH, pattern=r"\S")


class ValuesCommand(_Command):
    """Record named numbers, such as a task's performance or a rating. A null is left out."""

    command: Literal["values"]
    values: dict[str, float | None] = Field(min_length=1, max_length=MAX_VALUES)

    @field_validator("values")
    @classmethod
    def _are_named_and_in_range(cls, values: dict[str, float | None]) -> dict[str, float | None]:
        for name, number in values.items():
            is_plain = name.isprintable() and name == name.strip()
            if not (is_plain and 0 < len(name) <= MAX_VALUE_NAME_LENGTH):
                raise ValueError(
                    f"the name {shorten(name, 80)!r} must be 1 to {MAX_VALUE_NAME_LENGTH} "
                    "printable characters, with no space at either end"
                )
            if name in RATING_RANGES and number is not None:
                low, high = RATING_RANGES[name]
                if not low <= number <= high:
                    raise ValueError(f"{name} is {number:g}, and must be from {low} to {high}")
        return values


class AidCommand(_Command):
    """Change the control condition, until the next such command."""

    command: Literal["aid"]
    aid: Text = Field(description="adaptive, off, always, inverted, yoked:DIR or random:DIR")


class OverrideCommand(_Command):
    """Hold the automation state; null hands it back to the policy."""

    command: Literal["override"]
    state: Literal["assist", "normal", "engage"] | None


class PersonCommand(_Command):
    """Hand the desk to this person: their model, a new baseline and a new recording."""

    command: Literal["person"]
    id: Label = Field(description="The name of a model in the folder of --models")


Command = Annotated[
    BaselineCommand
    | MarkerCommand
    | ConditionCommand
    | EndCommand
    | TrialCommand
    | NoteCommand
    | ValuesCommand
    | AidCommand
    | OverrideCommand
    | PersonCommand,
    Field(discriminator="command"),
]
