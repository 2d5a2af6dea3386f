"""Loads liblsl with our settings.

liblsl reads its settings once, on first use, and by default multicasts to the whole site. So
nothing else imports pylsl before `set_scope` or `library` has run.
"""

import logging
import os
import sys
import threading
from typing import Any

from models.errors import WorkloadError
from monitor.lsl.config import config_text, discovery_ports
from monitor.lsl.relay import start_relay

logger = logging.getLogger(__name__)

SCOPES = ("machine", "link", "site")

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


def is_local() -> bool:
    """Whether discovery is kept to this machine."""
    return _scope in (None, "machine")
