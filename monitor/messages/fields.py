"""The limits and field types that all messages share."""

from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    Field,
)

from models.wording import MAX_TEXT_LENGTH as MAX_TEXT_LENGTH
from models.wording import shorten as shorten

Kind = Literal["reading", "state", "signal", "event", "command", "measures"]
Message = dict[str, Any]

TOPIC_ROOT = "workload"
MAX_MESSAGE_BYTES = 256 * 1024
MAX_COMMAND_BYTES = 4096
MAX_OPERATOR_LENGTH = 64
MAX_NAME_LENGTH = 200
MAX_NOTE_LENGTH = 1000
MAX_CHANNELS = 1024
MAX_LEVELS = 64
MAX_FAULTS = 32
MAX_VALUES = 32
MAX_VALUE_NAME_LENGTH = 64
MIN_BASELINE_SECONDS = 2
MAX_BASELINE_SECONDS = 3600


def plain_operator(operator: str) -> str:
    if not 0 < len(operator) <= MAX_OPERATOR_LENGTH:
        raise ValueError(f"it must have 1 to {MAX_OPERATOR_LENGTH} characters")
    if any(character in "/+#" for character in operator):
        raise ValueError("it must not hold /, + or #, which have a meaning in MQTT topics")
    if not operator.isprintable() or operator != operator.strip():
        raise ValueError("it must be printable, with no space at either end")
    return operator


Operator = Annotated[str, Field(max_length=MAX_OPERATOR_LENGTH), AfterValidator(plain_operator)]
Name = Annotated[str, Field(max_length=MAX_NAME_LENGTH)]
Text = Annotated[str, Field(max_length=MAX_TEXT_LENGTH)]
Label = Annotated[Name, Field(min_length=1, pattern=r"^[^\x00-\x1f\x7f]+$")]
Share = Annotated[float, Field(ge=0, le=1)]
UnixTime = Annotated[float, Field(ge=0, le=1e11, description="Unix seconds")]
Powers = Annotated[list[Annotated[float, Field(ge=0)]], Field(max_length=MAX_CHANNELS)]
