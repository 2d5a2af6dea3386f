"""One job's work: a recording scored, and each reading put in its condition."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from calibration.analysis.blocks import RECORDED_AGAIN, BlockResult, Note
from calibration.analysis.inputs.jobs import Choices, Job
from calibration.analysis.markers import doubt_of_conditions, doubt_of_ratings
from calibration.analysis.sorter import Sorter
from calibration.analysis.spectra import Faults, Spectra, block_spectra, noting_faults
from calibration.analysis.tally import WITH_MEDIAN, Account, Key, Tally
from calibration.analysis.trace import TRACED, Trace
from calibration.blocks.account import RunAccount, account_of
from calibration.blocks.block import RunBlock, block_at
from calibration.fitting.block_prints import spans_in
from calibration.manifest import BASELINE, Block
from calibration.manifest.block import run_of
from calibration.readers import LATER_RUNS, open_parts
from calibration.recording import Recording
from calibration.recording.folders import check_folder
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
_OF_THE_TASK = ("marker", "condition", "end")  # kinds of marker
_JUST_AFTER = 1e-3  # seconds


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
    spectra: Spectra = field(default_factory=dict)
    trained: list[tuple[float, float]] = field(default_factory=list)  # spans its model learnt from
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
        parts, run, blocks, readings = open_job(scored, model, choices)
        _describe(scored, parts, run)
        results = _block_results(scored, run, blocks, parts[0].start_time)
        faults: Faults = []
        _sort(scored, run, results, noting_faults(readings, faults), model, choices, level_names)
        scored.spectra = block_spectra(parts, scored.blocks, choices.skip_seconds, faults)
        scored.trained = list(spans_in(parts, model.trained_on)) if model else []
    except WorkloadError as error:
        rows = [b for b in job.rows.blocks if b.file == job.path] if job.rows else []
        lost = [
            BlockResult(b, job.name, left_out=str(error)) for b in rows if run_of(b) in job.runs
        ]
        return Scored(job, failure=f"{job.name} is left out. {error}", blocks=lost)
    return scored


# The blocks are those of the account, in its order, with their person and run.
Opened = tuple[list[Recording], RunAccount, list[Block], Iterator[Reading]]


def _open_listed(scored: Scored, model: Model | None, choices: Choices) -> Opened:
    job = scored.job
    assert job.rows is not None
    if job.folder and not choices.options.salvage:
        faults = check_folder(job.folder)
        if own := [text for name, text in faults.items() if name.startswith(job.path.stem)]:
            raise WorkloadError(f"{' '.join(own)} Copy the folder again, or use --salvage.")
    scorer = ManifestScorer(job.rows, model, scored.remarks.append)
    scored.baseline = "rows" if model and model.needs_baseline else None
    parts, blocks, folder = [scorer.recording(job.path)], scorer.files[job.path], job.folder
    if folder and len(list_parts(folder)) > 1:
        folder = None
        scored.remarks.append(
            f"{job.name}: For the aid that was given, name its folder, not a manifest."
        )
    spans = [(block.level, block.start, block.end) for block in blocks]
    return parts, account_of(parts, folder=folder, spans=spans), blocks, scorer.readings(job.path)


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
    run = _with_conditions(scored, parts, choices)
    blocks = [Block(job.path, *job.runs[0], b.start, b.end, b.condition) for b in run.blocks]
    seconds = baseline_seconds(job, choices)
    if model and model.needs_baseline:
        rests = [marker.duration for marker in run.markers if marker.kind == "baseline"]
        is_assumed = seconds and not rests
        scored.baseline = "marked" if any(rests) else "assumed" if is_assumed else "calibration"
        tasks = (b for b in blocks if b.level not in (BASELINE, job.whole))
        if is_assumed and any(block.start < seconds - 1e-6 for block in tasks):
            remark(f"No rest is marked, so its first {seconds:g} s serve, though a task ran then.")
    return parts, run, blocks, score(parts, model, baseline_seconds=seconds)


def _with_conditions(scored: Scored, parts: Sequence[Recording], choices: Choices) -> RunAccount:
    """The account by the markers. A recording that has none is one block."""
    job = scored.job
    run = account_of(parts, choices.rules, job.folder)
    scored.labels = Counter(m.label for m in run.markers if m.kind in _OF_THE_TASK)
    heeded = Counter({k: n for k, n in scored.labels.items() if not choices.rules.ignores(k)})
    doubts = (heeded and doubt_of_conditions(run.blocks, heeded), doubt_of_ratings(run.tasks))
    scored.warnings += [f"{job.name}: {doubt}" for doubt in doubts if doubt]
    if run.tasks:
        return run
    if scored.labels:
        others = first_few(map(repr, sorted(scored.labels)), 8)
        remark = f"None of its markers starts a condition. They include {others}."
    elif not job.whole or run.has_scenario:
        remark = "It has no task markers, as after a false start, so it gives no condition."
    else:
        remark = f"It has no task markers, so it is the one condition {job.whole!r}."
        spans = [(rest.condition, rest.start, rest.end) for rest in run.blocks]
        start = max((rest.end for rest in run.blocks), default=0.0)
        run = account_of(parts, folder=job.folder, spans=[*spans, (job.whole, start, run.seconds)])
    scored.remarks.append(f"{job.name}: {remark}")
    return run


def baseline_seconds(job: Job, choices: Choices) -> float:
    """How much of its start counts as rest, in a recording that marks none."""
    own = job.origin.baseline_seconds
    return choices.baseline_seconds if own is None else own


def _describe(scored: Scored, parts: Sequence[Recording], run: RunAccount) -> None:
    first = parts[0]
    scored.layout = len(first.ch_names), first.sfreq
    scored.electrodes = Measures(first.ch_names, first.sfreq).electrodes
    scored.trace.measure = next(name for name in TRACED if scored.electrodes[name])
    scored.trace.seconds = run.seconds
    scored.trace.note_gaps(parts)
    scored.remarks += [f"{scored.job.name}: {text}" for text in run.remarks]
    if n_gaps := sum(len(part.gaps) for part in parts) + len(parts) - 1:
        lost = run.clock.before(run.seconds) - run.seconds
        length = f", {lost:.1f} s in all" if lost >= 0.05 else ""
        scored.remarks.append(
            f"{scored.job.name}: the signal has {counted(n_gaps, 'gap')}{length}. No window "
            "spans a gap. Lost time lowers a block's valid_share, and is not among its seconds."
        )


def _block_results(
    scored: Scored, run: RunAccount, blocks: Sequence[Block], began: float | None
) -> list[BlockResult]:
    """Every block of the file with its values, and the job's notes."""
    job, has_scenario = scored.job, run.has_scenario
    results = {
        own: BlockResult(
            replace(block, end=min(block.end, run.seconds)),
            job.name,
            began,
            values=own.values,
            flag=own.cut and f"cut short: {own.cut}",
            tracked=own,
            has_set_length=has_scenario or (bool(own.marker.duration) and not job.rows),
        )
        for block, own in zip(blocks, run.blocks, strict=True)
    }
    ours = {own: result for own, result in results.items() if run_of(result.block) in job.runs}
    scored.blocks = list(ours.values())
    _leave_out(scored, ours)
    for marker, owner in run.notes:
        key = run_of(results[owner].block) if owner in results else job.runs[0]
        text = "The block is broken off, and left out." if marker.kind == "abort" else marker.label
        if key in job.runs:
            condition = (owner.condition or None) if owner else None
            scored.notes.append(Note(*key, marker.onset, condition, marker.kind, text))
    if run.strays:
        scored.remarks.append(
            f"{job.name}: values that fit no block, or only one that was broken off or is not "
            f"named, are left out, {len(run.strays)} in all: {first_few(run.strays)}."
        )
    return list(results.values())


