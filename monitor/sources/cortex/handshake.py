"""The steps from a connection to Cortex to a session with one headset."""

import logging
import time
from collections.abc import Callable

from monitor.printing import printable
from monitor.sources.base import Device, SeveralDevices, SourceUnavailable
from monitor.sources.cortex.client import CortexClient, Message
from monitor.sources.cortex.settings import Credentials

logger = logging.getLogger(__name__)

# Codes of Cortex's warnings.
STREAMS_STOPPED, SESSION_CLOSED, HEADSET_TIMED_OUT = 0, 1, 103
_ACCESS_GRANTED, _ACCESS_REFUSED = 9, 10
_CANNOT_CONNECT, _HEADSET_CONNECTED, _SCAN_FINISHED = 102, 104, 142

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
    """A new token. It moves one session from the licence to this computer."""
    licence = {"license": credentials.license} if credentials.license else {}
    result = client.call("authorize", {**credentials.parameters(), **licence, "debit": 1})
    if "warning" in result:
        logger.warning("Emotiv asks you to accept its terms in EMOTIV Launcher.")
    return str(result["cortexToken"])


def list_headsets(client: CortexClient) -> list[Message]:
    return list(client.call("queryHeadsets", {}))


def as_device(headset: Message, query: str = "") -> Device:
    source = f"cortex:{headset['id']}" + (f"?{query}" if query else "")
    return Device(source, f"Emotiv headset, {headset.get('status', 'status unknown')}")


def connect_headset(
    client: CortexClient, wanted: str, wait: float, describe: Callable[[Message], Device]
) -> Message:
    """Cortex's description of the headset with that ID, or of the only one, once connected."""
    deadline = time.monotonic() + wait
    headset = _find_headset(client, wanted, deadline, describe)
    name = headset["id"]
    if headset["status"] == "discovered":
        client.call("controlDevice", {"command": "connect", "headset": name})
    deadline = time.monotonic() + wait
    while headset["status"] != "connected":
        warning = _await_warning(client, (_HEADSET_CONNECTED, _CANNOT_CONNECT), _ASK_AGAIN_SECONDS)
        headset = next((each for each in list_headsets(client) if each["id"] == name), headset)
        if headset["status"] != "connected" and (
            warning == _CANNOT_CONNECT or time.monotonic() > deadline
        ):
            raise SourceUnavailable(
                f"Cortex sees the headset {printable(name)} but cannot connect to it. Switch it "
                "off and on, charge it, and bring it near its receiver."
            )
    return headset


def _find_headset(
    client: CortexClient, wanted: str, deadline: float, describe: Callable[[Message], Device]
) -> Message:
    scanning, scan_long_enough_at = False, None
    while True:
        headsets = list_headsets(client)
        matches = [each for each in headsets if wanted.upper() in ("", each["id"].upper())]
        if len(matches) > 1:
            raise SeveralDevices([describe(each) for each in matches])
        now = time.monotonic()
        scanned = scan_long_enough_at is not None and (not scanning or now > scan_long_enough_at)
        if matches and (wanted or scanned or now > deadline or matches[0]["status"] == "connected"):
            return matches[0]
        if now > deadline:
            found = ", ".join(each["id"] for each in headsets) or "none"
            raise SourceUnavailable(
                printable(f"Cortex finds no headset{f' {wanted}' * bool(wanted)}. Found: {found}. ")
                + "Switch it on, and plug in its receiver or turn on Bluetooth."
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
