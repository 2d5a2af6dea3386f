"""What a calibration session asks of a person, and for how long."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)

from calibration.experiment.multitask.script import DIFFICULTIES, SHORTEST_SECONDS
from calibration.manifest import BASELINE, EYE_CALIBRATION
from calibration.recording.labels import clean_label
from calibration.toml_files import read_toml
from models.errors import WorkloadError
from models.user_input.validation import validated

MIN_BLOCK_SECONDS = 4
_LEAST_EYE_SECONDS = 6  # two cues each for sideways, up and down, and blinks
LEAST_REPETITIONS = 3  # for a verdict on held-out blocks
EYE_CUE_SECONDS = 1.0
LEAD_IN_SECONDS = 2.0  # a fixation cross, so that the key press that starts a block is not in it
LEVEL_NAMES = {
    2: ("low", "high"),
    3: ("low", "medium", "high"),
    4: ("low", "medium", "high", "very high"),
}
# Allowances for the parts that the person paces.
_FIT_SECONDS = 20
_READING_SECONDS = 8
_RATING_SECONDS = 3
_START_SECONDS = 1
_TRAINING_SECONDS = 3

_LONGEST_MARKER = 200
Marker = Annotated[str, Field(min_length=1, max_length=_LONGEST_MARKER)]
# Many labs' markers are numbers.
MarkerOrCode = Annotated[
    Marker,
    BeforeValidator(lambda v: str(v) if type(v) is int else v),
    AfterValidator(clean_label),  # as the markers that arrive are
]


def _check_level(value: object) -> object:
    if type(value) is int or (isinstance(value, str) and 0 < len(value) <= _LONGEST_MARKER):
        return value
    raise ValueError("give a whole number or a marker's text (other keys go above [levels])")


class SessionProtocol(BaseModel):
    """The keys of a protocol file. A key that is left out means the same in every release."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    task: Literal["verbal", "spatial", "subtraction", "multitask", "markers"] = "verbal"
    # From lowest to highest: the n of n-back, the number to subtract (0 is rest), the multitask's
    # difficulty, or a marker.
    levels: dict[str, Annotated[int | str, BeforeValidator(_check_level)]] = {
        "low": 0,
        "medium": 2,
        "high": 3,
    }
    repetitions: int = Field(default=3, ge=1, le=50)  # `load_protocol` asks for 3
    block_seconds: float = Field(default=40, ge=MIN_BLOCK_SECONDS, le=1800)
    rest_seconds: float = Field(default=5, ge=0, le=600)
    recorded_rests: int = Field(default=0, ge=0, le=50)
    # A live test counts from 8 s into a rest.
    recorded_rest_seconds: float = Field(default=16, ge=12, le=600)
    baseline_seconds: float = Field(default=30, ge=MIN_BLOCK_SECONDS, le=600)
    practice_seconds: float = Field(default=16, ge=0, le=600)
    eye_seconds: float = Field(default=0, ge=0, le=300)  # of following a dot and blinking
    stimulus_ms: int = Field(default=500, ge=50, le=10_000)
    blank_ms: int = Field(default=1500, ge=50, le=10_000)
    target_share: float = Field(default=0.2, ge=0.05, le=0.5)
    trial_seconds: float = Field(default=10, ge=1, le=120)
    answer_seconds: float = Field(default=4, ge=1, le=30)
    drifting_dots: bool = False
    baseline_marker: MarkerOrCode = BASELINE
    end_marker: MarkerOrCode = "end"
    finish_marker: MarkerOrCode = "finish"

    @model_validator(mode="after")
    def _check_level_names(self) -> Self:
        if len(self.levels) not in LEVEL_NAMES:
            raise ValueError("levels: give two to four, from lowest to highest")
        for name in self.levels:
            plain = name[:1].isalnum() and name.isprintable() and name == name.strip()
            if not plain or len(name) > 40:
                raise ValueError(
                    f"levels: {name[:50]!r} must start with a letter or digit, and have at most "
                    "40 characters"
                )
        names = {name.casefold() for name in self.levels} - {BASELINE, EYE_CALIBRATION}
        if len(names) < len(self.levels):
            raise ValueError(
                f"levels: the names must differ, and none may be {BASELINE} or {EYE_CALIBRATION}"
            )
        return self

    @model_validator(mode="after")
    def _check_level_values(self) -> Self:
        if self.eye_seconds and self.task == "markers":
            raise ValueError(f"eye_seconds: with your own task, send the marker {EYE_CALIBRATION}")
        if 0 < self.eye_seconds < _LEAST_EYE_SECONDS:
            raise ValueError(f"eye_seconds: give 0 for none, or at least {_LEAST_EYE_SECONDS}")
        if self.task == "markers":
            markers = [*self.level_markers, self.end_marker, self.finish_marker]
            if len(set(markers)) < len(self.levels) + 3:
                raise ValueError("each level, the baseline, end and finish need their own marker")
            return self
        if self.drifting_dots and self.task != "subtraction":
            raise ValueError('drifting_dots: only task = "subtraction" has them')
        if self.recorded_rests >= self.n_blocks:
            raise ValueError(f"recorded_rests: at most {self.n_blocks - 1} fit between the blocks")
        if self.task == "multitask":
            return self._check_multitask()
        most = 3 if self.is_n_back else 99
        values = [v for v in self.levels.values() if isinstance(v, int) and 0 <= v <= most]
        if len(set(values)) < len(self.levels):
            raise ValueError(f"levels: each needs its own whole number from 0 to {most}")
        if self.is_n_back and values != sorted(values):
            raise ValueError("levels: list them from the easiest n-back to the hardest")
        if self.is_n_back and self.n_trials(self.block_seconds) < max(values) + 2:
            raise ValueError(f"block_seconds: too short to hold a {max(values)}-back task")
        return self

    def _check_multitask(self) -> Self:
        chosen = list(self.levels.values())
        if chosen != [name for name in DIFFICULTIES if name in chosen]:
            raise ValueError(f"levels: choose from {', '.join(DIFFICULTIES)}, in that order")
        for key in ("block_seconds", "practice_seconds"):
            if 0 < getattr(self, key) < SHORTEST_SECONDS:
                raise ValueError(f"{key}: the multitask needs at least {SHORTEST_SECONDS}")
        return self

    @property
    def is_n_back(self) -> bool:
        """Whether the task is n-back, with letters or with places."""
        return self.task in ("verbal", "spatial")

    @property
    def n_blocks(self) -> int:
        """The task blocks in a session."""
        return len(self.levels) * self.repetitions

    @property
    def level_markers(self) -> dict[str, str]:
        """The level that each of a lab's markers starts."""
        levels = {clean_label(str(marker)): level for level, marker in self.levels.items()}
        return {self.baseline_marker: BASELINE, **levels}

    @property
    def seconds_a_trial(self) -> float:
        """The seconds from one stimulus to the next."""
        if self.is_n_back:
            return (self.stimulus_ms + self.blank_ms) / 1000
        return self.trial_seconds + self.answer_seconds

    def n_trials(self, seconds: float) -> int:
        """The fewest whole trials that fill this time."""
        return math.ceil(round(seconds / self.seconds_a_trial, 6))

    def n_trials_at(self, level: str, seconds: float) -> int:
        """The trials of a practice: enough for an n-back to hold a match and a non-match."""
        least = int(self.levels[level]) + 2 if self.is_n_back else 1
        return max(least, self.n_trials(seconds))

    def task_name(self, level: str) -> str:
        """The level's task as the page names it, such as "2-back"."""
        value = self.levels[level]
        if self.task == "multitask":
            return "Multitask"  # the person's effort rating must not rest on a label
        if self.task == "subtraction":
            return f"Subtract {value}" if value else "Rest"
        return f"{value}-back" if self.is_n_back else f"marker {value}"

    @property
    def total_seconds(self) -> float:
        """How long a session takes from the fit check to the verdict, without pauses."""

        def played(level: str, seconds: float) -> float:
            if self.task == "multitask":
                return LEAD_IN_SECONDS + seconds
            return LEAD_IN_SECONDS + self.n_trials_at(level, seconds) * self.seconds_a_trial

        total = _FIT_SECONDS + LEAD_IN_SECONDS + self.baseline_seconds + _TRAINING_SECONDS
        if self.eye_seconds:
            total += _READING_SECONDS + LEAD_IN_SECONDS + self.eye_seconds
        for level in self.levels if self.task != "markers" else ():
            if self.practice_seconds:
                total += _READING_SECONDS + played(level, self.practice_seconds)
            total += self.repetitions * (played(level, self.block_seconds) + _RATING_SECONDS)
        rest = _START_SECONDS + LEAD_IN_SECONDS + self.recorded_rest_seconds
        n_pauses = self.n_blocks - 1 - self.recorded_rests  # a recorded rest replaces a pause
        return total + self.recorded_rests * rest + n_pauses * self.rest_seconds


