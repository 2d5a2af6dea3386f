"""One job's work: a recording scored, and each reading put in its condition."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from calibration.analysis.aid import Assistance, live_assistance
from calibration.analysis.blocks import BlockResult, Note, block_at, share_out
from calibration.analysis.inputs.exported import exported_assistance
from calibration.analysis.inputs.jobs import Choices, Job
from calibration.analysis.markers import doubt_of_conditions, marked_conditions
from calibration.analysis.sorter import Sorter
from calibration.analysis.tally import WITH_MEDIAN, Account, Key, Tally
from calibration.analysis.trace import TRACED, Trace
from calibration.manifest import BASELINE, Block
from calibration.manifest.block import run_of
from calibration.readers import LATER_RUNS, open_parts
from calibration.recording import Recording
from calibration.recording.folders import check_folder
from calibration.recording.recording import markers_through
from calibration.recording.writer import list_parts
from calibration.scoring import ManifestScorer, score, usable_parts
from calibration.scoring.listed import NO_BASELINE
from calibration.scoring.table import csv_line, reading_columns, reading_row
from models.aid import StateSeries
from models.automation import AutomationState, Policy, decide
from models.errors import WorkloadError
from models.measures import Measures
from models.model import Model
from models.model_file import load_model
from models.reading import Reading
from models.wording import counted, first_few

WHOLE_RECORDING = "all"
_STARTS = ("marker", "condition")  # the kinds of marker that can start a block


@dataclass
class Scored:
    """What a job gives back. If it failed, only `failure` and a manifest's blocks are set."""

    job: Job
    failure: str | None = None
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # what was left out or corrected
    blocks: list[BlockResult] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    labels: Counter[str] = field(default_factory=Counter)  # of its task markers
    lines: list[tuple[Key, str]] = field(default_factory=list)  # of readings.csv: key, and the rest
    tallies: dict[Key, Tally] = field(default_factory=dict)
    accounts: dict[str, Account] = field(default_factory=dict)
    trace: Trace = field(default_factory=Trace)
    electrodes: dict[str, tuple[str, ...]] = field(default_factory=dict)
    layout: tuple[int, float] = (0, 0.0)  # channels, and samples a second
    policy: Policy | None = None
    has_live_automation: bool = False
    # Where the model's rest came from. "assumed" is the recording's start, which no marker calls
    # a rest. None if there is no model, or it needs no rest.
    baseline: Literal["marked", "rows", "assumed", "calibration"] | None = None


def readings_columns(level_names: Mapping[str, str]) -> list[str]:
    """The columns of readings.csv."""
    return [*Key._fields, "automation", *reading_columns(level_names), "file", "decided", "aid"]


def score_job(job: Job, choices: Choices, level_names: Mapping[str, str]) -> Scored:
    """Score one recording. A failure is returned, not raised, so that the others go on."""
    scored = Scored(job)
    try:
        model = load_model(job.model) if job.model else None
        open_job = _open_listed if job.rows else _open_marked
        parts, blocks, readings = open_job(scored, model, choices)
        _describe(scored, parts)
        results = _block_results(scored, parts, blocks)
        _sort(scored, parts, results, readings, model, choices, level_names)
    except WorkloadError as error:
        rows = [b for b in job.rows.blocks if b.file == job.path] if job.rows else []
        lost = [
            BlockResult(b, job.name, left_out=str(error)) for b in rows if run_of(b) in job.runs
        ]
        return Scored(job, failure=f"{job.name} is left out. {error}", blocks=lost)
    return scored


Opened = tuple[list[Recording], list[Block], Iterator[Reading]]


def _open_listed(scored: Scored, model: Model | None, choices: Choices) -> Opened:
    job = scored.job
    assert job.rows is not None
    if job.folder and not choices.options.salvage:
        faults = check_folder(job.folder)
        if own := [text for name, text in faults.items() if name.startswith(job.path.stem)]:
            raise WorkloadError(f"{' '.join(own)} Copy the folder again, or use --salvage.")
    scorer = ManifestScorer(job.rows, model, scored.remarks.append)
    scored.baseline = "rows" if model and model.needs_baseline else None
    return [scorer.recording(job.path)], scorer.files[job.path], scorer.readings(job.path)


