"""Every message the monitor sends or takes, its limits, and its MQTT topic.

The files in `schemas/` are made from these models: `python -m monitor.messages schemas`.
"""

import json
import sys
from pathlib import Path
from typing import Annotated, Any, Literal, Self, cast, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_validator,
)

from calibration.recording.markers import RATING_RANGES
from models.automation import AutomationState
from models.errors import WorkloadError

Kind = Literal["reading", "state", "signal", "event", "command", "measures"]
Message = dict[str, Any]

TOPIC_ROOT = "workload"
MAX_MESSAGE_BYTES = 256 * 1024
MAX_COMMAND_BYTES = 4096
MAX_OPERATOR_LENGTH = 64
MAX_NAME_LENGTH = 200
MAX_TEXT_LENGTH = 2000
MAX_NOTE_LENGTH = 1000
MAX_CHANNELS = 1024
MAX_LEVELS = 64
MAX_FAULTS = 32
MAX_VALUES = 32
MAX_VALUE_NAME_LENGTH = 64
MIN_BASELINE_SECONDS = 2
MAX_BASELINE_SECONDS = 3600


def _plain_operator(operator: str) -> str:
    if not 0 < len(operator) <= MAX_OPERATOR_LENGTH:
        raise ValueError(f"it must have 1 to {MAX_OPERATOR_LENGTH} characters")
    if any(character in "/+#" for character in operator):
        raise ValueError("it must not hold /, + or #, which have a meaning in MQTT topics")
    if not operator.isprintable() or operator != operator.strip():
        raise ValueError("it must be printable, with no space at either end")
    return operator


Operator = Annotated[str, Field(max_length=MAX_OPERATOR_LENGTH), AfterValidator(_plain_operator)]
Name = Annotated[str, Field(max_length=MAX_NAME_LENGTH)]
Text = Annotated[str, Field(max_length=MAX_TEXT_LENGTH)]
Label = Annotated[Name, Field(min_length=1, pattern=r"^[^\x00-\x1f\x7f]+$")]
Share = Annotated[float, Field(ge=0, le=1)]
UnixTime = Annotated[float, Field(ge=0, le=1e11, description="Unix seconds")]
Powers = Annotated[list[Annotated[float, Field(ge=0)]], Field(max_length=MAX_CHANNELS)]


class _Published(BaseModel):
    # Later releases add fields, so a subscriber passes over those it does not know.
    model_config = ConfigDict(strict=True, allow_inf_nan=False, extra="ignore")


class ReadingMessage(_Published):
    """One window's result. Unless `status` is ok, level, index and probabilities are null."""

    version: Literal[1] = Field(alias="schema")
    operator: Operator
    seq: int = Field(ge=0, le=2**53)
    time: UnixTime
    elapsed: float = Field(ge=0, description="Seconds of signal since the start")
    status: Literal["ok", "baseline", "poor_signal", "no_signal", "no_model"]
    level: Name | None
    index: Share | None
    probabilities: Annotated[dict[Name, Share], Field(max_length=MAX_LEVELS)] | None
    quality: Share
    bad_channels: list[Name] = Field(max_length=MAX_CHANNELS)
    repaired: Share
    model: Name = Field(description="The model's ID; empty if there is none")
    reason: Text | None = None
    warnings: list[Name] = Field([], max_length=16, description="Reasons to trust the level less")
    baseline_remaining: float | None = Field(None, ge=0, description="Seconds")

    @model_validator(mode="after")
    def _has_a_level_only_when_ok(self) -> Self:
        results = (self.level, self.index, self.probabilities)
        if any((result is None) == (self.status == "ok") for result in results):
            raise ValueError("level, index and probabilities are given when status is ok, only")
        return self


class LiveSummary(_Published):
    """What the default policy decided on data that the model had not seen."""

    auc: Share | None = None
    assist: dict[Name, Share] = Field({}, max_length=MAX_LEVELS, description="At each level")
    assist_at_rest: Share | None = None
    seconds_to_assist: float | None = Field(None, ge=0)
    false_assists_per_hour: float | None = Field(None, ge=0)


