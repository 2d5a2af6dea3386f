"""Gives the allocator each reading, and tells it of each block as the tracker finds it."""

from calibration.blocks.block import RunBlock
from calibration.blocks.live import LiveBlocks
from calibration.blocks.rules import MarkerRules
from calibration.recording import Marker
from models.aid import Allocator
from models.automation import Decision
from models.reading import Reading


class AidByBlock:
    """The aid runs on the run's clock, so a yoked block goes on while the headset is away."""

    def __init__(self, allocator: Allocator) -> None:
        self._allocator = allocator
        self._blocks = LiveBlocks(MarkerRules(planned=allocator.plan.conditions))
        self._running: RunBlock | None = None

    def update(self, reading: Reading) -> Decision:
        """Take the next reading, and return what is given after it."""
        has_signal = reading.status != "no_signal"
        self._blocks.advance(reading.elapsed, reading.time, has_signal=has_signal)
        self._follow()
        return self._allocator.update(reading, self._blocks.now)

    def passes_over(self, marker: Marker) -> bool:
        """Whether a study does not list this marker, so that the running block goes on."""
        return self._blocks.tracker.passes_over(marker)

    def take_marker(self, marker: Marker) -> None:
        self._blocks.take_marker(marker)
        self._follow()

    def _follow(self) -> None:
        before, block = self._running, self._blocks.running
        if block is not before:
            self._running = block
            was_cut = bool(before and before.ending and before.cut)
            self._allocator.enter(block.marker.label if block else None, after_cut=was_cut)
