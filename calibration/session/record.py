"""What one calibration session has done so far: the content of its session.json."""

from dataclasses import dataclass
from statistics import fmean, median
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from calibration.manifest import BASELINE
from calibration.session.protocols import LEVEL_NAMES, SessionProtocol

FORMAT_VERSION = 1
EFFORT_LEVELS = LEVEL_NAMES[3]
# The least differences between the easiest and the hardest level that count as a sign of load.
_ACCURACY_DROP = 0.05
_SLOWING_SECONDS = 0.05
_EFFORT_RISE = 1


class _Stored(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class TrialRecord(_Stored):
    onset: float  # seconds into the block's recording
    stimulus: str
    target: bool
    answer: str | None
    correct: bool
    reaction: float | None  # seconds


class BlockRecord(_Stored):
    level: str
    part: str = Field(pattern=r"^part-\d+\.vhdr$")
    start: float = Field(ge=0)
    end: float
    effort: int | None = Field(default=None, ge=1, le=9)
    trials: list[TrialRecord] = []

    @property
    def effort_level(self) -> str | None:
        return None if self.effort is None else EFFORT_LEVELS[(self.effort - 1) // 3]


@dataclass(frozen=True)
class Step:
    kind: Literal["practice", "baseline", "block"]
    level: str
    number: int  # from 1, among steps of its kind
    count: int


@dataclass(frozen=True)
class LevelPerformance:
    level: str
    task: str
    blocks: int
    accuracy: float | None  # a trial with no answer counts as wrong
    reaction: float | None  # median seconds of the right answers
    effort: float | None


class SessionRecord(_Stored):
    version: int = FORMAT_VERSION
    person: str
    protocol: SessionProtocol
    order: list[str]  # the planned blocks' levels
    channels: list[str] = []
    simulated: bool = False
    practised: int = Field(default=0, ge=0)
    blocks: list[BlockRecord] = []
    finished: bool = False  # a model was made from it

    @model_validator(mode="after")
    def _uses_the_protocols_levels(self) -> Self:
        if not {*self.order, *(b.level for b in self.task_blocks)} <= set(self.protocol.levels):
            raise ValueError("a block has a level that the protocol lacks")
        return self

    @property
    def task_blocks(self) -> list[BlockRecord]:
        return [block for block in self.blocks if block.level != BASELINE]

    @property
    def unrated(self) -> BlockRecord | None:
        return next((block for block in self.task_blocks if block.effort is None), None)

    def next_step(self) -> Step | None:
        levels = list(self.protocol.levels)
        done = len(self.task_blocks)
        if self.protocol.practice_seconds and self.practised < len(levels):
            return Step("practice", levels[self.practised], self.practised + 1, len(levels))
        if len(self.blocks) == done:
            return Step("baseline", BASELINE, 1, 1)
        if done < len(self.order):
            return Step("block", self.order[done], done + 1, len(self.order))
        return None

    def performance(self) -> list[LevelPerformance]:
        rows = []
        for level in self.protocol.levels:
            blocks = [block for block in self.blocks if block.level == level]
            trials = [trial for block in blocks for trial in block.trials]
            reactions = [t.reaction for t in trials if t.correct and t.reaction is not None]
            efforts = [block.effort for block in blocks if block.effort is not None]
            rows.append(
                LevelPerformance(
                    level,
                    self.protocol.task_name(level),
                    len(blocks),
                    fmean(trial.correct for trial in trials) if trials else None,
                    median(reactions) if reactions else None,
                    fmean(efforts) if efforts else None,
                )
            )
        return rows

    def load_check(self) -> str | None:
        """Whether the behaviour says that the load really differed. None without trials."""
        easy, *_, hard = self.performance()
        if easy.accuracy is None or hard.accuracy is None:
            return None
        if easy.accuracy < 0.5:
            return "Most answers were wrong or missing even at the easiest level: check the task."
        differences = {
            "more errors": (hard.accuracy, easy.accuracy, _ACCURACY_DROP),
            "slower answers": (easy.reaction, hard.reaction, _SLOWING_SECONDS),
            "more effort": (easy.effort, hard.effort, _EFFORT_RISE),
        }
        signs = [
            sign
            for sign, (less, more, least) in differences.items()
            if less is not None and more is not None and more - less >= least
        ]
        if not signs:
            return (
                "Errors, speed and effort were alike at all levels: the load may not have differed."
            )
        listed = " and ".join(filter(None, (", ".join(signs[:-1]), signs[-1])))
        return f"The load differed: the hardest level brought {listed}."
