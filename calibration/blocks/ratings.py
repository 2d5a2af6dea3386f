"""Which block a NASA-TLX rating is about.

It is the block that ended last, unless the task sends each rating just before the block's end.
A rating that comes while a block runs is therefore held until that block is over.
"""

from calibration.blocks.block import RunBlock
from calibration.recording import Marker

_JUST_BEFORE_SECONDS = 2.0


class TlxOwners:
    """`strays` takes the names of ratings that fit no block."""

    def __init__(self, strays: list[str]) -> None:
        self._strays = strays
        self.is_of_earlier = False  # a study's page said so of the ratings in the running block
        self._held: list[Marker] = []
        self._task: RunBlock | None = None  # the last that ended and that one would rate
        self._task_before: RunBlock | None = None
        self._latest: RunBlock | None = None  # the last that ended, of any kind
        self._early: dict[str, Marker] = {}  # what `_task` got before its end

    def take(self, rating: Marker, *, in_block: bool) -> None:
        if in_block:
            self._held.append(rating)
            return
        if self._task and (early := self._early.pop(rating.label, None)):
            del self._task.values[rating.label]  # so that one was a late answer after all
            self._give(early, self._task_before)
        if self._task and self._task is self._latest and rating.value is not None:
            self._task.values.setdefault(rating.label, []).append(rating.value)
        else:
            self._give(rating, self._task, self._latest)

    def end(self, block: RunBlock, *, is_listed: bool) -> None:
        """A task's block is over. One that `--level` or the study leaves out is not listed."""
        before, is_task = self._task, self._is_task(block, is_listed)
        early = {}
        for rating in self._held:
            is_own = is_task and not self.is_of_earlier and self._is_just_before_end(rating, block)
            owners = (block, before) if is_own else (before, block)
            if self._give(rating, *owners) is block:
                early[rating.label] = rating
        self._held, self._latest, self.is_of_earlier = [], block, False
        if is_task:
            self._task, self._task_before, self._early = block, before, early

    def release(self) -> None:
        """The block that held the ratings came to nothing."""
        held, self._held = self._held, []
        for rating in held:
            self.take(rating, in_block=False)

    def _is_task(self, block: RunBlock, is_listed: bool) -> bool:
        if block.is_planned or block.is_screen:
            return block.is_planned
        if is_listed or block.ending == "abort":
            return True
        # A study's page keeps its question open through a block that the study does not list.
        is_asked = self._task and self._task.is_planned and not self._task.cut
        return not is_asked and self._is_like_a_task(block)

    def _is_like_a_task(self, block: RunBlock) -> bool:
        is_long = self._task is None or 2 * block.clock_seconds >= self._task.clock_seconds
        return is_long and block.ending == "end"

    def _is_just_before_end(self, rating: Marker, block: RunBlock) -> bool:
        left = block.end - rating.onset
        is_near = left <= min(_JUST_BEFORE_SECONDS, block.seconds / 2) and not rating.shift
        return is_near and self._is_like_a_task(block)

    def _give(self, rating: Marker, *blocks: RunBlock | None) -> RunBlock | None:
        """To the first of the blocks that lacks this scale."""
        owner = next((each for each in blocks if each and rating.label not in each.values), None)
        if owner and rating.value is not None:
            owner.values[rating.label] = [rating.value]
        else:
            self._strays.append(rating.label)
        return owner
