"""The check-up's file for a bug report. It holds no secret, no name and, unless asked, no EEG."""

import getpass
import io
import json
import platform
import re
import time
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from calibration.checkup.examination import summary
from calibration.checkup.finding import Finding
from calibration.recording import Recording
from calibration.recording.writer import RecordingWriter
from models.files import write_atomically
from monitor.log_file import recent_lines
from monitor.settings import Settings
from monitor.settings.fields import SECRETS
from monitor.sources.kinds import is_source

FORMAT_VERSION = 1
_DISTRIBUTION = "eeg-workload-monitor"
_HIDDEN = "…"
_TOLD_SETTINGS = ("lsl_scope", "timeout", "sfreq", "unit", "board")  # these hold no user's text
_PRIVATE_SETTINGS = ("person", "operator", "brainflow_params", "mqtt_username", *SECRETS)
_VENDORS_NAMES = re.compile(r"EmotivDataStream-EEG|Simulated \w+|BrainFlow \w+|default", re.I)
_EXTENSION = r"\.(?i:eeg|vhdr|vmrk|dat|edf|bdf|set|fdt|fif|xdf|csv|tsv|txt)\b"
# A list of devices may hold any text, so only their channels and rates are kept.
_DEVICES = re.compile(r"(Found: (?!no streams of other|none\.|nothing\.)|^ *--source )(.*)", re.M)
_SHAPE = re.compile(r"\b\d+ channels?(?: at [\d.]+ Hz)?")
# Where messages quote what a user or a device has named. The group is kept.
_NAMING = re.compile(
    "|".join(
        (
            r"\b((?:lsl|cortex|file):)\S.*?(?= \(|[\"';]|\.? ?$)",  # a source
            r"((?:Hz|channels?), on )[^)]*",  # its computer
            r"((?:the headset|sensors of|finds no headset) )[A-Z0-9]{2}[\w-]*",
            r"(?<!\w)(')(?=\S).*?(?='(?!\w))",
            r"(?<!\w)(\")(?=\S)[^\"]*(?=\")",
            rf"(\b(?:in|to|from|names) )[^:,;\n]{{1,80}}?{_EXTENSION}",  # a name with spaces
            rf"()[^\s/\\]+{_EXTENSION}",
            r"(\b\w+://)\S*",
            r"()(?<![\w<])(?:[A-Za-z]:|~|\.+)?[/\\][^\s/\\]+(?:[^:,;\n]*[/\\]\S*)?",  # a path
        )
    ),
    re.MULTILINE,
)


def default_path(folder: Path = Path()) -> Path:
    return folder / time.strftime("checkup-%Y%m%d-%H%M%S.zip")


class BugReport:
    """A zip of `checkup.json` and `log.txt`. `with_eeg` adds the EEG, as BrainVision."""

    def __init__(self, path: Path, settings: Settings, *, with_eeg: bool = False) -> None:
        self.path, self.with_eeg = path, with_eeg
        self.is_saved = False
        self._settings = settings
        source = settings.source if is_source(settings.source or "") else None
        self._kind, _, argument = (source or "file").lower().partition(":")
        self._names: set[str] = set()
        self.hide(platform.node(), str(Path.home()))
        device, *values = re.split(r"[?&=]", argument)[::2]  # as in NAME?key=value&key=value
        self.hide(*(value for value in values if not value.isdecimal() and self._kind != "sim"))
        self.hide(device if self._kind not in ("sim", "brainflow") else "")
        self.hide(*(getattr(settings, name) or "" for name in _PRIVATE_SETTINGS))
        self.hide_file(path)
        with suppress(OSError, KeyError):  # a container's user may have no name
            self.hide(getpass.getuser())

    def hide(self, *names: str) -> None:
        """Keep these out of the file, unless the headset's maker chose them."""
        self._names |= {name for name in names if name and not _VENDORS_NAMES.fullmatch(name)}

    def hide_file(self, path: Path) -> None:
        self.hide(str(path), str(path.absolute()), path.name, path.stem)

    def scrubbed(self, text: str) -> str:
        """The text without the known names, and without anything that may be another."""
        text = _DEVICES.sub(lambda m: m[1] + "; ".join([_HIDDEN, *_SHAPE.findall(m[2])]), text)
        for name in sorted(self._names, key=len, reverse=True):
            text = re.sub(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", _HIDDEN, text, flags=re.I)
        return _NAMING.sub(lambda found: found[found.lastindex or 0] + _HIDDEN, text)

    def save(
        self,
        findings: Sequence[Finding],
        stream: dict[str, Any] | None,
        eeg: Recording | None = None,
        error: str | None = None,
    ) -> None:
        """`stream` describes the signal, and `error` says why there was none."""
        settings = {name: getattr(self._settings, name) for name in _TOLD_SETTINGS}
        if stream:
            stream = stream | {"notes": [self.scrubbed(note) for note in stream["notes"]]}
        content = {
            "format": FORMAT_VERSION,
            "summary": summary(findings) if findings else None,
            "error": error and self.scrubbed(error),
            "findings": [finding.as_dict() for finding in findings],
            "source": self._kind,
            "stream": stream,
            "settings": settings,
            "platform": platform.platform(),
            "versions": _versions(),
        }
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as file:
            file.writestr("checkup.json", json.dumps(content, indent=1, ensure_ascii=False))
            file.writestr("log.txt", self.scrubbed("\n".join(recent_lines())) + "\n")
            if eeg and self.with_eeg:
                _add_eeg(file, eeg)
        write_atomically(self.path, packed.getvalue())
        self.is_saved = True


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    required = (re.split(r"[^\w.-]", line)[0] for line in metadata.requires(_DISTRIBUTION) or ())
    for name in (_DISTRIBUTION, *required):
        with suppress(metadata.PackageNotFoundError):  # an extra that is not installed
            versions[name] = metadata.version(name)
    return versions


def _add_eeg(file: zipfile.ZipFile, eeg: Recording) -> None:
    """Written anew, so that it has no date."""
    with TemporaryDirectory(prefix="workload-checkup-") as folder:
        with RecordingWriter(Path(folder) / "eeg.vhdr", eeg.ch_names, eeg.sfreq) as writer:
            for start, stop in pairwise((0, *eeg.gaps, eeg.n_samples)):
                writer.gap()
                writer.write(eeg.read(start, stop), eeg.filled_mask(start, stop))
            for marker in eeg.markers:
                writer.mark(marker.label, round(marker.onset * eeg.sfreq))
        for part in sorted(Path(folder).iterdir()):
            file.writestr(part.name, part.read_bytes())
