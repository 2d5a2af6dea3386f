"""What a run's markers decide about the other runs, found before any EEG is scored."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import joblib

from calibration.analysis.inputs.jobs import Job, Plan
from calibration.blocks.account import account_of
from calibration.blocks.block import RunBlock, block_at, replaced_blocks
from calibration.blocks.rules import MarkerRules
from calibration.manifest import BASELINE, Block
from calibration.readers import open_parts
from calibration.recording import ReadOptions, Recording
from models.errors import WorkloadError
from models.wording import first_few

_TASK = re.compile(r"(?:^|_)task-(.+?)(?=_acq-|_run-|_eeg|$)")


class _Run(NamedTuple):
    job: Job
    started: float | None
    blocks: list[RunBlock]


def survey(plan: Plan, options: ReadOptions, n_processes: int) -> list[Job]:
    """The plan's jobs, told which of their blocks were recorded again, and what a bare run is.

    Raises WorkloadError for a study's exclusions that fit nothing.
    """
    marked = [job for job in plan.jobs if not job.rows]
    tasks = (joblib.delayed(_surveyed)(job, plan.rules, options) for job in marked)
    runs = [run for run in joblib.Parallel(n_processes)(tasks) if run]
    _check_exclusions(runs, plan)
    replaced, wholes = _replaced(runs, plan), _wholes(runs, plan)
    return [
        replace(job, replaced=tuple(replaced[job.name]), whole=wholes[job.name])
        if not job.rows and job.name in wholes
        else job
        for job in plan.jobs
    ]


def _opened(
    job: Job, rules: MarkerRules, options: ReadOptions
) -> tuple[list[Recording], list[RunBlock]]:
    """Nothing for a recording that cannot be read. Scoring it says why."""
    try:
        parts = [part for path in job.files or [job.path] for part in open_parts(path, options)]
        return parts, account_of(parts, rules, job.folder).blocks
    except WorkloadError:
        return [], []


def _surveyed(job: Job, rules: MarkerRules, options: ReadOptions) -> _Run | None:
    parts, blocks = _opened(job, rules, options)
    return _Run(job, parts[0].start_time, blocks) if parts else None


def _kept(job: Job, blocks: Sequence[RunBlock]) -> list[RunBlock]:
    excluded = {block_at(blocks, start, condition) for start, _, condition in job.excluded}
    return [block for block in blocks if block not in excluded]


def _check_exclusions(runs: Sequence[_Run], plan: Plan) -> None:
    by_run = {run.job.runs[0]: run for run in runs}
    for each in list(plan.people.excluded):
        if each.start is None or not (run := by_run.get((each.person, each.run or ""))):
            continue
        held = block_at(run.blocks, each.start, each.condition)
        if held is None:
            plan.people.excluded.remove(each)
            which = f"{each.condition!r} " if each.condition else ""
            fault = f"there is no block {which}at {each.start:g} s"
        elif each.condition and each.condition.casefold() not in (
            name.casefold() for name in (held.condition, held.marker.label)
        ):
            fault = f"the block at {each.start:g} s is {held.condition!r}, not {each.condition!r}"
        else:
            continue
        if each.is_typed:
            starts = first_few(f"{block.condition!r} at {block.start:g} s" for block in run.blocks)
            plan.refusals.append(
                f"{each.person}, run {each.run}: {fault}. Give the start of the block to exclude: "
                f"{starts or 'the run has none'}."
            )
    if plan.refusals:
        raise WorkloadError("\n".join(["These exclusions fit nothing.", *plan.refusals[:10]]))


def _replaced(runs: Sequence[_Run], plan: Plan) -> dict[str, list[tuple[float, str]]]:
    """By the job's name, the blocks that another of the same person and day stands in for."""
    days = plan.people.all_days({run.job.runs[0]: run.started for run in runs})
    visits: dict[object, dict[str, list[RunBlock]]] = defaultdict(dict)
    for job, _, blocks in sorted(runs, key=lambda run: run.started or 0):
        visits[job.runs[0][0], days.get(job.runs[0])][job.name] = _kept(job, blocks)
    found = defaultdict(list)
    for name, block in (each for visit in visits.values() for each in replaced_blocks(visit)):
        found[name].append((block.began, block.condition))
    return found


def _wholes(runs: Sequence[_Run], plan: Plan) -> dict[str, str]:
    """By the job's name, the condition of the whole run, in case that it has no task block.

    Among runs that have conditions, it was stopped before its first block. But where each task
    has files of its own with no markers, as LabRecorder can write them, the task is the condition.
    """
    tasks = {run.job.name: m[1] if (m := _TASK.search(run.job.path.stem)) else "" for run in runs}
    marked = {tasks[run.job.name] for run in runs if any(not b.is_rest for b in run.blocks)}
    listed = (block for job in plan.jobs if job.rows for block in job.rows.blocks)
    has_conditions = marked or plan.conditions or any(b.level not in ("", BASELINE) for b in listed)
    plan.tasks = set(tasks.values()) - marked - {""} if len(set(tasks.values())) > 1 else set()
    named = {task: plan.rules.level_of(task) for task in plan.tasks}
    return {
        run.job.name: named.get(task, "" if has_conditions or named else run.job.whole)
        for run, task in zip(runs, tasks.values(), strict=True)
    }


def training_blocks(job: Job, rules: MarkerRules, options: ReadOptions) -> Iterator[Block]:
    """The job's blocks that count, as rows of a manifest: each within one file."""
    if job.rows:
        yield from (block for block in job.rows.blocks if block.file == job.path)
        return
    parts, blocks = _opened(job, rules, options)
    kept = (b for b in _kept(job, blocks) if (b.began, b.condition) not in job.replaced)
    spans = [(block.start, block.end, block.condition) for block in kept]
    if job.whole and all(block.is_rest for block in blocks):
        spans.append((max((block.end for block in blocks), default=0.0), float("inf"), job.whole))
    offset = 0.0
    for part in parts:
        for start, end, condition in spans:
            if (first := max(0.0, start - offset)) < (last := min(part.duration, end - offset)):
                yield Block(part.path.absolute(), *job.runs[0], first, last, condition)
        offset += part.duration
