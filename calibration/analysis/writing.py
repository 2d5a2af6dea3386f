"""`report_study`: scores a study's recordings side by side, and writes its files."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import joblib

from calibration.analysis.blocks import Note
from calibration.analysis.gatherer import Gatherer
from calibration.analysis.inputs.held_out import with_held_out_models
from calibration.analysis.inputs.jobs import Choices, Job, Plan
from calibration.analysis.inputs.plan import plan_study
from calibration.analysis.inputs.survey import survey
from calibration.analysis.output import PAGE, free_name, replacing, table
from calibration.analysis.results import Study
from calibration.analysis.scored import Scored, readings_columns, score_job
from calibration.analysis.spectra import SPECTRUM_COLUMNS, spectrum_rows
from calibration.analysis.statistics.anova import FACTORS, Effect
from calibration.analysis.statistics.correlations import Correlation
from calibration.analysis.statistics.differences import DIFFERENCE_COLUMNS, rounded
from calibration.arguments import Progress, RecipeLike, check_seconds, checked_progress, load_recipe
from calibration.blocks.rules import MarkerRules
from calibration.manifest import Manifest
from calibration.recording import ReadOptions
from calibration.scoring.table import Cell, csv_line
from models.automation import Policy
from models.errors import WorkloadError
from models.model import Model
from models.model_file import save_model
from models.pipeline import DEFAULT_BASELINE_SECONDS
from models.wording import counted

# These are always replaced. The other tables make way for a user's file of the same name.
FILES = ("readings.csv", "conditions.csv", "differences.csv", "report.html")
_NO_OPTIONS = ReadOptions()
_WORTH_A_PROCESS = 2**24  # bytes of recordings; less is scored before another process has started
_TRAINING = 0.8  # the share of the work that the models of --held-out take

StrPath = str | os.PathLike[str]


def report_study(
    paths: Manifest | StrPath | Sequence[StrPath],
    out: StrPath,
    *,
    model: Model | StrPath | None = None,
    no_model: bool = False,
    levels: Sequence[str] = (),
    ignore: Sequence[str] = (),
    skip_seconds: float = 0.0,
    baseline_seconds: float = DEFAULT_BASELINE_SECONDS,
    policy: Policy | None = None,
    options: ReadOptions = _NO_OPTIONS,
    jobs: int | None = 1,
    progress: Callable[[str, float], None] | None = None,
    factors: Sequence[str] | None = None,
    held_out: bool = False,
    recipe: RecipeLike = None,
    figures: bool = True,
) -> Study:
    """Write a study's tables, its figures and report.html, which docs/report.md describes.

    Parameters
    ----------
    paths : Manifest, path or sequence of path
        Manifests, BIDS folders, recorded folders, folders of those, or recordings with markers.
    out : path
        The folder to write to. An earlier report there is replaced as a whole.
    model : Model or path, optional
        One model for all. By default each run has the manifest's, or its recorded folder's.
    no_model : bool
        Give only the standard measures.
    levels : sequence of str
        "MARKER=CONDITION" for each marker that starts a condition. By default every marker does.
    ignore : sequence of str
        Markers that neither start nor end a condition. `*` matches anything.
    skip_seconds : float
        Left out at the start of each block.
    baseline_seconds : float
        The rest at the start of a recording that is in no manifest and does not tell its own.
    policy : Policy, optional
        To replay, in place of each recording's own or the default.
    options : ReadOptions
        What the files do not say about themselves.
    jobs : int or None
        Processes. -1 is one for each core; so are 0 and None, if the study is large enough to gain.
    progress : callable, optional
        Is given what is being done, and the share that is done.
    factors : sequence of str, optional
        Which of "day" and "group" enter the repeated-measures tests. By default, those that the
        data support.
    held_out : bool
        Score each run with a new model, trained on that person's other runs.
    recipe : Recipe, str or path, optional
        Of those models: a built-in recipe's name or a TOML file. By default "default".
    figures : bool
        With False, the tables and the page are written but nothing is drawn, which is quicker.

    Returns
    -------
    Study
        The rows of conditions.csv, the warnings and what was left out.
    """
    for name, value in (("levels", levels), ("ignore", ignore)):
        if isinstance(value, str):
            raise WorkloadError(f"{name} is the string {value!r}. Give a list: [{value!r}].")
    if isinstance(factors, str) or not set(factors or ()) <= set(FACTORS):
        raise WorkloadError(f"The factors are {factors!r}. Give a list of day, group or both.")
    if model and no_model:
        raise WorkloadError("--model and --no-model contradict each other. Drop one.")
    if held_out and (model or no_model):
        flag = "--model" if model else "--no-model"
        raise WorkloadError(f"--held-out trains its own models. Drop it or {flag}.")
    if recipe and not held_out:
        raise WorkloadError("--recipe is for the models of --held-out. Add that, or drop it.")
    check_seconds("skip_seconds", skip_seconds)
    check_seconds("baseline_seconds", baseline_seconds)
    if not isinstance(policy, Policy | None):
        raise WorkloadError(f"policy is {policy!r}. Give a Policy, as Policy(assist_above=0.8).")
    inputs: Sequence[Path | Manifest]
    if isinstance(paths, Manifest):
        inputs, options = [paths], paths.options if options == _NO_OPTIONS else options
    else:
        inputs = [Path(p) for p in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    if not inputs:
        raise WorkloadError("There is nothing to report on. Name a manifest or recorded folders.")
    outputs = [Path(out, name) for name in FILES]
    for path in inputs:
        if isinstance(path, Path) and path.resolve() in map(Path.resolve, outputs):
            raise WorkloadError(f"The report would replace {path}. Choose another --out.")
    rules = MarkerRules.parse(levels, ignore)
    with TemporaryDirectory() as scratch:
        if isinstance(model, Model):  # jobs may run in other processes, which need it as a file
            save_model(model, model := Path(scratch, f"{model.id}.model"))
        chosen = Path(model) if model else None
        named = None if factors is None else tuple(name for name in FACTORS if name in factors)
        choices = Choices(
            chosen, no_model or held_out, policy, rules, skip_seconds, baseline_seconds, options,
            named, held_out, figures,
        )  # fmt: skip
        plan, tell = plan_study(inputs, choices), checked_progress(progress)
        n_processes = jobs or _n_processes(plan.jobs, held_out)
        plan.jobs = survey(plan, options, n_processes)
        if held_out:
            training, tell = _part_of(tell, 0.0, _TRAINING), _part_of(tell, _TRAINING, 1.0)
            plan.jobs = with_held_out_models(
                plan, options, load_recipe(recipe), Path(scratch), n_processes, training
            )
        return _write(plan, replace(choices, rules=plan.rules), Path(out), n_processes, tell)


def _part_of(progress: Progress, start: float, end: float) -> Progress:
    return lambda doing, share: progress(doing, start + share * (end - start))


def _n_processes(jobs: Sequence[Job], is_training: bool) -> int:
    files = [file for job in jobs for file in (job.path, *job.path.glob("part-*.eeg"))]
    is_large = is_training or sum(file.stat().st_size for file in files) > _WORTH_A_PROCESS
    return max(1, min(joblib.cpu_count(), len(jobs))) if is_large else 1


def _write(plan: Plan, choices: Choices, out: Path, n_processes: int, progress: Progress) -> Study:
    gatherer = Gatherer(plan, choices)
    recordings = counted(len(plan.jobs), "recording")
    with replacing(out) as draft:
        with table(draft / "readings.csv", readings_columns(gatherer.study.level_names)) as file:
            progress(f"Scoring {recordings}", 0.0)
            for done, scored in enumerate(_score_all(plan.jobs, gatherer.study, n_processes), 1):
                file.writelines(gatherer.add(scored))
                progress(f"Scored {done} of {recordings}", 0.9 * done / len(plan.jobs))
        study = gatherer.finish()
        study.files = ["readings.csv"]
        for name, columns, rows in _tables(study):
            own = name if name in FILES else free_name(out, name, columns[:3])
            if own != name:
                study.warnings.append(f"{out / name} is not the report's, so that table is {own}.")
            with table(draft / own, columns) as file:
                file.writelines(csv_line(row, columns) for row in rows)
            study.files.append(own)

        progress("Drawing the report", 0.9)
        from calibration.analysis.page import write_study_page  # Matplotlib is slow to import

        write_study_page(study, draft / PAGE)
        study.files.append(PAGE)
    return study


def _tables(study: Study) -> Iterator[tuple[str, Sequence[str], Iterable[Mapping[str, Cell]]]]:
    yield "conditions.csv", study.condition_columns, study.rows
    yield "differences.csv", DIFFERENCE_COLUMNS, (each.row() for each in study.differences())
    yield "blocks.csv", study.block_columns, study.block_rows()
    yield "anova.csv", Effect._fields, (rounded(each._asdict()) for each in study.effects())
    yield "notes.csv", Note._fields, (rounded(note._asdict()) for note in study.notes)
    grouped = (*DIFFERENCE_COLUMNS, "group")
    yield "group-differences.csv", grouped, (each.row() for each in study.group_differences)
    yield (
        "correlations.csv",
        Correlation._fields,
        (rounded(c._asdict()) for c in study.correlations),
    )
    yield "spectra.csv", SPECTRUM_COLUMNS, spectrum_rows(study.spectra, study.participants.groups)
    mapped = (each.row() | {"channel": channel} for channel, each in study.scalp_differences)
    yield "scalp-differences.csv", (*grouped, "channel"), mapped


def _score_all(jobs: Sequence[Job], study: Study, n_processes: int) -> Iterable[Scored]:
    """Score in order, only a few recordings ahead of the caller, which bounds the memory."""
    tasks = (joblib.delayed(score_job)(job, study.choices, study.level_names) for job in jobs)
    yield from joblib.Parallel(n_processes, return_as="generator", batch_size=1)(tasks)
