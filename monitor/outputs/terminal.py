"""What the person at the terminal sees, and `--json` for a program that reads standard output."""

import errno
import math
import os
import sys
import time
from typing import TextIO

from rich.console import Console
from rich.live import Live
from rich.text import Text

from models.reading import WARNINGS
from monitor.log_file import note
from monitor.messages import Kind, Message, encode
from monitor.outputs.base import Unbuffered
from monitor.printing import StdoutCopy, printable, results

_BAR_WIDTH = 12
# Into a file or a journal, the line is printed on each change and otherwise this often.
_REPEAT_SECONDS = 10.0
_STATUS_STYLES = {"ok": "bold cyan", "baseline": "bold", "no_model": "bold"}
_LOG_TITLES = {"fault": "Fault", "recovered": "Recovered", "notice": "Note"}


def say(text: str, *, stderr: bool) -> None:
    """Print a line. Raises BrokenPipeError, on any system, if its reader has closed the pipe."""
    note(printable(text))
    _print(text, stderr)


def _print(text: str, stderr: bool) -> None:
    try:
        _write_line(text, stderr)
    except OSError as error:
        if error.errno == errno.EINVAL:  # how Windows reports it
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
        raise


def _write_line(text: str, stderr: bool) -> None:
    stream: TextIO | None = sys.stderr if stderr else results()
    if stream is None:  # started with it closed
        return
    redirected = not (stream in (sys.__stdout__, sys.__stderr__) or isinstance(stream, StdoutCopy))
    encoding = getattr(stream, "encoding", None) or "utf-8"
    line = f"{printable(text)}\n".encode(encoding, "replace")
    if stream.isatty() or redirected:
        print(line.decode(encoding), end="", file=stream, flush=True)
        return
    # Past Python's buffer: what a closed or stalled pipe left there would spoil the exit.
    while line:
        line = line[os.write(stream.fileno(), line) :]


class JsonLines(Unbuffered):
    """One reading a line on standard output."""

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        _print(encode(message).decode(), stderr=False)


class EventLog(Unbuffered):
    """Faults, notes and changes of automation, on standard error."""

    _missing: str | None = None
    _warnings: tuple[str, ...] = ()
    _is_offline = False

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        if kind == "reading":
            line = self._about_signal(message)
        elif message["type"] == "warnings":
            line = self._about_warnings(message["value"])
        else:
            line = _about_event(message)
            self._is_offline |= (message["type"], message.get("value")) == ("status", "offline")
        if line:
            note(printable(line))
            clock = time.strftime("%H:%M:%S", time.localtime(message.get("time")))
            _print(f"{clock} {line}", stderr=True)

    def _about_warnings(self, names: str | None) -> str | None:
        """Only those that are new. They all end with the run, which is no news."""
        before, self._warnings = self._warnings, tuple(filter(None, (names or "").split(",")))
        if new := [WARNINGS.get(name, name) for name in self._warnings if name not in before]:
            return f"Warning: {' '.join(new)}"
        return None if self._warnings or self._is_offline else "No warnings."

    def _about_signal(self, reading: Message) -> str | None:
        before = self._missing
        self._missing = reading["reason"] if reading["status"] == "no_signal" else None
        if self._missing == before:
            return None
        return f"No signal: {self._missing}" if self._missing else "The signal is back."


def _about_event(event: Message) -> str | None:
    match event["type"]:
        case "automation":
            return f"Automation: {event['value']}. {event['reason']}"
        case "marker" if event.get("kind") not in ("trial", "trigger"):  # several a second
            return f"Marker: {event['value']}"
        case "note":
            return f"Noted: {event['reason']}"
        case "baseline" | "aid" | "private":
            return str(event["reason"])
        case type_ if type_ in _LOG_TITLES:
            return f"{_LOG_TITLES[type_]}: {event['reason']}"
    return None


class LiveLine:
    """The current reading: one line rewritten in place on a terminal, else a slow log."""

    def __init__(self) -> None:
        self._prefix = ""
        self._automation = "unknown"
        self._printed: tuple[str, str | None] | None = None
        self._printed_at = 0.0
        self._live: Live | None = None

    def start(self) -> None:
        self._console = Console(highlight=False)

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        if kind == "state":
            self._automation = message["automation"]
            self._prefix = "".join(f"{word} " for word in ("simulated", "replay") if message[word])
        elif self._console.is_interactive:
            self._rewrite(self._line(message))
        else:
            shown = (message["status"], message["level"])
            if shown != self._printed or lsl_time - self._printed_at >= _REPEAT_SECONDS:
                self._printed, self._printed_at = shown, lsl_time
                _print(self._line(message).plain, stderr=False)

    def close(self) -> None:
        if self._live:
            self._live.stop()

    def _rewrite(self, line: Text) -> None:
        if self._live is None:
            # Transient: a level left on the screen would look current after the run has ended.
            self._live = Live(
                console=self._console,
                auto_refresh=False,
                transient=True,
                redirect_stderr=sys.stderr.isatty(),
            )
            self._live.start()
        self._live.update(line, refresh=True)

    def _line(self, reading: Message) -> Text:
        minutes, seconds = divmod(int(reading["elapsed"]), 60)
        status = reading["status"]
        line = Text(f"{self._prefix}{minutes:02d}:{seconds:02d}  ", no_wrap=True, overflow="crop")
        headline = reading["level"] if status == "ok" else status.replace("_", " ")
        line.append(f"{printable(headline):<8}", _STATUS_STYLES.get(status, "bold yellow"))
        if status == "ok":
            filled = round(reading["index"] * _BAR_WIDTH)
            line.append(f" [{'#' * filled:.<{_BAR_WIDTH}}] {reading['index']:.2f}")
            line.append(f"  signal {reading['quality']:.0%}  automation {self._automation}")
        elif status == "no_model":
            line.append(f"  signal {reading['quality']:.0%}")
        else:
            if reading["baseline_remaining"]:
                line.append(f"  {math.ceil(reading['baseline_remaining'])} s left")
            return line.append(f"  {printable(reading['reason'] or '')}")
        if reading["warnings"]:
            line.append(f"  {', '.join(reading['warnings']).replace('_', ' ')}", "yellow")
        if reading["bad_channels"]:
            line.append(f"  check {printable(', '.join(reading['bad_channels']))}", "yellow")
        return line