class ModelSummary(_Published):
    """The model in use and how well it did on data it had not seen."""

    id: Name
    levels: list[Name] = Field(max_length=MAX_LEVELS, description="From lowest to highest")
    recipe: Name | None = None
    accuracy: Share | None = None
    chance: Share | None = None
    verdict: Name | None = None
    summary: Text | None = None
    live: LiveSummary | None = None


class PolicySummary(_Published):
    """The thresholds and delays in force."""

    assist_above: Share
    engage_below: Share
    hysteresis: Share
    dwell_seconds: float = Field(ge=0)
    cooldown_seconds: float = Field(ge=0)
    allow_chance_model: bool = False
    # The defaults are what a monitor that does not send these fields does.
    min_assist_seconds: float = Field(default=0.0, ge=0)
    allow_unfamiliar: bool = True
    cooldown_delays_assist: bool = True


class StateMessage(_Published):
    """The current status, level and automation state. Sent on each change, and retained."""

    status: Literal["ok", "baseline", "poor_signal", "no_signal", "no_model", "offline"]
    level: Name | None
    automation: AutomationState = "unknown"
    time: UnixTime | None = None
    operator: Operator | None = None
    reason: Text | None = Field(None, description="Why there is no level")
    automation_reason: Text | None = None
    override: bool = Field(False, description="A person set the automation state")
    model: ModelSummary | None = None
    commands: bool = Field(False, description="The monitor takes commands over MQTT")
    simulated: bool = Field(False, description="The EEG is simulated")
    instance: Name | None = Field(None, description="Differs for each run of a monitor")
    warnings: list[Name] = Field([], max_length=16, description="The warnings of the last 5 s")
    recording: bool = Field(False, description="The EEG is being recorded")
    replay: bool = Field(False, description="The EEG comes from a recording")
    policy: PolicySummary | None = None
    faults: dict[Name, Text] = Field({}, max_length=MAX_FAULTS, description="Reason by part")

    @model_validator(mode="after")
    def _has_a_level_only_when_ok(self) -> Self:
        if self.level is not None and self.status != "ok":
            raise ValueError("level is null unless status is ok")
        return self


class SignalMessage(_Published):
    """Each electrode's quality and band powers over the last window. No raw EEG."""

    time: UnixTime
    channels: list[Name] = Field(max_length=MAX_CHANNELS)
    quality: list[Share] = Field(max_length=MAX_CHANNELS)
    faults: list[Name | None] = Field(max_length=MAX_CHANNELS)
    bands: dict[Name, Powers] = Field(max_length=16, description="µV² for each channel")

    @model_validator(mode="after")
    def _has_one_value_a_channel(self) -> Self:
        lengths = {len(self.quality), len(self.faults), *map(len, self.bands.values())}
        if lengths != {len(self.channels)}:
            raise ValueError("quality, faults and each band need one value for each channel")
        return self


class MeasuresMessage(_Published):
    """The standard measures of the last 2 s. One is null if its electrodes are absent or bad."""

    time: UnixTime
    elapsed: float = Field(ge=0, description="Seconds of signal since the start")
    quality: Share
    frontal_theta: float | None = Field(description="µV²")
    parietal_alpha: float | None = Field(description="µV²")
    theta_alpha_ratio: float | None
    engagement: float | None = Field(description="beta / (alpha + theta)")
    theta_negativity: float | None = Field(description="µV")
    blink_rate: float | None = Field(description="Blinks a minute")
    muscle: float | None = Field(description="µV")
    frontal_theta_corrected: float | None = Field(default=None, description="µV², without the eyes")
    theta_alpha_ratio_corrected: float | None = None
    engagement_corrected: float | None = None
    theta_negativity_corrected: float | None = Field(default=None, description="µV")
    eye_activity_vertical: float | None = Field(default=None, description="µV")
    eye_activity_horizontal: float | None = Field(default=None, description="µV")


