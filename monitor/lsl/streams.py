"""Finds LSL streams and reads their descriptions."""

from dataclasses import dataclass, field
from typing import Any

from monitor.lsl.loading import is_local, library

FORGET_SECONDS = 3.0  # how long a `StreamWatch` still lists an outlet that has gone


@dataclass(frozen=True)
class FoundStream:
    """What an outlet says about itself when discovered. Its labels come only with an inlet."""

    name: str
    type: str
    source_id: str  # names the device, and outlives the outlet
    uid: str  # names this outlet
    host: str
    n_channels: int
    sfreq: float
    is_text: bool
    created_at: float
    handle: Any = field(default=None, repr=False, compare=False)

    @classmethod
    def of(cls, info: Any) -> "FoundStream":
        return cls(
            info.name(),
            info.type(),
            info.source_id(),
            info.uid(),
            info.hostname(),
            info.channel_count(),
            info.nominal_srate(),
            info.channel_format() == library().cf_string,
            info.created_at(),
            info,
        )

    @property
    def is_ours(self) -> bool:
        """Whether a monitor or a calibration sends it."""
        return self.name.startswith("Workload-") and self.type.strip().upper() != "EEG"

    def answers_to(self, selector: str) -> bool:
        """True for NAME, NAME@ID and @ID, where ID is the source ID or the outlet's own."""
        return selector == self.name or any(
            selector in (f"{self.name}@{known_as}", f"@{known_as}")
            for known_as in (self.source_id, self.uid)
            if known_as
        )

    def selector(self, among: "list[FoundStream]") -> str:
        """The shortest text that picks this stream and none of the others."""
        for text in (self.name, f"{self.name}@{self.source_id}"):
            if [stream for stream in among if stream.answers_to(text)] == [self]:
                return text
        return f"{self.name}@{self.uid}"


def find_streams() -> list[FoundStream]:
    """Every stream in scope. Takes half a second on this machine, and longer on a network."""
    found = library().resolve_streams(0.5 if is_local() else 1.5)
    return sorted(map(FoundStream.of, found), key=lambda stream: (stream.name, stream.source_id))


class StreamWatch:
    """Looks for streams in the background, for as long as it is kept."""

    def __init__(self) -> None:
        self._resolver = library().ContinuousResolver(forget_after=FORGET_SECONDS)

    def streams(self) -> list[FoundStream]:
        """The streams that answered lately. It does not wait."""
        return [FoundStream.of(info) for info in self._resolver.results()]


def channel_fields(info: Any, field_name: str) -> list[str]:
    """Each channel's label, type or unit, or blank. pylsl's getters print when some are missing."""
    values, channel = [], info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        values.append(channel.child_value(field_name).strip())
        channel = channel.next_sibling("channel")
    return values
