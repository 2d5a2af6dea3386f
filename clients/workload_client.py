"""Connects a task to the workload monitor over LSL. Copy this file beside your task.

It needs only pylsl, and Python 3.8 or later.

    from workload_client import WorkloadClient

    with WorkloadClient("MyTask") as monitor:  # workload run --markers MyTask ...
        monitor.wait(30)
        monitor.condition("hard")
        while the_block_runs():
            autopilot.on = monitor.state == "assist"
        monitor.values(tracking_error=0.21, hits=14)
        monitor.end()
"""

from __future__ import annotations

import atexit
import configparser
import json
import logging
import math
import os
import re
import socket
import tempfile
import threading
import time
from collections import deque
from functools import lru_cache
from pathlib import Path
from typing import Any, Mapping

import pylsl

# The monitor repeats its state four times a second.
SILENCE_SECONDS = 1.5

_STATES = ("assist", "normal", "engage")
_SCOPES = ("machine", "link", "site")
_RECONNECT_SECONDS = 3.0  # LSL keeps a dead connection open, so a silent one is dropped
_PULL_SECONDS = 0.05
_LAST_DELIVERY_SECONDS = 0.5  # LSL drops what an outlet has not sent when it closes
_MAX_UNSENT = 10_000
_MAX_NAME_LENGTH = 64
_MAX_LABEL_LENGTH = 200
_VALUES_A_MESSAGE = 8  # so that the longest names still fit the monitor's 4096 bytes
_NOTHING = ("", "None", "nan", "[]", "<NA>", "--")  # how Python, NumPy and pandas write it


class WorkloadClient:
    """The automation's state for a task, and the task's conditions and numbers for the monitor.

    The monitor may start before or after the task, and may restart. Only `wait` and `close` block.
    Nothing that is sent raises an error, since that would end the experiment: what cannot be used
    is left out, and logged as a warning.

    Parameters
    ----------
    stream : str
        The name of the task's marker stream. Give the monitor the same with `--markers`.
    operator : str
        The monitor's `--operator`.
    scope : str or None
        How far LSL looks: machine, link or site. It holds for the whole program, and only if
        the program has not used LSL yet. None leaves LSL's settings alone.
    """

    def __init__(
        self, stream: str = "Task", operator: str = "default", scope: str | None = "machine"
    ) -> None:
        if scope is not None and scope not in _SCOPES:
            raise ValueError(f"There is no scope {scope!r}. Give {', '.join(_SCOPES)} or None.")
        self._state_stream = f"Workload-{operator}-State"
        self._heard = ("unknown", -math.inf)
        self._unsent: deque[tuple[str, float]] = deque(maxlen=_MAX_UNSENT)
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._outlet = _open_outlet(str(stream), scope)
        self._thread = threading.Thread(target=self._follow, name="workload", daemon=True)
        self._thread.start()
        atexit.register(self.close)

    @property
    def state(self) -> str:
        """assist, normal, engage or unknown. On unknown, behave as if there were no monitor."""
        return self._heard[0] if self.connected else "unknown"

    @property
    def connected(self) -> bool:
        """Whether the monitor was heard within the last 1.5 s."""
        return time.monotonic() - self._heard[1] < SILENCE_SECONDS

    def wait(self, seconds: float) -> bool:
        """Wait until the monitor is heard and the markers have a listener. False if they do not."""
        deadline = time.monotonic() + seconds
        while not (self.connected and self._flush()):
            if time.monotonic() > deadline or self._closing.wait(_PULL_SECONDS):
                return False
        return True

    def condition(self, name: str | float) -> None:
        """Start a block of this condition, which ends the one before. A number is a name too."""
        label = _as_text(name, _MAX_LABEL_LENGTH)
        if not label:
            _warn(f"The condition {name!r} has no name, so it only ends the running block.")
        # A bare 0 may be taken for the end of a trigger's pulse.
        self._send(_command("condition", label=label) if label == "0" else label or "end")

    def end(self, abort: bool = False) -> None:
        """End the running block. With `abort` it was broken off, and reports leave it out."""
        self._send(_command("end", abort=True) if abort else "end")

    def trial(self, label: str | float) -> None:
        """Mark a stimulus or a response. The running block goes on. None and [] mark nothing."""
        if text := _as_text(label, _MAX_LABEL_LENGTH):
            self._send(_command("trial", label=text))

    def values(self, named: Mapping[Any, Any] | None = None, /, **more: Any) -> None:
        """Send numbers, by name, for the running block. None, NaN and [] count as missing."""
        try:
            given = {**dict(() if named is None else named), **more}
        except (TypeError, ValueError):
            _warn("Values without names are left out. Send them as values(rt=0.4).")
            given = more
        numbers = []
        for key, value in given.items():
            name = _as_text(key, _MAX_NAME_LENGTH) or repr(key)[:_MAX_NAME_LENGTH]
            if math.isfinite(number := _as_number(value)):
                numbers.append((name, number))
            elif not math.isnan(number):
                _warn(f"The value {name!r} is left out when it is not one finite number.")
        for first in range(0, len(numbers), _VALUES_A_MESSAGE):
            self._send(_command("values", values=dict(numbers[first : first + _VALUES_A_MESSAGE])))

    def close(self) -> None:
        """Deliver what was sent, and disconnect. The state is unknown from then on."""
        if self._closing.is_set():
            return
        self._closing.set()
        atexit.unregister(self.close)
        if self._flush():
            time.sleep(_LAST_DELIVERY_SECONDS)
        self._thread.join(5)
        self._heard = ("unknown", -math.inf)
        with self._lock:
            self._outlet = None

    def __enter__(self) -> WorkloadClient:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _send(self, marker: str) -> None:
        if self._closing.is_set():
            _warn("This client is closed, and sends nothing. Make a new WorkloadClient.")
            return
        self._unsent.append((marker, pylsl.local_clock()))
        self._flush()

    def _flush(self) -> bool:
        """Whether anyone listens. LSL loses what is sent before that, so markers wait here."""
        with self._lock:
            if self._outlet is None or not self._outlet.have_consumers():
                return False
            while self._unsent:
                marker, sent_at = self._unsent.popleft()
                self._outlet.push_sample([marker], sent_at)
            return True

    def _follow(self) -> None:
        resolver = pylsl.ContinuousResolver(forget_after=_RECONNECT_SECONDS)
        failed_at: dict[str, float] = {}  # a dead monitor stays listed for a while
        while not self._closing.wait(_PULL_SECONDS):
            self._flush()
            found = [info for info in resolver.results() if info.name() == self._state_stream]
            if found:
                info = min(found, key=lambda each: failed_at.get(each.uid(), -math.inf))
                try:
                    self._listen(info)
                except RuntimeError:  # pylsl's errors for a lost stream and a time-out
                    self._heard = ("unknown", -math.inf)
                failed_at[info.uid()] = time.monotonic()

    def _listen(self, info: Any) -> None:
        inlet = pylsl.StreamInlet(info, max_buflen=1, recover=False)
        inlet.open_stream(timeout=1.0)
        heard_at = time.monotonic()
        while time.monotonic() - heard_at < _RECONNECT_SECONDS and not self._closing.is_set():
            sample, _ = inlet.pull_sample(timeout=_PULL_SECONDS)
            if sample:
                heard_at = time.monotonic()
                self._heard = (sample[0] if sample[0] in _STATES else "unknown", heard_at)
            self._flush()


