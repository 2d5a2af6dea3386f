"""Every setting, once. Each is a flag, a key of the settings file and an environment variable.

The command line is built from this list, so it imports nothing that would slow `--help`.
"""

# ruff: noqa: RUF009 (`_flag` is `dataclasses.field`, with immutable defaults)

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any

from models.errors import WorkloadError

if TYPE_CHECKING:
    from monitor.automation import Policy
    from monitor.mqtt.client import Broker
    from monitor.sources import SourceOptions


class Group(StrEnum):
    """The headings of a help page, in their order. Each flag names one."""

    SESSION = "Session"
    LEVELS = "Levels"
    TRAINING = "Training"
    SWEEP = "What to sweep"
    TESTING = "Held-out testing"
    MONITORING = "Monitoring"
    AID = "Control conditions"
    PLAYBACK = "Playback"
    SOURCE = "Devices and streams"
    OUTPUT = "Output"
    MQTT = "MQTT"
    WEB = "Web pages"
    READING = "What a file or stream does not say"  # the fields of ReadOptions
    COMPUTING = "Computing"
    GENERAL = "General"


def _flag(
    group: Group, kind: type, metavar: str, help_: str, default: object = None, secret: bool = False
) -> Any:
    metadata = {"group": group, "kind": kind, "metavar": metavar, "help": help_}
    return field(default=default, metadata=metadata, repr=not secret)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What `serve` is to do.

    Each flag of `workload run --help` is a field, with _ for -. Where a value is None, the part
    that uses it has its own default. These fields have no flag:

    Attributes
    ----------
    mqtt_password : str, optional
        The password at the broker.
    http_token : str, optional
        The token that the pages need off loopback.
    policy : Policy, optional
        When the automation steps in.
    """

    source: str | None = _flag(
        Group.SOURCE,
        str,
        "SOURCE",
        "lsl, lsl:NAME, brainflow:BOARD, cortex, file:PATH, sim:epoc or sim:cap64.",
    )
    model: Path | None = _flag(
        Group.MONITORING, Path, "FILE", "The model that `calibrate` or `train` made."
    )
    models: Path | None = _flag(
        Group.MONITORING, Path, "DIR", "Hand the desk over among the people with an ID.model here."
    )
    publish_person: bool = _flag(
        Group.MONITORING, bool, "", "Publish the ID of the person at the desk.", False
    )
    no_model: bool = _flag(
        Group.MONITORING, bool, "", "Give the measures and the signal quality, and no level.", False
    )
    operator: str = _flag(
        Group.MONITORING, str, "ID", "Who is measured; names the topics and streams.", "default"
    )
    person: str | None = _flag(
        Group.MONITORING, str, "ID", "Who is recorded, for reports. Default: the operator."
    )
    markers: str | None = _flag(
        Group.MONITORING, str, "STREAM", "Follow your task's LSL marker stream of this name."
    )
    trial_markers: tuple[str, ...] = _flag(
        Group.MONITORING, tuple, "MARKER", "These mark trials; * matches anything. Repeatable.", ()
    )
    conditions: tuple[str, ...] = _flag(
        Group.MONITORING, tuple, "NAME", "No other bare marker ends these blocks. Repeatable.", ()
    )
    task: str | None = _flag(
        Group.MONITORING, str, "SCENARIO", "Serve the multitask at /task: short, or a TOML file."
    )
    baseline_seconds: float | None = _flag(
        Group.MONITORING,
        float,
        "N",
        "The rest at the start (30; 4 in the demo). 0 uses the calibration's rest.",
    )
    duration: float | None = _flag(Group.MONITORING, float, "SECONDS", "Stop after this long.")
    json: bool = _flag(
        Group.OUTPUT, bool, "", "Print one reading a line, and nothing else, on stdout.", False
    )
    record: Path | None = _flag(
        Group.OUTPUT, Path, "DIR", "Keep raw EEG, markers and readings here."
    )
    log: Path | None = _flag(Group.OUTPUT, Path, "FILE", "Append messages and errors to this file.")
    allow_commands: bool = _flag(
        Group.MONITORING, bool, "", "Take commands over MQTT and from the dashboard.", False
    )
    controls: bool | None = _flag(Group.WEB, bool, "", "Show or hide the dashboard's own controls.")
    lsl_scope: str = _flag(
        Group.SOURCE, str, "SCOPE", "How far LSL looks: machine, link or site.", "machine"
    )

    aid: str = _flag(
        Group.AID,
        str,
        "KIND",
        "adaptive, off, always, inverted, yoked:DIR or random:DIR.",
        "adaptive",
    )
    aid_for: tuple[str, ...] = _flag(
        Group.AID, tuple, "CONDITION=KIND", "The aid in this condition's blocks. Repeatable.", ()
    )
    aid_seed: int = _flag(Group.AID, int, "N", "The seed of random aid (0).", 0)

    mqtt: str = _flag(
        Group.MQTT, str, "URL", "embedded, off or mqtt[s]://HOST:PORT.", "embedded", secret=True
    )
    broker_port: int | None = _flag(
        Group.MQTT, int, "PORT", "The embedded broker's port (1883; 0: any)."
    )
    mqtt_username: str | None = _flag(Group.MQTT, str, "NAME", "The user name at the broker.")
    mqtt_password_file: Path | None = _flag(
        Group.MQTT, Path, "FILE", "Holds the password; or set WORKLOAD_MQTT_PASSWORD."
    )
    mqtt_ca: Path | None = _flag(
        Group.MQTT, Path, "FILE", "The CA that signed the broker's certificate."
    )
    mqtt_cert: Path | None = _flag(Group.MQTT, Path, "FILE", "A client certificate.")
    mqtt_key: Path | None = _flag(Group.MQTT, Path, "FILE", "The client certificate's key.")

    http: str | None = _flag(
        Group.WEB, str, "HOST:PORT", "The web address (127.0.0.1:8765), or off."
    )
    http_name: tuple[str, ...] = _flag(
        Group.WEB, tuple, "NAME", "A further host name that the pages answer to. Repeatable.", ()
    )
    state_origin: tuple[str, ...] = _flag(
        Group.WEB, tuple, "ORIGIN", "Let this site's pages read /state. Repeatable.", ()
    )
    http_token_file: Path | None = _flag(
        Group.WEB, Path, "FILE", "Holds the token needed off loopback; or set WORKLOAD_HTTP_TOKEN."
    )

    timeout: float | None = _flag(
        Group.SOURCE, float, "SECONDS", "How long to look for the device at the start."
    )
    seed: int | None = _flag(Group.SOURCE, int, "N", "The simulator's seed.")
    brainflow_params: str | None = _flag(
        Group.SOURCE, str, "TEXT", "Such as serial_port=COM3&ip_port=6677."
    )
    cortex_url: str | None = _flag(
        Group.SOURCE, str, "URL", "Where Emotiv's Cortex service listens."
    )
    cortex_ca: Path | None = _flag(Group.SOURCE, Path, "FILE", "Emotiv's root certificate.")
    cortex_credentials: Path | None = _flag(
        Group.SOURCE, Path, "FILE", "Holds the Cortex client ID and secret."
    )
    sfreq: float | None = _flag(Group.READING, float, "HZ", "Samples a second.")
    montage: str | None = _flag(
        Group.READING,
        str,
        "NAMES",
        "Names for unnamed channels: a cap (biosemi64) or a list (Fz,Cz,Pz).",
    )
    unit: str | None = _flag(Group.READING, str, "UNIT", "The samples' real unit: V, mV, uV or nV.")
    board: str | None = _flag(
        Group.READING, str, "BOARD", "The BrainFlow board that wrote a file with no header."
    )
    stream: str | None = _flag(
        Group.READING, str, "NAME", "Which stream of an XDF file holds the EEG."
    )
    encoding: str | None = _flag(
        Group.READING, str, "NAME", "The code page of a text file, such as cp1252."
    )
    triggers: bool = _flag(
        Group.READING, bool, "", "Let the triggers inside the EEG stream start conditions.", False
    )
    salvage: bool = _flag(
        Group.READING, bool, "", "Read what there is of a file that is cut short.", False
    )

    # No flags for these: other users of a machine can read a command line.
    mqtt_password: str | None = field(default=None, repr=False)
    http_token: str | None = field(default=None, repr=False)
    policy: Policy | None = None

    def __post_init__(self) -> None:
        from monitor.settings.checks import checked_value

        for name, each in self.__dataclass_fields__.items():
            object.__setattr__(self, name, checked_value(each, getattr(self, name)))
        if (self.markers or "").removeprefix("lsl:") == f"Workload-{self.operator}-Events":
            raise WorkloadError(
                "--markers names this monitor's own events. Name the task's stream."
            )
        if self.no_model and self.model is not None:
            raise WorkloadError("--model and --no-model contradict each other. Give one of them.")
        if self.models and self.task:
            raise WorkloadError("The multitask is one person's run. Give --task or --models.")

    def without_secrets(self) -> dict[str, Any]:
        """Each setting that has a value, as JSON can hold it, to be kept with a recording."""
        mqtt = re.sub(r"^(\w+://)?.*@", r"\1", self.mqtt)  # without a user name and password
        return self._given(FLAGS) | {"mqtt": mqtt}

    def _given(self, names: Iterable[str]) -> dict[str, Any]:
        values = {name: getattr(self, name, None) for name in names}
        return {
            name: str(value) if isinstance(value, Path) else value
            for name, value in values.items()
            if value is not None
        }

    def broker(self) -> Broker:
        """The outside broker that `mqtt` names."""
        from monitor.mqtt.client import broker_from_url

        return broker_from_url(
            self.mqtt,
            username=self.mqtt_username,
            password=self.mqtt_password,
            ca=self.mqtt_ca,
            cert=self.mqtt_cert,
            key=self.mqtt_key,
        )

    def source_options(self) -> SourceOptions:
        """The settings that concern finding and reading the source."""
        from calibration.recording import ReadOptions
        from monitor.sources import SourceOptions

        # Here `markers` names a live stream, and not one of an XDF file.
        read = ReadOptions(**self._given(ReadOptions.__dataclass_fields__.keys() - {"markers"}))
        return SourceOptions(read=read, **self._given(SourceOptions.__dataclass_fields__))


FLAGS = {name: each for name, each in Settings.__dataclass_fields__.items() if each.metadata}
AID_FLAGS = tuple(name for name, flag in FLAGS.items() if flag.metadata["group"] is Group.AID)
HANDOVER_FLAGS = ("models", "publish_person")
SECRETS = ("mqtt_password", "http_token")
