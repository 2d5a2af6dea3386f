"""Turns a run's markers into blocks as they come. Nothing else does, live or afterwards."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from calibration.blocks.block import Ending, RunBlock
from calibration.blocks.own_markers import KILLED, STOPPED
from calibration.blocks.ratings import TlxOwners
from calibration.blocks.rules import MarkerRules
from calibration.recording import BASELINE_MARKER, Marker
from calibration.recording.markers import (
    ISA_ASKED,
    ISA_MISSED,
    STREAM_LOST_MARKER,
    TLX_OF_EARLIER,
    TLX_SCALES,
)

AS_IN_A_REPORT = MarkerRules(heeds_ends=True)
INSTANT = 1e-5  # seconds: far less than a sample

_CUT_BY: dict[str, Ending] = {KILLED: "killed", STOPPED: "stopped"}
_NOTE_KINDS = ("note", "fault")
_SLACK_SECONDS = 1.0  # a block with a duration may lose this much to the recording's end


class Tracker:
    """Takes markers in order of time, and hands each block over once it has ended.

    A marker with a duration is a block of that length. One without starts a block that lasts
    until the next different marker. The tracker keeps no list of blocks, so it can run for days.

    Parameters
    ----------
    rules : MarkerRules
    clock_at : callable
        From seconds of signal, in which onsets are given, to seconds on the run's clock.
    repeat_after : float
        The running block's own marker starts a new block if it last came this long ago.

    Attributes
    ----------
    notes : list of (Marker, RunBlock or None)
        Each note, fault and abort, with the block that it fell in.
    strays : list of str
        The name of each value and rating that belongs to no block.
    """

    def __init__(
        self,
        rules: MarkerRules = AS_IN_A_REPORT,
        clock_at: Callable[[float], float] = float,
        repeat_after: float = math.inf,
    ) -> None:
        self.notes: list[tuple[Marker, RunBlock | None]] = []
        self.strays: list[str] = []
        self._rules, self._clock_at, self._repeat_after = rules, clock_at, repeat_after
        self._timed: list[RunBlock] = []  # running, each until its own end
        self._open: RunBlock | None = None  # running until a marker ends it
        self._ended: list[RunBlock] = []
        self._tlx = TlxOwners(self.strays)
        self._repeated_at = 0.0
        self._task_sends_ends = False

    @property
    def running(self) -> RunBlock | None:
        """The block that runs now: a task's rather than a rest that it overlaps."""
        timed = sorted(self._timed, key=lambda block: block.is_rest)
        return self._open or next(iter(timed), None)

    def passes_over(self, marker: Marker) -> bool:
        """Whether a new baseline, or a marker that a study does not list, is within its block."""
        running, rules = self._open, self._rules
        if not (running and running.is_planned) or marker.label in rules.unplanned:
            return False
        if marker.label == BASELINE_MARKER:
            return running.start < marker.onset - _SLACK_SECONDS
        if marker.kind != "marker" or rules.takes_as_end(marker, running.marker.label):
            return False
        return rules.is_unlisted(marker) or rules.takes_as_end(marker)  # such as trial_end

    def take(self, marker: Marker) -> list[RunBlock]:
        """Take the next marker, and return the blocks that have ended by now."""
        if self._rules.skips(marker) or self.passes_over(marker):
            self._expire(marker.onset - INSTANT)
            self._attach(marker)
        else:
            self._expire(marker.onset + INSTANT)
            self._bound(marker)
        return self._hand_over()

    def take_span(self, condition: str, start: float, end: float) -> RunBlock:
        """Begin a block whose times are given, as in a manifest. No marker changes it."""
        self._expire(start + INSTANT)
        marker = Marker(start, end - start, condition, "condition")
        self._end_open(marker, "next")
        self._timed.append(block := self._block(marker, condition, start))
        block.end = end
        return block

    def advance(self, seconds: float) -> list[RunBlock]:
        """Return the blocks whose duration has run out before this second of signal."""
        self._expire(seconds - INSTANT)
        return self._hand_over()

    def stop(self, seconds: float, cut: Ending | None = None) -> list[RunBlock]:
        """The recording ends here. Return the blocks that this ends, as `cut` if that is given."""
        self._expire(seconds + INSTANT)
        for block in self._timed:
            ending = (cut or "stopped") if block.end > seconds + _SLACK_SECONDS else "time"
            self._close(block, seconds, self._clock_at(seconds), ending)
        self._timed = []
        is_due_an_end = self._task_sends_ends or (self._open and self._open.is_planned)
        ending = cut or ("stopped" if is_due_an_end else "recording_end")
        self._end_open(Marker(seconds, 0.0, "", "end"), ending)
        return self._hand_over()

    def _bound(self, marker: Marker) -> None:
        running, rules = self._open, self._rules
        if marker.kind == "abort":
            self._abort(marker)
        elif marker.duration:
            self._begin_timed(marker)
        elif any(not _is_live_rest(block) for block in self._timed):
            return  # an event within a block
        elif rules.takes_as_end(marker, running.marker.label if running else ""):
            is_lost = marker.label == STREAM_LOST_MARKER
            self._task_sends_ends |= bool(running) and not is_lost
            self._end_open(marker, "task_lost" if is_lost else "end")
        else:
            condition = rules.level_of(marker.label)
            since, self._repeated_at = marker.onset - self._repeated_at, marker.onset
            is_same = running and running.condition == condition and since < self._repeat_after
            if not (running and is_same and (condition or running.marker.label == marker.label)):
                self._end_open(marker, "next")
                # A task that begins during the live baseline counts from the baseline's end.
                start = max([marker.onset, *(rest.end for rest in self._timed)])
                self._open = self._block(marker, condition, start)

    def _abort(self, marker: Marker) -> None:
        rest = next(filter(_is_live_rest, self._timed), None)
        self.notes.append((marker, self.running))
        if self._open:
            self._end_open(marker, "abort")
        elif rest:
            self._timed.remove(rest)
            self._close(rest, marker.onset, self._clock_of(marker), "abort")

    def _begin_timed(self, marker: Marker) -> None:
        block = self._block(marker, self._rules.level_of(marker.label), marker.onset)
        block.end = marker.onset + marker.duration
        waiting = self._open if self._open and self._open.start > marker.onset - INSTANT else None
        if _is_live_rest(block):  # one that begins again before its time is up was no rest
            self._timed = [other for other in self._timed if not _is_live_rest(other)]
        if waiting and _is_live_rest(block):
            waiting.start, waiting.began = block.end, self._clock_at(block.end)
        else:
            self._end_open(marker, "next")
        if block.condition:
            self._timed.append(block)

    def _block(self, marker: Marker, condition: str, start: float) -> RunBlock:
        began = self._clock_of(marker) if start == marker.onset else self._clock_at(start)
        return RunBlock(condition, marker, start, began, is_planned=self._rules.plans(marker.label))

    def _clock_of(self, marker: Marker) -> float:
        return self._clock_at(marker.onset) + marker.shift

    def _expire(self, seconds: float) -> None:
        for block in [block for block in self._timed if block.end < seconds]:
            self._timed.remove(block)
            self._close(block, block.end, self._clock_at(block.end - INSTANT) + INSTANT, "time")

    def _end_open(self, marker: Marker, ending: Ending) -> None:
        block, self._open = self._open, None
        if block:
            self._close(block, marker.onset, self._clock_of(marker), ending)

    def _close(self, block: RunBlock, end: float, ended: float, ending: Ending) -> None:
        block.end, block.ended, block.ending = round(end, 9), ended, ending
        # Markers that fell in one gap stand on one sample, however long their block lasted.
        gap = self._clock_at(block.start) - self._clock_at(block.start - INSTANT)
        is_in_gap = block.marker.shift or gap > 2 * INSTANT
        if block.seconds < (-INSTANT if is_in_gap else 1e-9) and ended - block.began < INSTANT:
            self.strays += block.value_names
            self._tlx.release()
            return
        block.end = max(block.end, block.start)
        self._ended.append(block)
        if not block.is_rest:
            is_listed = bool(block.condition) and not self._rules.is_unlisted(block.marker)
            self._tlx.end(block, is_listed=is_listed)

    def _attach(self, marker: Marker) -> None:
        """Give a note or a value to its block."""
        owner = self.running
        if owner and owner.start > marker.onset + INSTANT:  # it waits for the baseline's end
            owner = next(iter(self._timed), None)
        if marker.kind in _NOTE_KINDS:
            self.notes.append((marker, owner))
        elif marker.kind not in ("value", "rating"):
            if owner and marker.label in (ISA_ASKED, ISA_MISSED):
                owner.isa_events[marker.label] += 1
            self._tlx.is_of_earlier |= owner is not None and marker.label == TLX_OF_EARLIER
        elif marker.value is None or not math.isfinite(marker.value):
            self.strays.append(marker.label)
        elif marker.label in TLX_SCALES:
            self._tlx.take(marker, in_block=owner is not None and not owner.is_rest)
        elif owner:
            owner.values.setdefault(marker.label, []).append(marker.value)
        else:
            self.strays.append(marker.label)

    def _hand_over(self) -> list[RunBlock]:
        ended, self._ended = self._ended, []
        return ended


