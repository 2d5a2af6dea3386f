"""What differs between systems for every command: standard output, and a missing library."""

import errno
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from monitor.printing import StdoutCopy, reserved_output

# How the loaders of Windows, Linux and macOS say that a library is absent or unfit.
_LOADER_FAULT = re.compile(
    r"DLL load failed|Could not find module|WinError (126|127|193)\b"
    r"|cannot open shared object|version `\w+_[\d.]+' not found|invalid ELF header"
    r"|file too short|wrong ELF class"
    r"|Library not loaded|dlopen\("
)


class WindowsPipe(io.FileIO):
    """Raises BrokenPipeError once its reader has gone, where Windows says "invalid argument"."""

    def write(self, data: Any, /) -> int:
        """As `FileIO.write`."""
        try:
            return super().write(data)
        except OSError as error:
            if error.errno == errno.EINVAL:
                raise BrokenPipeError(errno.EPIPE, "The pipe is closed") from error
            raise


def prepare_output() -> None:
    """Let standard output take any name, and report a closed pipe alike on every system."""
    output = sys.stdout
    if not isinstance(output, io.TextIOWrapper):
        return
    output.reconfigure(errors="replace")  # a Windows pipe cannot encode every name
    if sys.platform == "win32" and output is sys.__stdout__ and not output.isatty():
        pipe = io.BufferedWriter(WindowsPipe(output.fileno(), "w", closefd=False))
        unbuffered = output.line_buffering or output.write_through
        sys.stdout = io.TextIOWrapper(pipe, output.encoding, "replace", line_buffering=unbuffered)


@contextmanager
def quiet_when_the_pipe_closes() -> Iterator[None]:
    """Typer ends a command whose reader has gone. This drops what is then left in the buffer."""
    try:
        yield
    finally:
        try:
            if sys.stdout is not None:
                sys.stdout.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def reserve_stdout() -> Iterator[None]:
    """Send all that is printed to standard error, but for what goes to `printing.results()`.

    C libraries and worker processes write to file descriptor 1, so that is redirected too. It
    stays so, since C empties its buffers only when the process ends.
    """
    output = sys.stdout
    with suppress(AttributeError, OSError):  # a stream that is closed, or is no file
        if output.fileno() == 1:
            output.flush()
            raw = (WindowsPipe if sys.platform == "win32" else io.FileIO)(os.dup(1), "w")
            os.dup2(2, 1)
            at_once = bool(output.line_buffering or getattr(output, "write_through", False))
            output = StdoutCopy(
                io.BufferedWriter(raw), output.encoding, "replace", line_buffering=at_once
            )
    reserved_output.append(output)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        if isinstance(reserved_output.pop(), StdoutCopy):
            with suppress(BrokenPipeError):
                output.close()


def missing_library_advice(error: BaseException) -> str | None:
    """The cause and the mend if a package or its native library would not load, or else None."""
    reinstall = "in the project's folder, run: pip install --force-reinstall -c constraints.txt ."
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ModuleNotFoundError):
            return f"The Python package {cause.name} is missing. To mend the install, {reinstall}"
        lines = [line.strip() for line in str(cause).splitlines() if _LOADER_FAULT.search(line)]
        if lines:
            mend = {
                "win32": "Install Microsoft's Visual C++ Redistributable (x64)",
                "darwin": "Use a Python that is built for this Mac's processor",
            }.get(sys.platform, "Install that library with the system's package manager")
            return f"A native library cannot be loaded: {lines[0]}\n{mend}. Or, {reinstall}"
        cause = cause.__cause__ or cause.__context__
    return None