class EventMessage(_Published):
    """Something that happened, and why."""

    time: UnixTime
    type: Name = Field(
        description="automation, decided, aid, level, status, warnings, marker, note, value, "
        "baseline, fault, recovered or notice"
    )
    value: Name | None
    reason: Text | None = None
    automation: AutomationState | None = Field(None, description="The state after this event")
    elapsed: float | None = Field(None, ge=0, description="`elapsed` of the last reading")
    duration: float | None = Field(None, ge=0, description="Seconds, for a marker that lasts")
    kind: Name | None = Field(None, description="Of a marker, such as trial; of aid, ran_out")
    number: float | None = Field(None, description="Of a value, whose name is in `value`")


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


Command = Annotated[
    BaselineCommand
    | MarkerCommand
    | ConditionCommand
    | EndCommand
    | TrialCommand
    | NoteCommand
    | ValuesCommand
    | AidCommand
    | OverrideCommand,
    Field(discriminator="command"),
]

_ADAPTERS: dict[Kind, TypeAdapter[Any]] = {
    "reading": TypeAdapter(ReadingMessage),
    "state": TypeAdapter(StateMessage),
    "signal": TypeAdapter(SignalMessage),
    "event": TypeAdapter(EventMessage),
    "command": TypeAdapter(Command),
    "measures": TypeAdapter(MeasuresMessage),
}


def parse(kind: Kind, payload: bytes) -> Message:
    """An untrusted payload as a message with every known field and no other."""
    limit = MAX_COMMAND_BYTES if kind == "command" else MAX_MESSAGE_BYTES
    if len(payload) > limit:
        raise WorkloadError(f"The {kind} has {len(payload)} bytes, and the limit is {limit}.")
    try:
        message = _ADAPTERS[kind].validate_json(payload)
    except ValidationError as error:
        problem = error.errors(include_input=False)[0]
        place = ".".join(str(part) for part in problem["loc"])
        detail = f"{place}: {problem['msg']}" if place else problem["msg"]
        raise WorkloadError(f"The {kind} is not valid ({shorten(detail, 300)}).") from None
    return cast(Message, message.model_dump(by_alias=True))


def encode(message: Message) -> bytes:
    return json.dumps(message, allow_nan=False, separators=(",", ":")).encode()


def shorten(text: str, limit: int = MAX_TEXT_LENGTH) -> str:
    return text if len(text) <= limit else text[: limit - 1] + "…"


def check_operator(operator: str) -> str:
    """The ID, if it makes exactly one level of a topic."""
    try:
        return _plain_operator(operator)
    except ValueError as error:
        raise WorkloadError(
            f"The operator ID {shorten(operator, 80)!r} cannot be used: {error}. "
            "Choose one like --operator desk-4."
        ) from None


def topic(operator: str, kind: Kind) -> str:
    return f"{TOPIC_ROOT}/{check_operator(operator)}/{kind}"


def every_operator(kind: Kind) -> str:
    """The topic filter for this kind of message from all operators."""
    return f"{TOPIC_ROOT}/+/{kind}"


def split_topic(name: str) -> tuple[str, Kind] | None:
    """The operator and the kind of message, or None if the topic is not one of ours."""
    parts = name.split("/")
    if len(parts) != 3 or parts[0] != TOPIC_ROOT or parts[2] not in _ADAPTERS:
        return None
    try:
        return _plain_operator(parts[1]), parts[2]
    except ValueError:
        return None


def json_schema(kind: Kind) -> dict[str, Any]:
    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **_ADAPTERS[kind].json_schema(),
        "title": f"{TOPIC_ROOT}/<operator>/{kind}",
    }
    results = {"reading": ("level", "index", "probabilities"), "state": ("level",)}.get(kind)
    if results:
        schema["if"] = {"properties": {"status": {"not": {"const": "ok"}}}}
        schema["then"] = {"properties": {name: {"type": "null"} for name in results}}
    return schema


def write_schemas(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for kind in get_args(Kind):
        text = json.dumps(json_schema(kind), indent=2, ensure_ascii=False)
        (folder / f"{kind}.schema.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    write_schemas(Path(sys.argv[1]))
