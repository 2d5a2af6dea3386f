"""A run's stored messages, checked, and with only the fields that a review needs.

A field has a default if an earlier release did not store it.
"""

import json
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Annotated, TypeVar

from pydantic import Field, FiniteFloat, TypeAdapter, ValidationError

from calibration.recording.provenance import LOG_NAMES
from models.wording import counted

UnixTime = Annotated[float, Field(ge=0, le=1e11)]
time_of = attrgetter("time")


@dataclass(slots=True)
class StoredReading:
    time: UnixTime
    elapsed: FiniteFloat
    status: str
    level: str | None
    index: FiniteFloat | None
    quality: FiniteFloat
    bad_channels: tuple[str, ...] = ()
    reason: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(slots=True)
class StoredEvent:
    time: UnixTime
    type: str
    value: str | None
    reason: str | None = None
    kind: str | None = None
    elapsed: FiniteFloat | None = None


@dataclass(slots=True)
class StoredMeasures:
    time: UnixTime
    frontal_theta: FiniteFloat | None = None
    parietal_alpha: FiniteFloat | None = None
    theta_alpha_ratio: FiniteFloat | None = None
    engagement: FiniteFloat | None = None
    theta_negativity: FiniteFloat | None = None
    blink_rate: FiniteFloat | None = None
    muscle: FiniteFloat | None = None


_Row = TypeVar("_Row")


def read_lines(file: Path, row: type[_Row], remarks: list[str]) -> list[_Row]:
    """Each line of a JSON Lines file, which may be absent. `remarks` gets what is left out."""
    adapter, rows, n_damaged = TypeAdapter(row), [], 0
    try:
        with file.open("rb") as lines:
            for line in filter(bytes.strip, lines):
                try:
                    rows.append(_parsed(line, adapter))
                except (ValueError, RecursionError):
                    n_damaged += 1
    except FileNotFoundError:
        pass
    except OSError as error:
        remarks.append(f"{file.name} cannot be read: {error.strerror}.")
    if n_damaged:
        remarks.append(f"{counted(n_damaged, 'damaged line')} of {file.name} had to be left out.")
    return rows


def _parsed(line: bytes, adapter: TypeAdapter[_Row]) -> _Row:
    try:
        return adapter.validate_json(line)
    except ValidationError:  # its parser refuses the lone surrogate that stands for a stray byte
        return adapter.validate_python(json.loads(line))


def read_logs(
    folder: Path, remarks: list[str]
) -> tuple[list[StoredReading], list[StoredEvent], list[StoredMeasures]]:
    """Readings and measures with rising times, and the events in the order they were sent."""
    logged = read_lines(folder / LOG_NAMES["reading"], StoredReading, remarks)
    events = read_lines(folder / LOG_NAMES["event"], StoredEvent, remarks)
    measures = read_lines(folder / LOG_NAMES["measures"], StoredMeasures, remarks)
    readings, latest, n_behind = [], 0.0, 0
    for reading in logged:
        # A reading of no signal has the clock's time, and any other that of its last sample.
        has_signal = reading.status != "no_signal"
        if reading.time < latest:
            n_behind += has_signal
            continue
        readings.append(reading)
        latest = reading.time if has_signal else latest
    if n_behind:
        remarks.append(
            f"The computer's clock was set back during the run. {counted(n_behind, 'reading')} "
            "would cover earlier ones, and had to be left out."
        )
    return sorted(readings, key=time_of), events, sorted(measures, key=time_of)
