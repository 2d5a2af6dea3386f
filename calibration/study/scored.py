"""One job's work: a recording scored, and each reading put in its condition."""

import math
from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter

from calibration.manifest import BASELINE, Block
from calibration.manifest.block import RunKey, run_of
from calibration.readers import LATER_RUNS, open_parts
from calibration.recording import Recording
from calibration.recording.markers import OWN_MARKER_PREFIX
from calibration.recording.provenance import recorded_automation
from calibration.scoring import ManifestScorer, score, usable_parts
from calibration.scoring.table import csv_line, reading_columns, reading_row
from calibration.study.markers import marked_conditions
from calibration.study.plan import Choices, Job
from calibration.study.tally import Account, Key, Tally
from calibration.study.trace import TRACED, Trace
from models.automation import Policy, decide
from models.decoding.baseline import lies_within
from models.errors import WorkloadError
from models.measures import WINDOW_SECONDS, Measures
from models.measures.measurement import FRAME, SFREQ
from models.model import Model
from models.model_file import load_model
from models.reading import Reading

WHOLE_RECORDING = "all"
_MEASURES_HOP = FRAME / SFREQ


@dataclass
class Scored:
    """What a job gives back. If it failed, only `failure` is set."""

    job: Job
    failure: str | None = None
    notes: list[str] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    labels: set[str] = field(default_factory=set)  # of its task markers
    lines: list[str] = field(default_factory=list)  # of readings.csv
    tallies: dict[Key, Tally] = field(default_factory=partial(defaultdict, Tally))
    accounts: dict[str, Account] = field(default_factory=partial(defaultdict, Account))
    trace: Trace = field(default_factory=Trace)
    electrodes: dict[str, tuple[str, ...]] = field(default_factory=dict)
    layout: tuple[int, float] = (0, 0.0)  # channels, and samples a second
    policy: Policy | None = None
    has_live_automation: bool = False


def readings_columns(level_names: Mapping[str, str]) -> list[str]:
    """The columns of readings.csv."""
    return [*Key._fields, "automation", *reading_columns(level_names), "file"]


def score_job(job: Job, choices: Choices, level_names: Mapping[str, str]) -> Scored:
    """Score one recording. A failure is returned, not raised, so that the others go on."""
    scored = Scored(job)
    try:
        model = load_model(job.model) if job.model else None
        open_job = _open_listed if job.rows else _open_marked
        parts, blocks, readings = open_job(scored, model, choices)
        _describe(scored, parts, blocks)
        sorter = _Sorter(scored, model, blocks, choices, level_names)
        sorter.sort(_with_states(scored, readings, model, choices))
    except WorkloadError as error:
        return Scored(job, failure=f"{job.name} is left out. {error}")
    return scored


Opened = tuple[list[Recording], list[Block], Iterator[Reading]]


def _open_listed(scored: Scored, model: Model | None, choices: Choices) -> Opened:
    job = scored.job
    assert job.rows is not None
    scorer = ManifestScorer(job.rows, model, scored.notes.append)
    return [scorer.recording(job.path)], scorer.files[job.path], scorer.readings(job.path)


def _open_marked(scored: Scored, model: Model | None, choices: Choices) -> Opened:
    job = scored.job

    def note(text: str) -> None:
        scored.notes.append(f"{job.name}: {text}")

    parts = usable_parts(open_parts(job.path, choices.options), model, note)
    for text in (text for part in parts for text in part.notes):
        if not text.startswith(LATER_RUNS):  # they are jobs of their own
            note(text)
    blocks = marked_conditions(parts, *job.runs[0], choices.rules, scored.notes.append)
    labels = {marker.label for part in parts for marker in part.markers}
    scored.labels = {label for label in labels if not label.startswith(OWN_MARKER_PREFIX)}
    if all(block.level == BASELINE for block in blocks):
        if others := sorted(scored.labels):
            note(f"None of its markers starts a condition. They include {others[:8]}.")
        else:
            note(f"It has no task markers, so it is the one condition {WHOLE_RECORDING!r}.")
            start = max((block.end for block in blocks), default=0.0)
            end = sum(part.duration for part in parts)
            blocks.append(Block(job.path, *job.runs[0], start, end, WHOLE_RECORDING))
    seconds = job.origin.baseline_seconds
    seconds = choices.baseline_seconds if seconds is None else seconds
    return parts, blocks, score(parts, model, baseline_seconds=seconds)


