"""`workload train`, `evaluate` and `sweep`."""

import re
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

import calibration
import models
from models.errors import WorkloadError
from monitor.cli.options import Dask, Jobs, Json, Read, option, switch, with_read_options
from monitor.cli.progress import progress_bar
from monitor.printing import print_json, print_table, print_warnings, printable
from monitor.settings.fields import Group

# From the files, since importing the recipes would slow every help page.
_RECIPES = sorted(file.stem for file in Path(models.__file__).with_name("recipes").glob("*.toml"))
RECIPE_HELP = f"{', '.join(_RECIPES)}, or a TOML file."
Manifests = Annotated[
    list[Path],
    typer.Argument(
        metavar="MANIFEST...", help="Manifests, or recordings whose markers give levels."
    ),
]
Levels = Annotated[
    str | None, option(Group.LEVELS, "A,B,C", "The levels from lowest to highest, between commas.")
]
TestLevels = Annotated[
    str | None, option(Group.LEVELS, "A,B,C", "Test on the levels of another task, lowest first.")
]
OneRecipe = Annotated[str, option(Group.TRAINING, "NAME|FILE", RECIPE_HELP)]
Split = Annotated[str, option(Group.TESTING, "KIND", "What to hold out: run, person or block.")]
Folds = Annotated[
    int | None,
    option(Group.TESTING, "N", "At most this many folds. [default: 6 for people]", min=2),
]
Report = Annotated[
    Path | None, option(Group.OUTPUT, "FILE", "Write an HTML report with plots here.")
]
Cache = Annotated[
    Path | None,
    option(Group.COMPUTING, "DIR", "Keep features in this folder of your own, for later calls."),
]
Values = list[str] | None
People = Annotated[
    Values, option(Group.LEVELS, "NAME", "Use only this person. Repeat it for more.")
]
Runs = Annotated[Values, option(Group.LEVELS, "NAME", "Use only this run. Repeat it for more.")]


@with_read_options()
def train(
    read: Read,
    manifests: Manifests,
    out: Annotated[Path, option(Group.OUTPUT, "MODEL", "The model file to write.")],
    levels: Levels = None,
    recipe: OneRecipe = "default",
    mains: Annotated[
        int | None, option(Group.TRAINING, "HZ", "Notch only 50 or only 60 Hz.")
    ] = None,
    report: Report = None,
    as_json: Json = False,
    person: People = None,
    run: Runs = None,
) -> None:
    """Train a model on labelled recordings, and say how well it does."""
    with progress_bar() as progress:
        from calibration.arguments import load_recipe
        from calibration.training import train_with_evaluation
        from models.model_file import is_model_file, replace_model
        from models.recipes import change_recipe

        if out.is_dir() or (out.is_file() and out.stat().st_size and not is_model_file(out)):
            raise WorkloadError(f"{out} exists and is not a model. Give --out another name.")
        _check_report_path(report)
        inherited: list[str] = []
        chosen = load_recipe(recipe, inherited.append)
        chosen = change_recipe(chosen, {} if mains is None else {"mains": mains})
        model, evaluation = train_with_evaluation(
            chosen_blocks(manifests, read, person, run),
            levels=split_names(levels),
            recipe=chosen,
            progress=progress,
        )
        earlier = replace_model(model, out)
    print_warnings(dict.fromkeys([*model.notes, *(evaluation.warnings if evaluation else ())]))
    if earlier:
        print_warnings([f"{out} held another model, which is kept as {earlier}."])
    for sentence in inherited:
        print(printable(sentence))
    if as_json:
        print_json(model.describe())
    else:
        print(printable(f"Wrote {out}: model {model.id}, recipe {model.recipe.name}."))
        print(printable(f"{len(model.ch_names)} channels; levels {' < '.join(model.levels)}."))
        print(summary_text(model.held_out.summary))
    if report and evaluation:
        calibration.write_report(evaluation, report)
    elif report:
        print_warnings(["No report was written, since nothing could be held out."])


@with_read_options()
def evaluate(
    read: Read,
    manifests: Manifests,
    split: Split = "run",
    recipe: Annotated[
        Values, option(Group.TRAINING, "NAME|FILE", f"{RECIPE_HELP} Repeat it, or say all.")
    ] = None,
    levels: Levels = None,
    test_levels: TestLevels = None,
    folds: Folds = None,
    report: Report = None,
    as_json: Json = False,
    jobs: Jobs = 0,
    cache: Cache = None,
    live: Annotated[
        bool,
        switch(
            Group.TESTING,
            "--live",
            "Also stream each held-out run as it would come, and count assists.",
        ),
    ] = False,
    stress: Annotated[
        bool,
        switch(
            Group.TESTING,
            "--stress",
            "As --live, then with muscle, eye movement and faults of the headset.",
        ),
    ] = False,
    person: People = None,
    run: Runs = None,
    dask: Dask = None,
    gaze: Annotated[
        Path | None,
        option(Group.TESTING, "FILE", "For --stress: the EEG of someone who looks around."),
    ] = None,
) -> None:
    """Measure recipes on held-out runs, people or tasks."""
    from calibration.evaluation.sweep import dask_cluster
    from models.recipes import BUILT_IN

    _check_report_path(report)
    manifest = chosen_blocks(manifests, read, person, run)
    cluster = dask_cluster(dask, jobs or -1) if dask else nullcontext()
    with cluster, progress_bar() as progress:
        evaluation = calibration.evaluate(
            manifest,
            split=split,
            recipes=[
                one for r in recipe or ["default"] for one in (BUILT_IN if r == "all" else [r])
            ],
            levels=split_names(levels),
            test_levels=split_names(test_levels),
            folds=folds,
            jobs=-1 if dask else jobs or -1,
            cache=cache,
            progress=progress,
            live=live,
            stress=stress,
            gaze=gaze,
        )
    print_warnings(evaluation.warnings)
    if as_json:
        print_json(evaluation.to_dict())
    else:
        _print_metrics(evaluation, evaluation.rivals_table())
        _print_confusions(evaluation)
    if report:
        calibration.write_report(evaluation, report)


