"""What is reachable from here, for `workload devices`."""

import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from models.errors import WorkloadError
from monitor import lsl
from monitor.printing import printable
from monitor.sources import lsl_choice
from monitor.sources.base import Device
from monitor.sources.cortex.source import CortexSource
from monitor.sources.options import SourceOptions

BUILT_IN = (
    Device("sim:epoc", "simulated, 14 channels at 128 Hz"),
    Device("sim:cap64", "simulated, 64 channels at 500 Hz"),
    Device("brainflow:synthetic", "BrainFlow's test signal, 16 channels at 250 Hz"),
)
_USB_SERIAL_PATTERNS = ("ttyUSB*", "ttyACM*", "cu.usb*")


@dataclass(frozen=True)
class Survey:
    streams: list[lsl.FoundStream]
    headsets: list[Device]
    cortex_problem: str | None
    serial_ports: list[str]

    def to_dict(self) -> dict[str, Any]:
        streams = [
            {
                "source": lsl_choice.as_device(stream, self.streams).source,
                "name": stream.name,
                "type": stream.type,
                "source_id": stream.source_id,
                "host": stream.host,
                "n_channels": stream.n_channels,
                "sfreq": stream.sfreq if 0 <= stream.sfreq < float("inf") else None,
                "eeg": lsl_choice.why_not_eeg(stream) is None,
            }
            for stream in self.streams
        ]
        return {
            "lsl": streams,
            "cortex": [asdict(headset) for headset in self.headsets],
            "cortex_problem": self.cortex_problem,
            "serial_ports": self.serial_ports,
            "built_in": [asdict(device) for device in BUILT_IN],
        }

    def text(self) -> str:
        eeg: list[Device] = []
        others: list[Device] = []
        for stream in self.streams:
            device = lsl_choice.as_device(stream, self.streams)
            if lsl_choice.lacks_only_a_rate(stream):
                eeg.append(replace(device, detail=f"{device.detail}; needs --sfreq"))
            else:
                (others if lsl_choice.why_not_eeg(stream) else eeg).append(device)
        lines = _section("EEG over LSL", eeg, "None. For other computers add --lsl-scope link.")
        if others:
            lines += _section("Other LSL streams", others)
        lines += _section("Emotiv Cortex", self.headsets, self.cortex_problem or "No headset.")
        lines += ["Serial ports, for brainflow:BOARD?serial_port=PORT"]
        lines += [f"  {', '.join(self.serial_ports) or 'None.'}"]
        lines += _section("Without hardware", list(BUILT_IN))
        return "\n".join(map(printable, lines))


def _section(title: str, devices: list[Device], if_none: str = "") -> list[str]:
    width = max((len(device.source) for device in devices), default=0)
    rows = [f"  {device.source:<{width}}  {device.detail}" for device in devices]
    return [title, *(rows or [f"  {if_none}"])]


def survey(options: SourceOptions) -> Survey:
    """Asks only. No stream is opened and no headset is connected."""
    with ThreadPoolExecutor(1) as pool:
        asking = pool.submit(_ask_cortex, options)
        streams = lsl.find_streams()
        return Survey(streams, *asking.result(), serial_ports())


def _ask_cortex(options: SourceOptions) -> tuple[list[Device], str | None]:
    if options.cortex_url == "off":
        return [], "Not asked."
    source = CortexSource("", options)
    try:
        return source.headsets(scan=True), None
    except WorkloadError as error:
        return [], str(error)


def serial_ports(device_folder: Path = Path("/dev")) -> list[str]:
    """BrainFlow cannot look for boards, but a dongle shows as a port."""
    if sys.platform == "win32":
        import winreg

        try:
            with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, r"HARDWARE\DEVICEMAP\SERIALCOMM") as key:
                count = winreg.QueryInfoKey(key)[1]
                return sorted(winreg.EnumValue(key, index)[1] for index in range(count))
        except OSError:
            return []
    else:
        found = (path for pattern in _USB_SERIAL_PATTERNS for path in device_folder.glob(pattern))
        return sorted(map(str, found))