def _leave_out(scored: Scored, results: Mapping[RunBlock, BlockResult]) -> None:
    job = scored.job
    for block, result in results.items():
        if (block.began, block.condition) in job.replaced:
            result.left_out = f"{RECORDED_AGAIN}: {block.cut or 'it was a false start'}"
    for start, reason, condition in job.excluded:
        if excluded := block_at(results, start, condition):
            results[excluded].left_out = f"Excluded: {reason}"
        else:
            scored.warnings.append(f"{job.name} has no block at {start:g} s, so none is excluded.")


def _sort(
    scored: Scored,
    run: RunAccount,
    results: Sequence[BlockResult],
    readings: Iterator[Reading],
    model: Model | None,
    choices: Choices,
    level_names: Mapping[str, str],
) -> None:
    job, live, clock = scored.job, run.aid, run.clock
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
    replayed: list[tuple[float, AutomationState]] = []
    for reading, decided in states:
        state, now = decided, clock.before(reading.elapsed)
        if decided:
            replayed.append((now, decided))
        elif live.given:
            state = _state_at(live.given, now, reading)
            decided = _state_at(live.decided, now, reading) if live.decided else None
        if key := sorter.add(reading, state):
            aid = {"automation": state, "decided": decided, "aid": live.kind_at(now)}
            cells = reading_row(reading, level_names) | aid | {"file": job.name}
            scored.lines.append((key, csv_line(cells, columns)))
            scored.trace.add(reading, state)
    sorter.finish(level_names)
    scored.tallies, scored.accounts = sorter.tallies, sorter.accounts
    scored.trace.shrink()
    if replayed:
        replayed += [(clock.before(gap.at) + _JUST_AFTER, "unknown") for gap in clock.gaps]
        live = replace(live, decided=StateSeries.of(sorted(replayed), clock.at(run.seconds)))
    for result in scored.blocks:
        if block := result.tracked:
            start = min(block.began + choices.skip_seconds, block.ended)
            result.aid = live.between(start, block.ended)
    if any(text.endswith(NO_BASELINE) for text in scored.remarks):
        scored.baseline = "calibration"


def _state_at(series: StateSeries, now: float, reading: Reading) -> AutomationState:
    """A gap or a stop makes the state `unknown` at its last reading's time, but after it."""
    state = series.at(now)
    is_just_lost = state == "unknown" and reading.status == "ok"
    return series.at(now - _JUST_AFTER) if is_just_lost else state
