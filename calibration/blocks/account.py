"""The account of a recorded run: its blocks, notes and aid. The report and the pages all ask it."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from calibration.blocks.aid import Assistance
from calibration.blocks.block import RunBlock
from calibration.blocks.own_markers import SCENARIO, clock_of
from calibration.blocks.recorded import RecordedMarkers
from calibration.blocks.rules import MarkerRules, as_recorded
from calibration.blocks.tracker import AS_IN_A_REPORT, INSTANT, Tracked, Tracker, in_order, track
from calibration.readers import open_parts
from calibration.recording import BASELINE_MARKER, Marker, Recording
from calibration.recording.markers import ISA_ASKED, ISA_MISSED
from calibration.recording.provenance import read_provenance
from calibration.recording.recording import markers_through
from models.clock import Clock
from models.wording import first_few

Span = tuple[str, float, float]  # a condition, and its start and end in seconds of signal

_NAMES_NO_MARKER = MarkerRules(levels=(("", ""),))


@dataclass(frozen=True)
class RunAccount:
    """Onsets, starts and ends are seconds of signal, which count on through the parts.

    Attributes
    ----------
    blocks : list of RunBlock
        In order of time, with rests and cut blocks, and without those that were broken off.
    notes : list of (Marker, RunBlock or None)
        Each note, fault and abort, with the block that it fell in.
    strays : list of str
        The name of each value and rating that belongs to none of `blocks`.
    passed_over : list of Marker
        Those that a study does not list, and that came within a block that it does.
    markers : list of Marker
        All of them, with what the folder's other files tell.
    seconds : float
        Of signal.
    clock : Clock
        From seconds of signal to the run's clock, which goes on through gaps.
    aid : Assistance
        Of the whole run, on that clock.
    remarks : list of str
        What was corrected, or is not known.
    """

    blocks: list[RunBlock]
    notes: list[tuple[Marker, RunBlock | None]]
    strays: list[str]
    passed_over: list[Marker]
    markers: list[Marker]
    seconds: float
    clock: Clock
    aid: Assistance
    remarks: list[str]

    @property
    def tasks(self) -> list[RunBlock]:
        """The blocks other than rests."""
        return [block for block in self.blocks if not block.is_rest]

    @property
    def has_scenario(self) -> bool:
        """Whether the built-in multitask ran, which gives each block its length."""
        return any(marker.label == SCENARIO for marker in self.markers)

    def aid_of(self, block: RunBlock) -> Assistance:
        """Over the block's whole length, gaps included."""
        return self.aid.between(block.began, block.ended)


def recorded_run(path: Path, rules: MarkerRules = AS_IN_A_REPORT) -> RunAccount:
    """The account of a recorded folder or of a file. No EEG is read. Raises WorkloadError."""
    return account_of(open_parts(path), rules, path if path.is_dir() else None)


def account_of(
    parts: Sequence[Recording],
    rules: MarkerRules = AS_IN_A_REPORT,
    folder: Path | None = None,
    spans: Sequence[Span] | None = None,
) -> RunAccount:
    """The same for parts that are open already. `folder` is the recorded folder that holds them.

    With `spans`, as from a manifest, those are the blocks, in the order given.
    """
    rules, seconds = replace(rules, heeds_ends=True), sum(part.duration for part in parts)
    markers, remarks = markers_through(parts), []
    if folder is not None:
        origin = read_provenance(folder)
        rules = as_recorded(rules, origin, markers)
        recorded = RecordedMarkers(folder, origin, parts, rules)
        markers, remarks = recorded.markers, recorded.remarks
    markers, clock = in_order(markers), clock_of(parts, markers)
    if spans is None:
        found = track(markers, seconds, rules, clock.at)
        passed = {marker.label for marker in found.passed_over}
        kept = [block for block in found.blocks if block.condition and block.ending != "abort"]
        remarks += rules.end_notes(m for m in markers if m.label not in passed)
    else:
        found, kept = _tracked_spans(markers, seconds, clock, spans)
    unlisted = [marker for marker in found.passed_over if marker.label != BASELINE_MARKER]
    remarks += (
        f"A new baseline was taken within a block, at {marker.onset:.0f} s. The block goes on, "
        "and has no index for that time."
        for marker in found.passed_over
        if marker.label == BASELINE_MARKER
    )
    if unlisted:
        remarks.append(
            "Markers that the study does not list came within its blocks, and are passed over: "
            f"{first_few((repr(marker.label) for marker in unlisted), 8)}. If one ends a "
            "block, have the task send end before it."
        )
    _total_missed_isa(kept)
    own = set(kept)
    lost = [name for block in found.blocks if block not in own for name in block.value_names]
    aid = Assistance.from_markers(markers, clock, clock.at(seconds))
    strays = found.strays + lost
    return RunAccount(
        kept, found.notes, strays, found.passed_over, markers, seconds, clock, aid, remarks
    )


def _total_missed_isa(blocks: Sequence[RunBlock]) -> None:
    """A study's page cannot send this total itself, since it learns of a block's end too late."""
    is_asked = any(block.isa_events for block in blocks)
    for block in blocks if is_asked else ():
        answered, events = len(block.values.get("isa", ())), block.isa_events
        if answered or events:
            missed = max(events[ISA_MISSED], events[ISA_ASKED] - answered)
            block.values.setdefault("isa_missed", [missed])


def _tracked_spans(
    markers: Sequence[Marker], seconds: float, clock: Clock, spans: Sequence[Span]
) -> tuple[Tracked, list[RunBlock]]:
    """The recording's own blocks that no span covers keep their ratings from the spans."""
    tracker, blocks, given = Tracker(_NAMES_NO_MARKER, clock.at), [], {}
    ahead = deque(sorted(enumerate(spans), key=lambda pair: pair[1][1]))
    starts = {round(m.onset, 6) for m in markers if m.kind in ("marker", "condition")}

    def begin_until(time: float) -> None:
        while ahead and ahead[0][1][1] <= time:
            place, (condition, start, end) = ahead.popleft()
            given[place] = tracker.take_span(condition, start, min(end, seconds))

    for marker in markers:
        # On the sample of a block's own marker, the order of sending decides.
        waits = round(marker.onset, 6) in starts and marker.kind not in ("marker", "condition")
        begin_until(marker.onset + (-INSTANT if waits else INSTANT))
        if not marker.duration:
            blocks += tracker.take(marker)
    begin_until(float("inf"))
    blocks += tracker.stop(seconds)
    return Tracked(blocks, tracker.notes, tracker.strays, []), [given[n] for n in sorted(given)]
