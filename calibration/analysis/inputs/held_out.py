"""`report --held-out`: for each run, a model of that person's other runs."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import joblib

import calibration  # its `train` loads on first use, and most reports need none
from calibration.analysis.inputs.jobs import Job, Plan
from calibration.analysis.inputs.participants import Spellings
from calibration.analysis.inputs.survey import training_blocks
from calibration.fitting.splits import choose_levels, in_known_order
from calibration.manifest import BASELINE, Block, Manifest
from calibration.manifest.block import RunKey, run_of
from calibration.recording import ReadOptions
from models.errors import WorkloadError
from models.model_file import save_model
from models.recipe import Recipe
from models.wording import counted, first_few


def with_held_out_models(
    plan: Plan,
    options: ReadOptions,
    recipe: Recipe,
    folder: Path,
    n_processes: int,
    progress: Callable[[str, float], None],
) -> list[Job]:
    """The plan's jobs, one for each run, with new models that are saved in `folder`."""
    blocks, levels = _labelled(plan, options)
    tasks: dict[RunKey, object] = {}
    for person, run in dict.fromkeys(run for job in plan.jobs for run in job.runs):
        others = tuple(block for block in blocks if block.person == person and block.run != run)
        own = [level for level in levels if any(block.level == level for block in others)]
        file = folder / f"held-out-{len(tasks)}.model"
        tasks[person, run] = joblib.delayed(_train)(Manifest(others, options), own, recipe, file)
    models: dict[RunKey, Path] = {}
    failures = defaultdict(list)
    progress(f"Training {counted(len(tasks), 'model')}", 0.0)
    outcomes = joblib.Parallel(n_processes, return_as="generator", batch_size=1)(tasks.values())
    for done, (key, outcome) in enumerate(zip(tasks, outcomes, strict=True), 1):
        progress(f"Trained {done} of {counted(len(tasks), 'model')}", done / len(tasks))
        if isinstance(outcome, Path):
            models[key] = outcome
        else:
            failures[outcome].append(f"{key[0]}, run {key[1]}")
    said = [
        f"--held-out has no model for {first_few(runs)}. {why}" for why, runs in failures.items()
    ]
    if not models:
        raise WorkloadError(f"{said[0]} Record each person twice, or drop --held-out.")
    plan.warnings += said
    is_guessed = not (plan.rules.levels or in_known_order(levels))
    (plan.warnings if is_guessed else plan.left_out).append(
        f"--held-out takes the conditions as levels from lowest to highest: {', '.join(levels)}. "
        "That gives the index its direction. The order of a manifest's rows, or for recordings "
        "that of --level, sets another."
    )
    return [replace(job, runs=(r,), model=models.get(r)) for job in plan.jobs for r in job.runs]


def _labelled(plan: Plan, options: ReadOptions) -> tuple[list[Block], tuple[str, ...]]:
    """All blocks that a model may learn from, and their levels, lowest first."""
    spelled = Spellings("condition").of
    chosen = [spelled(level) for _, level in plan.rules.levels if level != BASELINE]
    planned = {spelled(name): place for place, name in enumerate(plan.conditions)}
    blocks = [
        replace(block, level=spelled(block.level))
        for job in plan.jobs
        for block in training_blocks(job, plan.rules, options)
        if block.level and run_of(block) in job.runs
    ]
    if len(present := {block.level for block in blocks} - {BASELINE}) < 2:
        raise WorkloadError("--held-out needs two conditions, for a model to tell apart. Drop it.")
    in_order = Manifest(tuple(sorted(blocks, key=lambda b: planned.get(b.level, len(planned)))))
    levels = choose_levels(in_order, [n for n in dict.fromkeys(chosen) if n in present] or None)
    return [*blocks, *plan.eye_rows], levels


def _train(manifest: Manifest, levels: Sequence[str], recipe: Recipe, file: Path) -> Path | str:
    """The model's file, or why there is none."""
    if len(levels) < 2:
        return "It needs another run of that person, with two conditions."
    try:
        save_model(calibration.train(manifest, levels=levels, recipe=recipe), file)
    except WorkloadError as error:
        return str(error)
    return file
