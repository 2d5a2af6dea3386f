"""The one door to liblsl: its settings, its clock, and finding streams.

liblsl reads its settings once, on first use, and by default multicasts to the whole site. So
nothing else imports pylsl before `set_scope` or `library` has run.
"""

import logging
import os
import sys
import threading
import time
from dataclasses import dataclass, field
from typing import Any

from models.arrays import Floats
from models.errors import WorkloadError
from monitor.lsl.config import config_text, discovery_ports
from monitor.lsl.relay import start_relay

logger = logging.getLogger(__name__)

SCOPES = ("machine", "link", "site")
FORGET_SECONDS = 3.0  # how long a `StreamWatch` still lists an outlet that has gone

_CLOCK_STEP_SECONDS = 0.005

_lock = threading.Lock()
_scope: str | None = None


def set_scope(scope: str = "machine") -> None:
    """Say how far discovery reaches. It holds for the life of the process."""
    global _scope
    if scope not in SCOPES:
        raise WorkloadError(f"There is no LSL scope '{scope}'. Choose {', '.join(SCOPES)}.")
    with _lock:
        if _scope is None:
            _load(config_text(scope))
            _scope = scope
            _answer_older_programs()
        elif _scope != scope:
            raise WorkloadError(
                f"LSL is already in use with scope {_scope}. Set the scope before first use."
            )


def _load(settings: str) -> None:
    try:
        if sys.platform == "win32":
            # Where msvc-runtime puts MSVCP140.dll. A venv's Python does not look there.
            os.add_dll_directory(sys.prefix)
        import pylsl
    except (ImportError, OSError, RuntimeError, AttributeError) as error:
        cause = str(error).strip().partition("\n")[0].partition(". ")[0].rstrip(". ")
        mend = missing_library_mend(sys.platform)
        raise WorkloadError(f"LSL's library cannot be loaded ({cause}). {mend}") from None
    try:
        pylsl.set_config_content(settings)
    except (NotImplementedError, AttributeError):
        raise WorkloadError(
            "This liblsl is too old to be kept to this machine. Run `pip install --upgrade pylsl`, "
            "and unset PYLSL_LIB or point it at liblsl 1.18 or later."
        ) from None


def missing_library_mend(platform: str) -> str:
    if platform == "win32":
        return (
            "It needs MSVCP140.dll: run `pip install msvc-runtime`, or install Microsoft's "
            "Visual C++ Redistributable."
        )
    brew = "`brew install labstreaminglayer/tap/lsl` or " if platform == "darwin" else ""
    return (
        f"Install liblsl 1.18 or later, with {brew}`conda install -c conda-forge liblsl`, and if "
        "it is still not found, set PYLSL_LIB to its file."
    )


def _answer_older_programs() -> None:
    shared_port, outlet_ports = discovery_ports()
    try:
        start_relay(shared_port, outlet_ports)
    except (OSError, OverflowError):
        logger.warning(
            "UDP port %d cannot be shared, so LabRecorder and other programs on liblsl before 1.18 "
            "may miss streams on this computer. Update them, or put the lines `[lab]` and "
            "`KnownPeers = {127.0.0.1}` in a file lsl_api.cfg beside them.",
            shared_port,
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


class UnixTimes:
    """Puts a device's Unix times on the LSL clock, also after the system's time has been set."""

    def __init__(self) -> None:
        self._offset = unix_offset()

    def to_lsl(self, times: Floats) -> Floats:
        # Small changes are left to add up, so that regular stamps stay regular.
        if abs((offset := unix_offset()) - self._offset) > _CLOCK_STEP_SECONDS:
            self._offset = offset
        return times - self._offset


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