def _open_marked(scored: Scored, model: Model | None, choices: Choices) -> Opened:
    job = scored.job

    def remark(text: str) -> None:
        scored.remarks.append(f"{job.name}: {text}")

    opened = [
        part for path in job.files or [job.path] for part in open_parts(path, choices.options)
    ]
    parts = usable_parts(opened, model, remark)
    for text in (text for part in parts for text in part.notes):
        if not text.startswith(LATER_RUNS):  # they are jobs of their own
            remark(text)
    if job.origin.losses or job.origin.closed is False or (job.folder and check_folder(job.folder)):
        scored.warnings.append(f"{job.name} is not whole. “What was left out” says what it lacks.")
    blocks = marked_conditions(parts, *job.runs[0], choices.rules, scored.remarks.append)
    markers = markers_through(parts)
    scored.labels = Counter(m.label for m in markers if m.kind in (*_STARTS, "end"))
    heeded = Counter({k: n for k, n in scored.labels.items() if not choices.rules.ignores(k)})
    if heeded and (doubt := doubt_of_conditions(blocks, heeded)):
        scored.warnings.append(f"{job.name}: {doubt}")
    if all(block.level == BASELINE for block in blocks):
        if scored.labels:
            others = first_few(map(repr, sorted(scored.labels)), 8)
            remark(f"None of its markers starts a condition. They include {others}.")
        else:
            remark(f"It has no task markers, so it is the one condition {WHOLE_RECORDING!r}.")
            start = max((block.end for block in blocks), default=0.0)
            end = sum(part.duration for part in parts)
            blocks.append(Block(job.path, *job.runs[0], start, end, WHOLE_RECORDING))
    seconds = baseline_seconds(job, choices)
    if model and model.needs_baseline:
        rests = [marker.duration for marker in markers if marker.kind == "baseline"]
        is_assumed = seconds and not rests
        scored.baseline = "marked" if any(rests) else "assumed" if is_assumed else "calibration"
        tasks = (b for b in blocks if b.level not in (BASELINE, WHOLE_RECORDING))
        if is_assumed and any(block.start < seconds - 1e-6 for block in tasks):
            remark(f"No rest is marked, so its first {seconds:g} s serve, though a task ran then.")
    return parts, blocks, score(parts, model, baseline_seconds=seconds)


def baseline_seconds(job: Job, choices: Choices) -> float:
    """How much of its start counts as rest, in a recording that marks none."""
    own = job.origin.baseline_seconds
    return choices.baseline_seconds if own is None else own


def _describe(scored: Scored, parts: Sequence[Recording]) -> None:
    first = parts[0]
    scored.layout = len(first.ch_names), first.sfreq
    scored.electrodes = Measures(first.ch_names, first.sfreq).electrodes
    scored.trace.measure = next(name for name in TRACED if scored.electrodes[name])
    scored.trace.seconds = sum(part.duration for part in parts)
    if n_gaps := sum(len(part.gaps) for part in parts) + len(parts) - 1:
        start, end = first.start_time, parts[-1].time_at(parts[-1].n_samples)
        lost = 0.0 if start is None or end is None else end - start - scored.trace.seconds
        length = f", {lost:.1f} s in all" if lost >= 0.05 else ""
        scored.remarks.append(
            f"{scored.job.name}: the signal has {counted(n_gaps, 'gap')}{length}. No window "
            "spans a gap, and lost time does not count among a condition's seconds."
        )


