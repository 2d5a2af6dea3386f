"""The messages that the monitor sends."""

from typing import Annotated, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    model_validator,
)

from models.automation import AutomationState
from monitor.messages.fields import (
    MAX_CHANNELS,
    MAX_FAULTS,
    MAX_LEVELS,
    Name,
    Operator,
    Powers,
    Share,
    Text,
    UnixTime,
)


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
    false_assists: int | None = Field(None, ge=0, description="The count behind that rate")
    easy_seconds: float | None = Field(None, ge=0, description="The time behind that rate")
    hard_blocks: int | None = Field(None, ge=0, description="Those that began outside assist")
    hard_blocks_assisted: int | None = Field(None, ge=0, description="Those that reached it")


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
    handover: bool = Field(False, description="The monitor takes the command person")
    person: Name | None = Field(None, description="Who is at the desk, if that is published")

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
    contact: list[Annotated[int, Field(ge=0, le=4)] | None] | None = Field(
        None,
        max_length=MAX_CHANNELS,
        description="The headset's own grade of each channel: 0 no contact, 1 bad, 2 fair, 4 good",
    )
    battery: float | None = Field(None, ge=0, le=100, description="The headset's charge in percent")

    @model_validator(mode="after")
    def _has_one_value_a_channel(self) -> Self:
        lengths = {len(self.quality), len(self.faults), *map(len, self.bands.values())}
        lengths |= set() if self.contact is None else {len(self.contact)}
        if lengths != {len(self.channels)}:
            raise ValueError(
                "quality, faults, contact and each band need one value for each channel"
            )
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
        description="automation, why, decided, aid, level, status, warnings, marker, note, "
        "value, baseline, person, fault, recovered or notice"
    )
    value: Name | None
    reason: Text | None = None
    automation: AutomationState | None = Field(None, description="The state after this event")
    elapsed: float | None = Field(None, ge=0, description="`elapsed` of the last reading")
    duration: float | None = Field(None, ge=0, description="Seconds, for a marker that lasts")
    kind: Name | None = Field(
        None, description="Of a marker, such as trial; of aid, ran_out; of automation, override"
    )
    number: float | None = Field(None, description="Of a value, whose name is in `value`")
