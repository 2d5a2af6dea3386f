"""What the person did in one block of the multitask."""

import math
from dataclasses import dataclass, field

from pydantic import BaseModel, ConfigDict, Field

# A block that the automation had nearly all of says nothing about the person's tracking.
_LEAST_MANUAL_SECONDS = 2.0


class TrackingSums(BaseModel):
    """Integrals over `seconds` of manual tracking, with distances in half-widths of the field."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False, frozen=True)

    seconds: float = Field(default=0, ge=0, le=1e5)
    distance: float = Field(default=0, ge=0, le=1e6)
    squared: float = Field(default=0, ge=0, le=1e6)
    on_target: float = Field(default=0, ge=0, le=1e5)


@dataclass
class Scores:
    """Grows as the page reports. A fault counts once it is hit or missed, and not before."""

    reactions: dict[int, float | None] = field(default_factory=dict)  # by fault; None is a miss
    false_alarms: int = 0
    isa_missed: int = 0
    tracking: list[TrackingSums] = field(default_factory=list)

    @property
    def hits(self) -> int:
        """How many faults were reset in time."""
        return sum(reaction is not None for reaction in self.reactions.values())

    def totals(self) -> dict[str, float]:
        """The values of the whole block, by name."""
        manual = sum(sums.seconds for sums in self.tracking)
        totals = {
            "hits": self.hits,
            "misses": len(self.reactions) - self.hits,
            "false_alarms": self.false_alarms,
            "manual_seconds": manual,
        }
        if manual >= _LEAST_MANUAL_SECONDS:
            totals["tracking_rms"] = math.sqrt(sum(s.squared for s in self.tracking) / manual)
            totals["on_target"] = sum(sums.on_target for sums in self.tracking) / manual
        return totals

    def feedback(self) -> str:
        """For the participant, after a practice."""
        gauges = f"{self.hits} of {len(self.reactions)} gauges reset"
        share = self.totals().get("on_target")
        return gauges if share is None else f"{gauges}, and in the circle {share:.0%} of the time"