BUILT_IN: dict[str, dict[str, Any]] = {
    "default": {},
    "quick": {
        "levels": {"low": 0, "high": 2},
        "block_seconds": 20,
        "rest_seconds": 3,
        "baseline_seconds": 20,
        "practice_seconds": 10,
    },
    "spatial": {"task": "spatial"},
    "subtraction": {"task": "subtraction"},
    "multitask": {"task": "multitask"},
    "markers": {"task": "markers"},
}
# Each built-in protocol's rests, and what makes room for them in ten minutes. Sessions of format
# version 1 ran without these.
_RESTS: dict[str, dict[str, Any]] = {
    "default": {"recorded_rests": 3, "block_seconds": 36},
    "quick": {"recorded_rests": 3, "recorded_rest_seconds": 14},
    "spatial": {"recorded_rests": 3, "block_seconds": 36},
    "subtraction": {"recorded_rests": 4},
    "multitask": {"recorded_rests": 3},
    "markers": {},
}
# Likewise the eye step, which sessions of format version 2 ran without.
_EYE_STEP: dict[str, dict[str, Any]] = {
    "default": {"eye_seconds": 18, "rest_seconds": 3, "practice_seconds": 14},
    "quick": {"eye_seconds": 12, "rest_seconds": 0, "practice_seconds": 8, "baseline_seconds": 15},
    "spatial": {"eye_seconds": 18, "rest_seconds": 3, "practice_seconds": 14},
    "subtraction": {"eye_seconds": 18},
    "multitask": {"eye_seconds": 18},
}
_TASK_DEFAULTS: dict[str, dict[str, Any]] = {
    "subtraction": {
        "levels": {"low": 0, "high": 7},
        "repetitions": 4,
        "block_seconds": 42,
        "practice_seconds": 14,
    },
    "multitask": {
        "levels": {"low": "easy", "high": "hard"},
        "repetitions": 4,
        "block_seconds": 40,
        "practice_seconds": 20,
    },
    "markers": {"levels": {name: name for name in LEVEL_NAMES[3]}},
}
_CHECK = {
    "repetitions": 3,  # with two, a real difference can seldom be told from noise
    "block_seconds": 16,
    "rest_seconds": 0,  # the rating is pause enough
    "recorded_rests": 0,
    "baseline_seconds": 20,
    "practice_seconds": 0,
    "eye_seconds": 0,
}