def _command(name: str, **fields: Any) -> str:
    return json.dumps({"command": name, **fields}, ensure_ascii=False)


@lru_cache(maxsize=256)  # so that a fault of every trial is told once
def _warn(text: str) -> None:
    logging.getLogger("workload_client").warning("Workload monitor: %s", text)


def _unwrapped(value: Any) -> Any:
    """The item of a list or an array of one, as PsychoPy gives a response; None if it is empty."""
    if getattr(value, "ndim", 0) and hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, (list, tuple)) and len(value) <= 1:
        return _unwrapped(value[0]) if value else None
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _as_text(name: Any, limit: int) -> str:
    """A name that the monitor takes, or "" if there is none. 2.0 is 2, as in a spreadsheet."""
    name = _unwrapped(name)
    text = "".join(each if each.isprintable() else " " for each in str(name)).strip()
    if not isinstance(name, str):
        text = "" if text in _NOTHING else re.sub(r"^(-?\d+)\.0$", r"\1", text)
    if len(text) > limit:
        _warn(f"The name {text[:limit]!r} was cut to {limit} characters.")
    return text[:limit].strip()


def _as_number(value: Any) -> float:
    """NaN for a value that is missing, and infinity for one that is no number."""
    value = _unwrapped(value)
    try:
        return math.nan if str(value).strip() in _NOTHING else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.inf


def _open_outlet(name: str, scope: str | None) -> Any:
    def outlet() -> Any:
        source_id = f"{name}@{socket.gethostname()}"
        return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", source_id))

    if scope is None:
        return outlet()
    # LSL reads its settings once, on first use, and older versions take them only from a file.
    before = os.environ.get("LSLAPICFG")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lsl_api.cfg")
        with path.open("w", encoding="utf-8") as file:
            _lsl_settings(scope).write(file)
        os.environ["LSLAPICFG"] = str(path)
        try:
            return outlet()
        finally:
            del os.environ["LSLAPICFG"]
            if before is not None:
                os.environ["LSLAPICFG"] = before


def _lsl_settings(scope: str) -> configparser.ConfigParser:
    """Settings that find the monitor. Those in a lab's own lsl_api.cfg win over them."""
    settings = configparser.ConfigParser(interpolation=None, strict=False)
    settings.optionxform = str  # type: ignore[assignment, method-assign]  # keys keep their case
    settings["multicast"] = {"ResolveScope": scope}
    settings["lab"] = {"KnownPeers": "{127.0.0.1}"}
    settings["ports"] = {"PortRange": "96", "IPv6": "disable" if scope == "machine" else "allow"}
    places = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
    for place in (os.environ.get("LSLAPICFG", ""), *places):
        if (path := Path(place).expanduser()).is_file():
            lines = path.read_text("utf-8-sig", errors="replace").splitlines()
            settings.read_string("\n".join(line.strip() for line in lines), str(path))
            break
    return settings
