"""Counts of windows: by condition for conditions.csv, and by person for the signal's quality."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from calibration.analysis.statistics.differences import rounded
from calibration.scoring.table import Cell
from models.measures import EYE_MEASURES, MEASURES
from models.measures.measurement import FRAME, SFREQ
from models.reading import Reading

STATES = ("assist", "normal", "engage")
# A few windows with a movement in them can outweigh all others in these measures' means.
WITH_MEDIAN = tuple(measure for measure in MEASURES if measure != "blink_rate")
_CORRECTED = "frontal_theta_corrected"
_COUNTS_A_MINUTE = 60 * SFREQ / FRAME


class Key(NamedTuple):
    """Names a row of conditions.csv."""

    person: str
    run: str
    condition: str


@dataclass
class Tally:
    """The windows that lie wholly inside one block, or one condition of one run."""

    seconds: float = 0.0
    windows: int = 0
    valid: int = 0
    at_level: defaultdict[str, float] = field(default_factory=partial(defaultdict, float))
    in_state: defaultdict[str, float] = field(default_factory=partial(defaultdict, float))
    values: defaultdict[str, "array[float]"] = field(
        default_factory=partial(defaultdict, partial(array, "d"))
    )
    warned: int = 0
    missing: int = 0  # the further windows that it would have had without its gaps
    eye_corrected: int = 0
    models: Counter[str] = field(default_factory=Counter)

    def add(self, reading: Reading, state: str | None, hop: float, is_valid: bool) -> None:
        """Count a window, which stands for `hop` seconds in the automation's `state`."""
        self.windows += 1
        self.valid += is_valid
        self.warned += bool(reading.warnings)
        self.models[reading.model] += 1
        if reading.level is not None and reading.index is not None:
            self.at_level[reading.level] += hop
            self.values["index"].append(reading.index)
        if state:
            self.in_state[state] += hop
        measures = reading.measures or {}
        for name, value in measures.items():
            if value is not None:
                self.values[name].append(value)
        self.eye_corrected += measures.get(_CORRECTED) not in (None, measures.get("frontal_theta"))

    def merge(self, other: "Tally") -> None:
        """Add the same condition's windows from another file of the run."""
        self.seconds += other.seconds
        self.windows += other.windows
        self.valid += other.valid
        self.warned += other.warned
        self.missing += other.missing
        self.eye_corrected += other.eye_corrected
        self.models += other.models
        for ours, theirs in ((self.at_level, other.at_level), (self.in_state, other.in_state)):
            for name, seconds in theirs.items():
                ours[name] += seconds
        for name, values in other.values.items():
            self.values[name] += values

    def cells(self, level_names: Mapping[str, str]) -> dict[str, Cell]:
        """The `tally_columns`. `level_names` holds the levels of every model in the study."""
        values = {name: np.asarray(own) for name, own in self.values.items() if own}
        means = {name: float(own.mean()) for name, own in values.items()}
        summarised = (*WITH_MEDIAN, *EYE_MEASURES)
        index, due = values.get("index", np.empty(0)), self.windows + self.missing
        row: dict[str, Cell] = {
            "seconds": self.seconds,
            "windows": self.windows,
            "valid_share": self.valid / due if due else None,
            "index_mean": means.get("index"),
            "index_sd": float(index.std(ddof=1)) if len(index) > 1 else None,
            **{name: means.get(name) for name in summarised},
            **{f"{n}_median": float(np.median(values[n])) for n in summarised if n in values},
            # A reading's own blink_rate looks back 30 s, and so beyond the condition's start.
            "blink_rate": _COUNTS_A_MINUTE * means["blinks"] if "blinks" in means else None,
            "eye_corrected_windows": self.eye_corrected if _CORRECTED in values else None,
            "model": " ".join(self.models).strip() or None,
        }
        if len(index) or self.in_state.keys() - {"unknown"}:
            row |= {f"seconds_in_{state}": self.in_state[state] for state in STATES}
        if len(index):
            row["warned_share"] = self.warned / self.windows
            row |= {
                f"seconds_at_{name}": self.at_level[level] for level, name in level_names.items()
            }
        return rounded(row)


@dataclass
class Account:
    """One person's windows, counted by what became of them and by what was wrong."""

    windows: int = 0
    outside: int = 0  # of every condition
    # Valid, baseline, poor, or missing since there was no EEG. As in conditions.csv, a window
    # counts for each condition that it is in.
    fates: Counter[str] = field(default_factory=Counter)
    reasons: Counter[str] = field(default_factory=Counter)  # for the poor ones
    bad_channels: Counter[str] = field(default_factory=Counter)
    warned: Counter[str] = field(default_factory=Counter)

    def add(self, reading: Reading, *, is_inside: bool) -> None:
        """Count any window. `is_inside` says if it lies wholly in a condition."""
        self.windows += 1
        self.outside += not is_inside
        self.bad_channels.update(reading.bad_channels)
        self.warned.update(reading.warnings)

    def add_inside(self, reading: Reading, is_valid: bool) -> None:
        """Count what became of a window in a condition."""
        self.fates[
            "valid" if is_valid else "baseline" if reading.status == "baseline" else "poor"
        ] += 1
        if reading.status == "poor_signal" and reading.reason:
            self.reasons[without_advice(reading.reason)] += 1

    def merge(self, other: "Account") -> None:
        """Add the same person's windows from another file."""
        self.windows += other.windows
        self.outside += other.outside
        self.fates += other.fates
        self.reasons += other.reasons
        self.bad_channels += other.bad_channels
        self.warned += other.warned


def without_advice(message: str) -> str:
    """A live message's first sentence. The advice after it is of no use in a report."""
    return message.partition(". ")[0].rstrip(".")


def tally_columns(level_names: Mapping[str, str]) -> list[str]:
    """The columns of conditions.csv and blocks.csv that come from windows."""
    return [
        *("seconds", "windows", "valid_share", "index_mean", "index_sd"),
        *(f"seconds_at_{name}" for name in level_names.values()),
        *(f"seconds_in_{state}" for state in STATES),
        *MEASURES,
        *(f"{measure}_median" for measure in WITH_MEDIAN),
        *("warned_share", "model"),
        *EYE_MEASURES,
        *(f"{measure}_median" for measure in EYE_MEASURES),
    ]