def load_protocol(name: str, levels: str | None = None) -> SessionProtocol:
    """A built-in protocol or a TOML file. `levels`, such as "0,1,2", replaces its levels."""
    values = _revisions(name)[-1] if name in BUILT_IN else _read_file(Path(name))
    values = _with_task_defaults(values)
    if levels is not None:
        values["levels"] = _parse_levels(levels, values.get("task"))
    protocol = validated(SessionProtocol, values, f"The protocol {name}")
    if protocol.repetitions < LEAST_REPETITIONS:
        raise WorkloadError(
            f"The protocol {name} cannot be used. repetitions: give at least {LEAST_REPETITIONS}."
        )
    return protocol


def check_protocol(calibrated: SessionProtocol, lowest: str, highest: str) -> SessionProtocol:
    """Three minutes of rest and of the easiest and hardest task, under a model's level names."""
    easiest, *_, hardest = calibrated.levels.values()
    values = calibrated.model_dump() | _CHECK | {"levels": {lowest: easiest, highest: hardest}}
    if calibrated.task == "subtraction":
        n_trials = max(1, round(_CHECK["block_seconds"] / calibrated.seconds_a_trial))
        values["block_seconds"] = max(MIN_BLOCK_SECONDS, n_trials * calibrated.seconds_a_trial)
    elif calibrated.is_n_back:
        shortest = (int(hardest) + 2) * calibrated.seconds_a_trial
        values["block_seconds"] = max(_CHECK["block_seconds"], shortest)
    return validated(SessionProtocol, values, "A check of this model")


def resumes(asked: SessionProtocol, stored: SessionProtocol) -> bool:
    """Whether asking for one protocol resumes a session that was begun with the other."""

    def built(values: dict[str, Any]) -> dict[str, Any]:
        defaults = SessionProtocol().model_dump()
        return defaults | _with_task_defaults(values) | {"levels": stored.levels}

    return asked == stored or any(
        asked.model_dump() == built(latest) and stored.model_dump() in map(built, earlier)
        for *earlier, latest in map(_revisions, BUILT_IN)
    )


def _revisions(name: str) -> list[dict[str, Any]]:
    """A built-in protocol as it was in each session format, the present one last."""
    with_rests = BUILT_IN[name] | _RESTS[name]
    return [BUILT_IN[name], with_rests, with_rests | _EYE_STEP.get(name, {})]


def _with_task_defaults(values: dict[str, Any]) -> dict[str, Any]:
    return _TASK_DEFAULTS.get(str(values.get("task")), {}) | values


def _read_file(path: Path) -> dict[str, Any]:
    if not path.suffix and not path.exists():
        raise WorkloadError(
            f"There is no protocol {str(path)!r}. Give {', '.join(BUILT_IN)} or a TOML file."
        )
    return read_toml(path)


def _parse_levels(text: str, task: object) -> dict[str, int | str]:
    items = [item.strip() for item in text.split(",")]
    if len(set(items)) == len(items) and len(items) in LEVEL_NAMES:
        if task == "markers":
            return {item: item for item in items}
        if task == "multitask":
            return dict(zip(LEVEL_NAMES[len(items)], items, strict=True))
        if all(item.isdecimal() and len(item) < 4 for item in items):
            return dict(zip(LEVEL_NAMES[len(items)], map(int, items), strict=True))
    example = "easy,hard" if task in ("markers", "multitask") else "0,1,2"
    raise WorkloadError(f"--levels needs two to four different levels, such as {example}.")
