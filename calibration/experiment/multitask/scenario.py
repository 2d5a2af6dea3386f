"""A scenario file: the conditions of an experiment with the multitask, and their order."""

import random
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomlkit
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from calibration.experiment.multitask.script import (
    DIFFICULTIES,
    MOST_FAULTS_PER_MINUTE,
    SHORTEST_SECONDS,
    Rates,
    Script,
    make_script,
)
from calibration.manifest import BASELINE
from calibration.recording.labels import clean_label
from calibration.recording.markers import OWN_MARKER_PREFIX
from calibration.toml_files import read_toml
from models.aid import split_aid
from models.errors import WorkloadError
from models.files import expanded, write_atomically
from models.user_input.validation import validated

FORMAT_VERSION = 2
_LONGEST_NAME = 64

_Seconds = Annotated[float, Field(ge=SHORTEST_SECONDS, le=7200)]


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Condition(_Keys):
    """One table under `conditions`. A rate that is given replaces that of the difficulty."""

    difficulty: Literal["easy", "medium", "hard"] = "medium"
    drift_speed: float | None = Field(default=None, ge=0.02, le=0.8)
    faults_per_minute: float | None = Field(default=None, gt=0, le=MOST_FAULTS_PER_MINUTE)
    seconds: _Seconds | None = None
    aid: str | None = None  # None leaves it to the run's settings
    # The seed of the faults and drift of each of its blocks in turn, in place of the scenario's.
    block_seeds: list[str] | None = Field(default=None, min_length=1, max_length=200)

    @field_validator("aid")
    @classmethod
    def _check_aid(cls, aid: str | None) -> str | None:
        try:
            split_aid("adaptive" if aid is None else aid)
        except WorkloadError as error:
            raise ValueError(str(error)) from None
        return aid

    @property
    def rates(self) -> Rates:
        """How hard the tasks are."""
        given = self.model_dump(include={"drift_speed", "faults_per_minute"}, exclude_none=True)
        return replace(DIFFICULTIES[self.difficulty], **given)


class Scenario(_Keys):
    """The keys of a scenario file. A key that is left out means the same in every release."""

    version: Literal[1, 2] = 2
    seed: int = 1
    order: list[str] = Field(min_length=1, max_length=200)
    block_seconds: _Seconds = 120
    practice_seconds: float = Field(default=40, ge=0, le=7200)
    pause_seconds: float = Field(default=10, ge=0, le=3600)
    warning_seconds: float = Field(default=3, ge=1, le=10)
    isa_every_seconds: float = Field(default=60, ge=0, le=7200)
    tlx: bool = False
    conditions: dict[str, Condition]

    @field_validator("practice_seconds", "isa_every_seconds")
    @classmethod
    def _check_off_or_long_enough(cls, seconds: float) -> float:
        if 0 < seconds < SHORTEST_SECONDS:
            raise ValueError(f"give at least {SHORTEST_SECONDS}, or 0 for none")
        return seconds

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for name in self.conditions:
            plain = name.isprintable() and name == clean_label(name) and not {*"=*"} & {*name}
            if not (plain and 0 < len(name) <= _LONGEST_NAME):
                raise ValueError(
                    f"conditions: {name[:80]!r} must be 1 to {_LONGEST_NAME} printable characters, "
                    "with no = or * and no space at either end"
                )
            if name.casefold() == BASELINE or name.casefold().startswith(OWN_MARKER_PREFIX):
                raise ValueError(f"conditions: the name {name!r} is reserved, so choose another")
        if len({name.casefold() for name in self.conditions}) < len(self.conditions):
            raise ValueError("conditions: the names must differ in more than their letter case")
        for name in self.order:
            if name not in self.conditions:
                raise ValueError(
                    f"order: {name[:80]!r} is not among the conditions, which are "
                    f"{', '.join(self.conditions) or 'none'}"
                )
        return self

    @property
    def aid_rules(self) -> tuple[str, ...]:
        """The aid of each played condition that has its own, as `--aid-for` takes it."""
        aids = {name: self.conditions[name].aid for name in self.order}
        return tuple(f"{name}={aid}" for name, aid in aids.items() if aid)

    def seconds_of(self, condition: str) -> float:
        """How long a block of this condition lasts."""
        return self.conditions[condition].seconds or self.block_seconds

    def block_script(self, place: int) -> Script:
        """The script of `order[place]`. A condition's nth block is the same in every order."""
        name = self.order[place]
        seed = self.block_seed(name, self.order[:place].count(name))
        return self._script(self.conditions[name].rates, self.seconds_of(name), seed)

    def block_seed(self, condition: str, repeat: int) -> str:
        """The seed of the block that follows `repeat` others of its condition."""
        own = self.conditions[condition].block_seeds
        return own[repeat % len(own)] if own else f"{self.seed}/block/{repeat}/{condition}"

    def practice_script(self) -> Script:
        """The practice, at the medium difficulty."""
        return self._script(DIFFICULTIES["medium"], self.practice_seconds, f"{self.seed}/practice")

    def _script(self, rates: Rates, seconds: float, seed: str) -> Script:
        return make_script(
            rates,
            seconds,
            random.Random(seed),
            isa_every_seconds=self.isa_every_seconds,
            warning_seconds=self.warning_seconds,
        )


BUILT_IN: dict[str, dict[str, Any]] = {
    "short": {
        "order": ["easy-off", "hard-adaptive", "hard-off", "easy-adaptive"],
        "block_seconds": 60,
        "tlx": True,
        "conditions": {
            f"{difficulty}-{aid}": {"difficulty": difficulty, "aid": aid}
            for difficulty in ("easy", "hard")
            for aid in ("off", "adaptive")
        },
    },
    "demo": {
        "order": ["easy", "hard"],
        "practice_seconds": 0,
        "pause_seconds": 0,
        "conditions": {
            "easy": {"difficulty": "easy", "seconds": 25},
            "hard": {"difficulty": "hard", "seconds": 60},
        },
    },
}


def load_scenario(name: str) -> Scenario:
    """A built-in scenario or a TOML file. A partner's folder counts from the file's own."""
    path, subject = Path(name), f"The scenario {name}"
    if name in BUILT_IN:
        return validated(Scenario, BUILT_IN[name], subject)
    if not path.suffix and not path.exists():
        raise WorkloadError(
            f"There is no scenario {name!r}. Give {', '.join(BUILT_IN)} or a TOML file."
        )
    values = read_toml(path)
    if type(version := values.get("version")) is int and version > FORMAT_VERSION:
        raise WorkloadError(f"{path} is from a newer release. Update eeg-workload-monitor.")
    scenario = validated(Scenario, values, subject)
    for key, condition in scenario.conditions.items():
        kind, partner = split_aid(condition.aid or "adaptive")
        if partner:
            aid = f"{kind}:{path.absolute().parent / expanded(partner)}"
            scenario.conditions[key] = condition.model_copy(update={"aid": aid})
    return scenario


def write_scenario(scenario: Scenario, path: Path) -> None:
    """Write a file that `load_scenario` reads."""
    values = scenario.model_dump(exclude_none=True) | {"version": FORMAT_VERSION}
    write_atomically(path, tomlkit.dumps(values).encode())
