"""The report's options, and its work divided into jobs."""

from dataclasses import dataclass, field
from pathlib import Path

from calibration.analysis.inputs.participants import Participants
from calibration.blocks.rules import MarkerRules
from calibration.manifest import Block, Manifest
from calibration.manifest.block import RunKey
from calibration.recording import ReadOptions
from calibration.recording.provenance import Provenance
from calibration.recording.writer import PART_FILE
from models.automation import Policy


@dataclass(frozen=True)
class Choices:
    """The report's options. `report_study` explains each."""

    model: Path | None = None
    no_model: bool = False
    policy: Policy | None = None
    rules: MarkerRules = field(default_factory=MarkerRules)
    skip_seconds: float = 0.0
    baseline_seconds: float = 30.0
    options: ReadOptions = field(default_factory=ReadOptions)
    factors: tuple[str, ...] | None = None
    held_out: bool = False
    figures: bool = True


@dataclass(frozen=True)
class Job:
    """A file with its rows of a manifest, or a recording whose markers give its conditions."""

    path: Path
    name: str  # as the tables show it
    runs: tuple[RunKey, ...]
    model: Path | None
    origin: Provenance
    rows: Manifest | None = None  # the file's own, and the baseline rows of its runs
    files: tuple[Path, ...] = ()  # the parts of an exported session
    excluded: tuple[tuple[float, str, str | None], ...] = ()  # start, reason and condition
    replaced: tuple[tuple[float, str], ...] = ()  # `began` and condition of blocks recorded again
    whole: str = "all"  # the condition of a run with no task markers; empty for none

    @property
    def folder(self) -> Path | None:
        """The recorded folder that it is, or is a part of."""
        if PART_FILE.fullmatch(self.path.name):
            return self.path.parent
        return self.path if self.path.is_dir() and not self.files else None


@dataclass
class Plan:
    """The jobs, and what was noticed or left out in finding them."""

    jobs: list[Job] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)  # of exclusions that fit nothing
    tasks: set[str] = field(default_factory=set)  # in files' names, that stand in for markers
    eye_rows: list[Block] = field(default_factory=list)  # of manifests; they are no condition
    people: Participants = field(default_factory=Participants)
    rules: MarkerRules = field(default_factory=MarkerRules)  # the user's, with the study folder's
    conditions: list[str] = field(default_factory=list)  # in the study folder's order
    values: dict[tuple[Path, int], dict[str, float]] = field(default_factory=dict)  # by file, row