def _block_results(
    scored: Scored, parts: Sequence[Recording], blocks: Sequence[Block]
) -> list[BlockResult]:
    """Every block of the file with its values, and the job's notes."""
    job, seconds = scored.job, scored.trace.seconds
    results = [
        BlockResult(replace(block, end=min(block.end, seconds)), job.name, parts[0].start_time)
        for block in blocks
    ]
    scored.blocks = [result for result in results if run_of(result.block) in job.runs]
    for start, reason in job.excluded:
        if excluded := block_at(scored.blocks, start + 0.01):
            excluded.left_out = f"Excluded: {reason}"
        else:
            scored.warnings.append(f"{job.name} has no block at {start:g} s, so none is excluded.")
    markers = markers_through(parts)
    notes, strays = share_out(markers, results, seconds)
    for marker, owner in notes:
        run = run_of(owner.block) if owner else job.runs[0]
        condition, text = owner.block.level or None if owner else None, marker.label
        if marker.kind == "abort":
            starts = [m.label for m in markers if m.kind in _STARTS and m.onset < marker.onset]
            condition, text = next(reversed(starts), None), "The block is broken off, and left out."
        if run in job.runs:
            scored.notes.append(Note(*run, marker.onset, condition, marker.kind, text))
    if strays:
        scored.remarks.append(
            f"{job.name}: values that came outside every block, or in one that was broken off, are "
            f"left out, {len(strays)} in all: {first_few(marker.label for marker in strays)}."
        )
    return results


def _sort(
    scored: Scored,
    parts: Sequence[Recording],
    results: Sequence[BlockResult],
    readings: Iterator[Reading],
    model: Model | None,
    choices: Choices,
    level_names: Mapping[str, str],
) -> None:
    job = scored.job
    live = _live_assistance(job, parts)
    scored.remarks += [f"{job.name}: {text}" for text in live.notes]
    # With the run's own model and policy, or with neither, the states are not worked out anew.
    is_as_run = not model or (model.id == job.origin.model_id and not choices.policy)
    scored.has_live_automation = is_as_run and live.given is not None and not job.rows
    states: Iterator[tuple[Reading, AutomationState | None]] = ((r, None) for r in readings)
    if model:
        scored.policy = choices.policy or job.origin.policy or Policy()
        if not scored.has_live_automation:
            states = ((r, made.state) for r, made in decide(scored.policy, readings, model))

    expected = [name for name, own in scored.electrodes.items() if own and name in WITH_MEDIAN]
    sorter = Sorter(results, job.runs, model, choices.skip_seconds, expected)
    columns = readings_columns(level_names)[len(Key._fields) :]
    replayed = []
    for reading, decided in states:
        state = decided
        if decided:
            replayed.append((reading.elapsed, decided))
        elif live.given:
            state = _state_at(live.given, reading)
            decided = _state_at(live.decided, reading) if live.decided else None
        if key := sorter.add(reading, state):
            aid = {"automation": state, "decided": decided, "aid": live.kind_at(reading.elapsed)}
            cells = reading_row(reading, level_names) | aid | {"file": job.name}
            scored.lines.append((key, csv_line(cells, columns)))
            scored.trace.add(reading, state)
    sorter.finish(level_names)
    scored.tallies, scored.accounts = sorter.tallies, sorter.accounts
    scored.trace.shrink()
    if replayed:
        live = replace(live, decided=StateSeries.of(replayed, scored.trace.seconds))
    for result in scored.blocks:
        start = min(result.block.start + choices.skip_seconds, result.block.end)
        result.aid = live.between(start, result.block.end)
    if any(text.endswith(NO_BASELINE) for text in scored.remarks):
        scored.baseline = "calibration"


def _live_assistance(job: Job, parts: Sequence[Recording]) -> Assistance:
    if job.folder is None:
        return exported_assistance(markers_through(parts), sum(part.duration for part in parts))
    if job.rows and len(list_parts(job.folder)) > 1:
        return Assistance(notes=["For the aid that was given, name its folder, not a manifest."])
    return live_assistance(job.folder, parts)


def _state_at(series: StateSeries, reading: Reading) -> AutomationState:
    """A gap or a stop makes the state `unknown` at its last reading's time, but after it."""
    state = series.at(reading.elapsed)
    is_just_lost = state == "unknown" and reading.status == "ok"
    return series.at(reading.elapsed - 1e-3) if is_just_lost else state
