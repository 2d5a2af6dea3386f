"""Settings of the sources, and the parameters that a source string may carry."""

from collections.abc import Collection
from dataclasses import dataclass, field

from calibration.recording import ReadOptions
from models.errors import WorkloadError


@dataclass(frozen=True)
class SourceOptions:
    read: ReadOptions = field(default_factory=ReadOptions)
    timeout: float = 6.0  # seconds to look for a device at the start
    seed: int = 1  # of the simulator; simulated calibrations use 0, so this is noise they never saw
    brainflow_params: str = ""  # as after the `?` of a source string, which wins over this
    cortex_url: str = "wss://localhost:6868"
    cortex_ca: str | None = None  # path of Emotiv's root certificate
    cortex_credentials: str | None = None  # path of a file that holds the client ID and secret


def parse_parameters(text: str, known: Collection[str], source: str) -> dict[str, str]:
    """Read `a=1&b=2`. Nothing is escaped, so that a Windows path can be given as it is."""
    parameters = {}
    for pair in filter(None, text.split("&")):
        key, has_value, value = pair.partition("=")
        key = key.strip().lower().replace("-", "_")
        if key not in known:
            raise WorkloadError(
                f"The source {source} has no parameter '{key}'. It takes {', '.join(known)}."
            )
        if not has_value:
            raise WorkloadError(f"The parameter '{key}' needs a value: write {key}=VALUE.")
        parameters[key] = value
    return parameters


def whole_number(name: str, text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise WorkloadError(f"The parameter '{name}' takes a whole number, not '{text}'.")
    return int(text)