def _describe(scored: Scored, parts: Sequence[Recording], blocks: Sequence[Block]) -> None:
    job, first = scored.job, parts[0]
    scored.blocks = [block for block in blocks if block.level and run_of(block) in job.runs]
    scored.layout = len(first.ch_names), first.sfreq
    scored.electrodes = Measures(first.ch_names, first.sfreq).electrodes
    scored.trace.measure = next(name for name in TRACED if scored.electrodes[name])
    scored.trace.seconds = sum(part.duration for part in parts)
    if n_gaps := sum(len(part.gaps) for part in parts) + len(parts) - 1:
        start, end = first.start_time, parts[-1].time_at(parts[-1].n_samples)
        lost = 0.0 if start is None or end is None else end - start - scored.trace.seconds
        length = f", {lost:.1f} s in all" if lost >= 0.05 else ""
        scored.notes.append(
            f"{job.name}: the signal has {n_gaps} gap{'s' * (n_gaps > 1)}{length}. No window "
            "spans a gap, and lost time does not count among a condition's seconds."
        )
    spans = defaultdict(list)
    for block in scored.blocks:
        end = min(block.end, scored.trace.seconds)
        spans[Key(block.person, block.run, block.level)].append((block.start, end))
    for key, own in spans.items():
        scored.tallies[key].seconds = _covered(own)


def _covered(spans: Sequence[tuple[float, float]]) -> float:
    """Seconds in any of the spans, which may overlap."""
    total, reached = 0.0, -math.inf
    for start, end in sorted(spans):
        total += max(0.0, end - max(start, reached))
        reached = max(reached, end)
    return total


class _Sorter:
    """Assigns each of a recording's readings to its condition, in time order."""

    def __init__(
        self,
        scored: Scored,
        model: Model | None,
        blocks: Sequence[Block],
        choices: Choices,
        level_names: Mapping[str, str],
    ) -> None:
        self._scored, self._skip, self._level_names = scored, choices.skip_seconds, level_names
        self._columns = readings_columns(level_names)
        self._hop = model.recipe.hop / model.recipe.sfreq if model else _MEASURES_HOP
        # With another hop, a reading's measures are of a window that ended a little earlier.
        lag = _MEASURES_HOP if self._hop % _MEASURES_HOP else 0.0
        self._window = max(model.recipe.seconds if model else 0.0, WINDOW_SECONDS + lag)
        self._ahead = deque(sorted(blocks, key=attrgetter("start")))
        self._begun: list[Block] = []
        self._run: RunKey = run_of(self._ahead[0]) if blocks else scored.job.runs[0]
        self._expected = [m for m, own in scored.electrodes.items() if own and m != "blink_rate"]

    def sort(self, readings: Iterator[tuple[Reading, str | None]]) -> None:
        scored = self._scored
        for reading, state in readings:
            inside = self._conditions_of(reading)
            is_valid = self._is_valid(reading)
            for key in inside:
                is_rest = key.condition == BASELINE and reading.status == "baseline"
                scored.tallies[key].add(reading, state, self._hop, is_valid or is_rest)
            if not inside and self._run not in scored.job.runs:
                continue  # another model's job has this part of the file
            key = inside[0] if inside else Key(*self._run, "")
            row = {**key._asdict(), "automation": state, "file": scored.job.name}
            cells = row | reading_row(reading, self._level_names)
            scored.lines.append(
                csv_line(cells | {"condition": key.condition or None}, self._columns)
            )
            scored.accounts[key.person].add(reading, bool(inside), is_valid)
            scored.trace.add(reading, state)
        scored.trace.shrink()

    def _conditions_of(self, reading: Reading) -> list[Key]:
        """The conditions that contain the whole window, a task before an overlapping rest."""
        while self._ahead and self._ahead[0].start < reading.elapsed:
            self._begun.append(self._ahead.popleft())
            self._run = run_of(self._begun[-1])
        self._begun = [block for block in self._begun if block.end > reading.elapsed - 1]
        keys = dict.fromkeys(
            Key(block.person, block.run, block.level)
            for block in self._begun
            if lies_within(reading.elapsed, self._window, block.start + self._skip, block.end)
        )
        ours = (key for key in keys if key in self._scored.tallies)
        return sorted(ours, key=lambda key: key.condition == BASELINE)

    def _is_valid(self, reading: Reading) -> bool:
        if reading.status != "no_model":
            return reading.status == "ok"
        measures = reading.measures or {}
        return all(measures.get(name) is not None for name in self._expected)


def _with_states(
    scored: Scored, readings: Iterator[Reading], model: Model | None, choices: Choices
) -> Iterator[tuple[Reading, str | None]]:
    """The automation's state: as the live run recorded it, or else as the policy decides."""
    if model is None:
        return ((reading, None) for reading in readings)
    job = scored.job
    scored.policy = choices.policy or job.origin.policy or Policy()
    is_as_run = job.path.is_dir() and model.id == job.origin.model_id and not choices.policy
    changes = recorded_automation(job.path) if is_as_run else None
    if changes is None:
        return ((reading, made.state) for reading, made in decide(scored.policy, readings, model))
    scored.has_live_automation = True
    times = [elapsed - 1e-6 for elapsed, _ in changes]
    states = ["unknown", *(state for _, state in changes)]
    return ((reading, states[bisect_right(times, reading.elapsed)]) for reading in readings)
