"""The settings that liblsl is given: how far it reaches, and what is kept of a lab's own."""

import configparser
import os
import re

from models.errors import WorkloadError
from models.files import expanded

_USUAL_PORTS = {
    ("ports", "MulticastPort"): "16571",
    ("ports", "BasePort"): "16572",
    ("ports", "PortRange"): "96",  # liblsl's own 32 run out at a dozen outlets
}
_PORT = r"[1-9]\d{0,4}(?!\d)"
# What we keep of a lab's own lsl_api.cfg. One value that liblsl cannot parse would send it back
# to its defaults, and so to the whole site: only the part that it can parse is passed on.
_KEPT_SETTINGS = {
    ("ports", "MulticastPort"): _PORT,
    ("ports", "BasePort"): _PORT,
    ("ports", "PortRange"): _PORT,
    ("lab", "SessionID"): r".+",
    ("lab", "KnownPeers"): r"\{[\w .,:-]*\}",
}


def discovery_ports() -> tuple[int, range]:
    """The port that all outlets share, and those among which each has its own."""
    settings = _USUAL_PORTS | _lab_settings()
    shared, first, count = (int(settings[key]) for key in _USUAL_PORTS)
    return shared, range(first, first + count)


def config_text(scope: str) -> str:
    settings = {
        ("log", "level"): "-3",
        ("multicast", "ResolveScope"): scope,
        **_USUAL_PORTS,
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
    # As liblsl reads it: keys are case-sensitive, and a value runs to the end of its line.
    parser = configparser.ConfigParser(interpolation=None, strict=False, delimiters=("=",))
    parser.optionxform = str  # type: ignore[assignment, method-assign]
    for place in places:
        try:
            text = expanded(place).read_text("utf-8-sig", errors="replace")
        except OSError:
            continue
        try:
            parser.read_string("\n".join(line.strip() for line in text.splitlines()))
        except configparser.Error:
            raise WorkloadError(
                f"The LSL settings in {place} are not an INI file. Mend or remove that file."
            ) from None
        break
    found = {
        key: re.match(form, parser.get(*key, fallback="")) for key, form in _KEPT_SETTINGS.items()
    }
    return {key: match[0] for key, match in found.items() if match}