def _is_live_rest(block: RunBlock) -> bool:
    return block.marker.label == BASELINE_MARKER


class Tracked(NamedTuple):
    """A whole run's blocks in order of their starts, and the markers that a study passed over."""

    blocks: list[RunBlock]
    notes: list[tuple[Marker, RunBlock | None]]
    strays: list[str]
    passed_over: list[Marker]


def track(
    markers: Iterable[Marker],
    seconds: float,
    rules: MarkerRules = AS_IN_A_REPORT,
    clock_at: Callable[[float], float] = float,
) -> Tracked:
    """Play the markers of a recording that has so many `seconds` of signal through a tracker."""
    tracker, blocks, passed_over, cut = Tracker(rules, clock_at), [], [], None
    for marker in in_order(markers):
        cut = cut or _CUT_BY.get(marker.label)
        if marker.onset <= seconds + INSTANT:
            passed_over += [marker] * tracker.passes_over(marker)
            blocks += tracker.take(marker)
    blocks += tracker.stop(seconds, cut)
    blocks.sort(key=lambda block: (block.start, block.began))
    return Tracked(blocks, tracker.notes, tracker.strays, passed_over)


def in_order(markers: Iterable[Marker]) -> list[Marker]:
    """In order of time. Those on one sample stay in the order in which they were sent."""
    return sorted(markers, key=lambda marker: (round(marker.onset, 6), marker.shift))
