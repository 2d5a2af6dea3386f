"""Turns a string such as `lsl:NAME` or `sim:epoc` into a source."""

import importlib
import os
import re
import sys
from types import ModuleType

from models.errors import WorkloadError
from monitor.printing import printable
from monitor.sources.base import Device, SeveralDevices, Source
from monitor.sources.options import SourceOptions

# Each kind's module has `make(argument, options) -> Source`, and, if several devices can fit,
# `candidates(argument, options) -> list[Device]`. Only the one in use is imported.
_KINDS = {
    "lsl": "lsl_stream",
    "brainflow": "brainflow_board",
    "cortex": "cortex.source",
    "file": "replay",
    "sim": "simulated",
}
_SPEC = re.compile(rf"({'|'.join(_KINDS)})(?::|(?=\?)|$)(.*)", re.IGNORECASE | re.DOTALL)
_DEFAULTS = SourceOptions()


def is_source(spec: str) -> bool:
    return _SPEC.fullmatch(spec) is not None


def make_source(spec: str, options: SourceOptions = _DEFAULTS) -> Source:
    """The source that a string names. Nothing is contacted until it is opened."""
    module, argument = _parse(spec)
    source: Source = module.make(argument, options)
    return source


def choose(spec: str, options: SourceOptions = _DEFAULTS) -> str:
    """On a terminal, ask which of several devices is meant. Elsewhere opening it lists them."""
    module, argument = _parse(spec)
    if not (hasattr(module, "candidates") and _on_terminal()):
        return spec
    devices: list[Device] = module.candidates(argument, options)
    if len(devices) < 2:
        return spec
    print("Several devices fit:", file=sys.stderr)
    choices = {str(number): device for number, device in enumerate(devices, 1)}
    for number, device in choices.items():
        print(printable(f"  {number}. {device.source}  ({device.detail})"), file=sys.stderr)
    while True:
        print(f"Which one (1-{len(devices)})? ", end="", file=sys.stderr, flush=True)
        answer = sys.stdin.readline()
        if not answer:
            raise SeveralDevices(devices)
        if answer.strip() in choices:
            return choices[answer.strip()].source


def _on_terminal() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr))


def _looks_like_a_path(spec: str) -> bool:
    has_ending_or_folder = re.search(r"\.[a-z]\w{1,4}$|[/\\]", spec, re.IGNORECASE)
    has_other_kind = re.match(r"\w{2,}:", spec)  # one letter is a Windows drive
    return os.path.lexists(spec) or bool(has_ending_or_folder and not has_other_kind)


def _parse(spec: str) -> tuple[ModuleType, str]:
    match = _SPEC.fullmatch(spec)
    if match is None and _looks_like_a_path(spec):
        mended = f'"file:{spec}"' if " " in spec else f"file:{spec}"
        raise WorkloadError(f"'{spec}' is not a source. To replay a file, use --source {mended}")
    if match is None:
        raise WorkloadError(
            f"'{spec}' is not a source. Use lsl, lsl:NAME, brainflow:BOARD, cortex, file:PATH, "
            "sim:epoc or sim:cap64. `workload devices` lists what is reachable."
        )
    return importlib.import_module(f"{__package__}.{_KINDS[match[1].lower()]}"), match[2]
