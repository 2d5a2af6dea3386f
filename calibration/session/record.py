"""What one calibration session has done so far: the content of its session.json."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from calibration.manifest import BASELINE, EYE_CALIBRATION
from calibration.session.protocols import LEVEL_NAMES, SessionProtocol
from calibration.session.trials import follows_time

FORMAT_VERSION = 4
EFFORT_LEVELS = LEVEL_NAMES[3]


class CannotRedo(Exception):
    """The message says why, as a sentence."""


class _Stored(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class TrialRecord(_Stored):
    """One stimulus, and the answer to it if there was one."""

    onset: float  # seconds into the block's recording
    stimulus: str
    target: bool
    answer: str | None
    correct: bool
    reaction: float | None  # seconds


class BlockRecord(_Stored):
    """A saved block or rest. `start` and `end` are seconds into the file `part`."""

    level: str
    part: str = Field(pattern=r"^part-\d+\.vhdr$")
    start: float = Field(ge=0)
    end: float
    effort: int | None = Field(default=None, ge=1, le=9)
    trials: list[TrialRecord] = []
    # The multitask's share of time in the circle, and what it would have been with no steering.
    on_target: float | None = Field(default=None, ge=0, le=1)
    on_target_idle: float | None = Field(default=None, ge=0, le=1)
    false_alarms: int | None = Field(default=None, ge=0)  # presses at a gauge that was normal
    eye_doubt: str | None = None  # what an eye step's EEG lacks, as a sentence

    @property
    def effort_level(self) -> str | None:
        """The level that the rating stands for; None until it is rated."""
        return None if self.effort is None else EFFORT_LEVELS[(self.effort - 1) // 3]


@dataclass(frozen=True)
class Step:
    """The next thing that the person is asked to do."""

    kind: Literal["practice", "eyes", "baseline", "rest", "block"]
    level: str
    number: int  # from 1, among steps of its kind
    count: int


class SessionRecord(_Stored):
    """A session's plan and progress."""

    version: int = FORMAT_VERSION
    person: str
    protocol: SessionProtocol
    order: list[str]  # the planned blocks' levels
    rests_after: list[int] = []  # how many task blocks precede each recorded rest
    replaces: list[int] = []  # the runs that failed, and stay out of the model from this one on
    channels: list[str] = []
    simulated: bool = False
    practised: int = Field(default=0, ge=0)
    eyes: list[BlockRecord] = []  # the eye step; a lab's own task may run it more than once
    blocks: list[BlockRecord] = []
    left_out: list[BlockRecord] = []  # those that were redone
    finished: bool = False  # a model was made from it

    @model_validator(mode="after")
    def _uses_the_protocols_levels(self) -> Self:
        if not {*self.order, *(b.level for b in self.task_blocks)} <= set(self.protocol.levels):
            raise ValueError("a block has a level that the protocol lacks")
        return self

    @property
    def task_blocks(self) -> list[BlockRecord]:
        """The saved blocks without the rests, in the order recorded."""
        return [block for block in self.blocks if block.level != BASELINE]

    @property
    def unrated(self) -> BlockRecord | None:
        """The first task block that awaits its rating."""
        return next((block for block in self.task_blocks if block.effort is None), None)

    @property
    def preliminaries(self) -> list[str]:
        """The kinds of step that are still to come before the first task block."""
        protocol = self.protocol
        due = {
            "practice": protocol.practice_seconds and self.practised < len(protocol.levels),
            "eyes": protocol.eye_seconds and not self.eyes,
            "baseline": len(self.blocks) == len(self.task_blocks),
        }
        return [kind for kind, is_due in due.items() if is_due]

    def next_step(self) -> Step | None:
        """None once all is recorded."""
        levels = list(self.protocol.levels)
        done, due = len(self.task_blocks), self.preliminaries
        if "practice" in due:
            return Step("practice", levels[self.practised], self.practised + 1, len(levels))
        if "eyes" in due:
            return Step("eyes", EYE_CALIBRATION, 1, 1)
        if "baseline" in due:
            return Step("baseline", BASELINE, 1, 1)
        n_rested = len(self.blocks) - done
        if n_rested <= sum(place <= done for place in self.rests_after):
            return Step("rest", BASELINE, n_rested, len(self.rests_after))
        if done < len(self.order):
            return Step("block", self.order[done], done + 1, len(self.order))
        return None

    def keep(self, block: BlockRecord) -> None:
        """Add a block, a rest or an eye step that was just recorded."""
        (self.eyes if block.level == EYE_CALIBRATION else self.blocks).append(block)

    @property
    def may_repeat_eyes(self) -> bool:
        """Whether the eye step is the last thing that was recorded."""
        return bool(self.eyes) and not self.blocks

    def repeat_eyes(self) -> None:
        """Leave out the eye step, which becomes the next to record."""
        self.left_out, self.eyes = self.left_out + self.eyes, []

    def redo(self, place: int) -> None:
        """Leave out `blocks[place]`. A planned task block becomes the next one to record."""
        block = self.blocks[place]
        if self.order and block.level != BASELINE:
            number = sum(earlier.level != BASELINE for earlier in self.blocks[:place])
            order = self.order.copy()
            order.insert(len(self.task_blocks) - 1, order.pop(number))
            if order != self.order and follows_time(order):
                raise CannotRedo(
                    "Redone now, that block would leave one level later than another, and "
                    "tiredness could pass for workload. Redo a block of another level first."
                )
            self.order = order
        self.left_out.append(self.blocks.pop(place))
        self.finished = False
