"""The one door to liblsl: its settings, its clock, and finding streams.

liblsl reads its settings once, on first use, and by default multicasts to the whole site. So
nothing else imports pylsl before `set_scope` or `library` has run.
"""

import configparser
import os
import re
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from models.errors import WorkloadError

SCOPES = ("machine", "link", "site")
FORGET_SECONDS = 3.0  # how long a `StreamWatch` still lists an outlet that has gone

_PORT = r"[1-9]\d{0,4}"
# What we keep of a lab's own lsl_api.cfg. One value that liblsl cannot parse would send it back
# to its defaults, and so to the whole site: each is checked first.
_KEPT_SETTINGS = {
    ("ports", "MulticastPort"): _PORT,
    ("ports", "BasePort"): _PORT,
    ("ports", "PortRange"): _PORT,
    ("lab", "SessionID"): r"[\w .-]+",
    ("lab", "KnownPeers"): r"\{[\w .,:-]*\}",
}

_lock = threading.Lock()
_scope: str | None = None


def set_scope(scope: str = "machine") -> None:
    """Say how far discovery reaches. It holds for the life of the process."""
    global _scope
    if scope not in SCOPES:
        raise WorkloadError(f"There is no LSL scope '{scope}'. Choose {', '.join(SCOPES)}.")
    with _lock:
        if _scope is None:
            import pylsl

            pylsl.set_config_content(config_text(scope))
            _scope = scope
        elif _scope != scope:
            raise WorkloadError(
                f"LSL is already in use with scope {_scope}. Set the scope before first use."
            )


def library() -> Any:
    """The pylsl module, kept to this machine unless `set_scope` said otherwise."""
    if _scope is None:
        set_scope()
    import pylsl

    return pylsl


def clock() -> float:
    return float(library().local_clock())


def to_unix(lsl_time: float) -> float:
    return lsl_time + (time.time() - clock())


def unix_offset() -> float:
    """Unix time less LSL time. The least of three, in case a thread switch parts the readings."""
    return min(-clock() + time.time() for _ in range(3))


def config_text(scope: str) -> str:
    settings = {
        ("log", "level"): "-3",
        ("multicast", "ResolveScope"): scope,
        ("ports", "PortRange"): "96",  # the usual 32 run out at a dozen outlets
        ("tuning", "TimeProbeInterval"): "0.01",
        **_lab_settings(),
    }
    # Outlets share one discovery port, and a packet sent to it on loopback reaches only one of
    # them. A known peer is asked on every outlet's own port, whatever that outlet's settings.
    peers = ["127.0.0.1"]
    if scope == "machine":
        settings |= {
            ("ports", "IPv6"): "disable",
            ("multicast", "MachineAddresses"): "{127.0.0.1}",
            ("tuning", "MulticastMinRTT"): "0.02",
            ("tuning", "MulticastMaxRTT"): "0.5",
            ("tuning", "UnicastMinRTT"): "0.25",
            ("tuning", "UnicastMaxRTT"): "0.5",
        }
    else:
        peers += re.findall(r"[\w.:-]+", settings.get(("lab", "KnownPeers"), ""))
    settings["lab", "KnownPeers"] = "{" + ", ".join(peers) + "}"
    lines = []
    for section in sorted({section for section, _ in settings}):
        lines.append(f"[{section}]")
        lines += [f"{key} = {value}" for (part, key), value in settings.items() if part == section]
    return "\n".join(lines) + "\n"


def _lab_settings() -> dict[tuple[str, str], str]:
    places = (
        os.environ.get("LSLAPICFG", ""),
        "lsl_api.cfg",
        "~/lsl_api/lsl_api.cfg",
        "/etc/lsl_api/lsl_api.cfg",
    )
    parser = configparser.ConfigParser(
        interpolation=None, strict=False, inline_comment_prefixes=(";",)
    )
    for place in places:
        try:
            text = Path(place).expanduser().read_text("utf-8-sig", errors="replace")
        except (OSError, RuntimeError):
            continue
        try:
            parser.read_string("\n".join(line.strip() for line in text.splitlines()))
        except configparser.Error:
            raise WorkloadError(
                f"The LSL settings in {place} are not an INI file. Mend or remove that file."
            ) from None
        break
    values = {key: parser.get(*key, fallback="") for key in _KEPT_SETTINGS}
    return {key: value for key, value in values.items() if re.fullmatch(_KEPT_SETTINGS[key], value)}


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
    found = library().resolve_streams(0.5 if _scope == "machine" else 1.5)
    return sorted(map(FoundStream.of, found), key=lambda stream: (stream.name, stream.source_id))


class StreamWatch:
    """Looks for streams in the background, for as long as it is kept."""

    def __init__(self) -> None:
        self._resolver = library().ContinuousResolver(forget_after=FORGET_SECONDS)

    def streams(self) -> list[FoundStream]:
        """Those that answered lately. It does not wait."""
        return [FoundStream.of(info) for info in self._resolver.results()]


def clock_offset(inlet: Any, timeout: float = 0.0) -> float:
    """What to add to an inlet's timestamps to put them on our clock; 0 until that is known."""
    try:
        offset = float(inlet.time_correction(timeout))
    except library().util.TimeoutError:
        return 0.0
    # Programs on one machine share the clock, and then the estimate is only its own error.
    return offset if abs(offset) > 0.005 else 0.0


def channel_fields(info: Any, field_name: str) -> list[str]:
    """Each channel's label, type or unit, or blank. pylsl's getters print when some are missing."""
    values, channel = [], info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        values.append(channel.child_value(field_name).strip())
        channel = channel.next_sibling("channel")
    return values
