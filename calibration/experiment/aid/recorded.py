"""The states that a recorded run was given, block by block, from its log alone."""

from dataclasses import dataclass, replace
from pathlib import Path

from calibration.blocks.aid import Assistance
from calibration.blocks.block import RunBlock
from calibration.blocks.log import read_run_log
from calibration.blocks.own_markers import KILLED
from calibration.blocks.rules import as_recorded
from calibration.blocks.tracker import AS_IN_A_REPORT, track
from calibration.recording import Marker
from calibration.recording.provenance import read_provenance
from models.aid import StateSeries


@dataclass(frozen=True)
class RecordedAid:
    """On the live run's clock, where a block starts at the last reading before its marker.

    A yoked run counts in the same way, so it repeats each change after as many readings.

    Attributes
    ----------
    given : StateSeries
        The states that the monitor gave, overrides included.
    decided : StateSeries or None
        The policy's own decisions. None in a recording of format 2.
    kinds : list of (float, str)
        Each kind of aid, and the second from which it held.
    blocks : list of RunBlock
        Those that were not broken off.
    notes : list of str
        A sentence for each time that a partner's run was too short.
    """

    given: StateSeries
    decided: StateSeries | None
    kinds: list[tuple[float, str]]
    blocks: list[RunBlock]
    notes: list[str]

    def of(self, block: RunBlock) -> Assistance:
        return Assistance(self.given, self.decided, self.kinds).between(block.began, block.ended)


def recorded_aid(folder: Path) -> RecordedAid | None:
    """What a folder that `--record` wrote tells of its aid. None for one of format 1."""
    origin = read_provenance(folder)
    if origin.version is None:
        return None
    log = read_run_log(folder)
    clock, seconds = log.clock, log.seconds
    markers = [
        replace(marker, shift=event.clock - clock.at(marker.onset))
        for event in log.events
        if (marker := event.marker)
    ]
    markers += [Marker(0.0, 0.0, KILLED)] * (origin.closed is False)
    rules = as_recorded(AS_IN_A_REPORT, origin, markers)
    found = track(markers, clock.signal_at(seconds), rules, clock.at)
    return RecordedAid(
        given=StateSeries.of(log.changes("automation"), seconds),
        decided=None if origin.closed is None else StateSeries.of(log.changes("decided"), seconds),
        kinds=list(dict([(0.0, "adaptive"), *log.changes("aid")]).items()),
        blocks=[block for block in found.blocks if block.ending != "abort"],
        notes=log.ran_out,
    )