@with_read_options()
def sweep(
    read: Read,
    manifests: Manifests,
    asr_cutoff: Annotated[
        Values, option(Group.SWEEP, "LIST", "Such as 0,5,20; 0 is no ASR.")
    ] = None,
    window: Annotated[
        Values, option(Group.SWEEP, "LIST", "In samples, such as 128,256,512.")
    ] = None,
    overlap: Annotated[Values, option(Group.SWEEP, "LIST", "Such as 0,0.5,0.75.")] = None,
    region: Annotated[
        Values, option(Group.SWEEP, "LIST", "each, all, or frontal,frontal+occipital.")
    ] = None,
    channel: Annotated[
        Values, option(Group.SWEEP, "LIST", "each, all, or AF3,AF3+AF4+O1+O2.")
    ] = None,
    band: Annotated[
        Values, option(Group.SWEEP, "LIST", "each, all, or theta,theta+alpha,8-10.")
    ] = None,
    classifier: Annotated[Values, option(Group.SWEEP, "LIST", "each, or lda,forest.")] = None,
    pick: Annotated[
        int | None,
        option(Group.SWEEP, "N", "In place of a grid, find this many electrodes one by one."),
    ] = None,
    split: Split = "run",
    recipe: OneRecipe = "default",
    levels: Levels = None,
    test_levels: TestLevels = None,
    folds: Folds = None,
    report: Report = None,
    as_json: Json = False,
    jobs: Jobs = 0,
    cache: Cache = None,
    dask: Dask = None,
    person: People = None,
    run: Runs = None,
) -> None:
    """Evaluate a grid of settings, such as which electrodes are needed."""
    from calibration.arguments import load_recipe
    from calibration.evaluation import sweep as sweeps
    from calibration.fitting.corpus import Corpus
    from calibration.fitting.splits import choose_levels

    given = {
        "asr_cutoff": asr_cutoff, "window": window, "overlap": overlap, "region": region,
        "channel": channel, "band": band, "classifier": classifier,
    }  # fmt: skip
    axes = {
        axis: names
        for axis, values in given.items()
        if (names := split_names(",".join(values or [])))
    }
    if bool(axes) == (pick is not None):
        raise WorkloadError(
            "Say what to sweep: a grid, such as --channel each --band theta,alpha, or --pick 4."
        )
    _check_report_path(report)
    manifest = chosen_blocks(manifests, read, person, run)
    base = load_recipe(recipe)
    ch_names = Corpus(manifest, choose_levels(manifest, split_names(levels))).channels_for(base)
    cluster = sweeps.dask_cluster(dask, jobs or -1) if dask else nullcontext()
    with cluster, progress_bar() as progress:
        evaluator: sweeps.Evaluator = lambda recipes: calibration.evaluate(  # noqa: E731
            manifest, split=split, recipes=recipes, levels=split_names(levels),
            test_levels=split_names(test_levels), folds=folds, jobs=-1 if dask else jobs or -1,
            cache=cache, progress=progress,
        )  # fmt: skip
        if pick is None:
            outcome = sweeps.sweep_grid(base, sweeps.expand(axes, ch_names), evaluator)
        else:
            outcome = sweeps.pick_electrodes(base, ch_names, pick, evaluator)
    print_warnings(outcome.evaluation.warnings)
    if as_json:
        print_json(outcome.to_dict())
    else:
        ranked = outcome.ranked()
        _print_metrics(ranked, ranked.rivals_table()[:2])  # of the best setting
    if report:
        calibration.write_report(outcome, report)


def chosen_blocks(
    paths: list[Path], read: Read, people: Values, runs: Values
) -> "calibration.Manifest":
    from calibration.fitting.splits import choose_blocks
    from calibration.manifest import load_blocks

    return choose_blocks(load_blocks(paths, read), people, runs)


def split_names(text: str | None) -> list[str] | None:
    return [name.strip() for name in text.split(",") if name.strip()] if text else None


def summary_text(summary: str) -> str:
    """A sentence a line on a terminal. For a program that reads the output, it stays one line."""
    text = printable(summary)
    return re.sub(r"(?<=\.) (?=[A-Z])", "\n", text) if sys.stdout.isatty() else text


def _check_report_path(report: Path | None) -> None:
    if report and report.exists() and report.suffix.lower() not in (".html", ".htm"):
        raise WorkloadError(f"{report} exists and is not an HTML file. Give --report another name.")


def _print_metrics(evaluation: "calibration.Evaluation", rivals: list[list[str]]) -> None:
    print(printable(evaluation.title), end="\n\n")
    print_table(evaluation.table())
    for heading, table in (
        ("Streamed live, with the default policy", evaluation.live_table()),
        ("AUC of the model, and of three rivals on the same readings", rivals),
        ("With a disturbance added after the baseline", evaluation.stress_table()),
    ):
        if table:
            print(f"\n{heading}:")
            print_table(table)


def _print_confusions(evaluation: "calibration.Evaluation") -> None:
    for result in evaluation.results:
        print(f"\n{printable(result.recipe.name)}. {summary_text(result.held_out.summary)}")
        rows = zip(evaluation.test_levels, result.confusion.tolist(), strict=True)
        print_table(
            [
                ["  confusion: true \\ read as", *evaluation.levels],
                *([f"  {level}", *map(str, counts)] for level, counts in rows),
            ]
        )
