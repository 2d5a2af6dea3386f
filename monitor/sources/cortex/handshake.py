"""The steps from a connection to Cortex to a session with one headset."""

import logging
import time

from models.errors import WorkloadError
from monitor.printing import printable
from monitor.sources.base import Device, SeveralDevices, SourceUnavailable
from monitor.sources.cortex.client import (
    MOTION_IS_ON,
    NO_BLUETOOTH,
    QUOTA_ERROR,
    CortexClient,
    CortexError,
    Message,
)
from monitor.sources.cortex.settings import Credentials

logger = logging.getLogger(__name__)

# Codes of Cortex's warnings.
STREAMS_STOPPED, SESSION_CLOSED, HEADSET_TIMED_OUT = 0, 1, 103
_ACCESS_GRANTED, _ACCESS_REFUSED = 9, 10
_WRONG_INFORMATION, _HEADSET_CONNECTED, _SCAN_FINISHED = 100, 104, 142
_CANNOT_CONNECT = (_WRONG_INFORMATION, 101, 102, NO_BLUETOOTH, MOTION_IS_ON)

_DEBIT = 10  # sessions kept on this computer, so that it can connect again without the internet

_ASK_AGAIN_SECONDS = 1.0
_SCAN_SECONDS = 4.0  # so that a second headset can show itself before we pick the only one


def gain_access(client: CortexClient, credentials: Credentials, wait: float) -> None:
    def granted(method: str) -> bool:
        return bool(client.call(method, credentials.parameters())["accessGranted"])

    if granted("hasAccessRight") or granted("requestAccess"):
        return
    logger.warning("Waiting for you to approve this application in EMOTIV Launcher.")
    answer = _await_warning(client, (_ACCESS_GRANTED, _ACCESS_REFUSED), wait)
    if answer != _ACCESS_GRANTED:
        what = "was refused" if answer == _ACCESS_REFUSED else "has not been approved"
        raise SourceUnavailable(
            f"This application {what} in EMOTIV Launcher. Start again, and approve it there."
        )


def authorize(client: CortexClient, credentials: Credentials) -> str:
    """A new token. It moves some sessions from the licence to this computer."""
    licence = {"license": credentials.license} if credentials.license else {}
    request = {**credentials.parameters(), **licence}
    try:
        result = client.call("authorize", {**request, "debit": _DEBIT})
    except CortexError as error:
        if error.code != QUOTA_ERROR:
            raise
        result = client.call("authorize", {**request, "debit": 1})  # it may have a few left
    if "warning" in result:
        logger.warning("Emotiv asks you to accept its terms in EMOTIV Launcher.")
    return str(result["cortexToken"])


def list_headsets(client: CortexClient) -> list[Message]:
    return list(client.call("queryHeadsets", {}))


def scan_for_headsets(client: CortexClient) -> list[Message]:
    """All headsets. Bluetooth ones show only after a scan, which disturbs a connected one."""
    headsets = list_headsets(client)
    if any(each.get("status") == "connected" for each in headsets):
        return headsets
    client.call("controlDevice", {"command": "refresh"})
    _await_warning(client, (_SCAN_FINISHED,), _SCAN_SECONDS)
    return list_headsets(client)


def as_device(headset: Message, query: str = "") -> Device:
    source = f"cortex:{headset['id']}" + (f"?{query}" if query else "")
    return Device(source, f"Emotiv headset, {headset.get('status', 'status unknown')}")


def connect_headset(
    client: CortexClient, wanted: str, wait: float, query: str, mappings: dict[str, str] | None
) -> Message:
    """Cortex's description of the headset with that ID, or of the only one, once connected."""
    deadline = time.monotonic() + wait
    headset = _find_headset(client, wanted, deadline, query)
    name = headset["id"]
    if headset["status"] == "discovered":
        client.call("controlDevice", _connect_request(name, mappings))
    deadline = time.monotonic() + wait
    while headset["status"] != "connected":
        warning = _await_warning(client, (_HEADSET_CONNECTED, *_CANNOT_CONNECT), _ASK_AGAIN_SECONDS)
        headset = next((each for each in list_headsets(client) if each["id"] == name), headset)
        if headset["status"] != "connected" and (
            warning in _CANNOT_CONNECT or time.monotonic() > deadline
        ):
            mend = "Switch it off and on, charge it, and bring it near its receiver."
            if warning == _WRONG_INFORMATION:
                mend = "Connect it in EMOTIV Launcher; for a Flex, check its mappings."
            seen = f"Cortex sees the headset {printable(name)} but cannot connect to it."
            raise client.lost(seen, mend)
    return headset


def _connect_request(name: str, mappings: dict[str, str] | None) -> Message:
    request: Message = {"command": "connect", "headset": name}
    if "FLEX" not in name.upper():
        return request
    if mappings is None:
        raise WorkloadError(
            f"Cortex must be told where the sensors of {printable(name)} sit. Connect it in "
            "EMOTIV Launcher first, or give a file, as in cortex?mappings=flex.json."
        )
    return {**request, "mappings": mappings}


def _find_headset(client: CortexClient, wanted: str, deadline: float, query: str) -> Message:
    scanning, scan_long_enough_at = False, None
    while True:
        headsets = list_headsets(client)
        matches = [each for each in headsets if wanted.upper() in ("", each["id"].upper())]
        if len(matches) > 1:
            raise SeveralDevices([as_device(each, query) for each in matches])
        now = time.monotonic()
        scanned = scan_long_enough_at is not None and (not scanning or now > scan_long_enough_at)
        if matches and (wanted or scanned or now > deadline or matches[0]["status"] == "connected"):
            return matches[0]
        if now > deadline:
            found = ", ".join(each["id"] for each in headsets) or "none"
            raise client.lost(
                printable(f"Cortex finds no headset{f' {wanted}' * bool(wanted)}. Found: {found}."),
                "Switch it on, and plug in its receiver or turn on Bluetooth.",
            )
        # Emotiv advises against scanning while a headset is connected, so this comes last.
        if not scanning:
            client.call("controlDevice", {"command": "refresh"})
            scan_long_enough_at = scan_long_enough_at or now + _SCAN_SECONDS
        scanning = _await_warning(client, (_SCAN_FINISHED,), _ASK_AGAIN_SECONDS) is None
        if not scanning:
            time.sleep(_ASK_AGAIN_SECONDS / 5)  # in case each scan ends at once


def _await_warning(client: CortexClient, codes: tuple[int, ...], seconds: float) -> int | None:
    deadline = time.monotonic() + seconds
    while (left := deadline - time.monotonic()) > 0:
        code = (client.receive(left) or {}).get("warning", {}).get("code")
        if code in codes:
            return int(code)
    return None
