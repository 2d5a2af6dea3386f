"""Held-out figures for one recipe or several."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from numbers import Integral
from pathlib import Path

import joblib
from threadpoolctl import threadpool_limits

from calibration.arguments import (
    ManifestLike,
    Progress,
    RecipeLike,
    as_manifest,
    as_path,
    check_names,
    checked_progress,
    load_recipe,
)
from calibration.evaluation import confounds
from calibration.evaluation.decisions import SETTLING_SECONDS
from calibration.evaluation.folds import (
    Depth,
    FeatureMaker,
    FoldResult,
    feature_recipe,
    fold_features,
    run_fold,
)
from calibration.evaluation.results import Evaluation, summarise
from calibration.fitting.corpus import Corpus
from calibration.fitting.splits import Fold, choose_levels, make_folds
from models.errors import WorkloadError, check_is_list
from models.recipe import Recipe


def evaluate(
    manifest: ManifestLike,
    *,
    split: str = "run",
    recipes: Sequence[RecipeLike] = (None,),
    levels: Sequence[str] | None = None,
    test_levels: Sequence[str] | None = None,
    folds: int | None = None,
    jobs: int = 1,
    cache: Path | None = None,
    progress: Progress | None = None,
    live: bool = False,
    stress: bool = False,
    gaze: str | os.PathLike[str] | None = None,
) -> Evaluation:
    """Measure recipes on data that they were not fitted to. All fitting is inside each fold.

    Parameters
    ----------
    manifest : Manifest, str or path
        The labelled blocks: a manifest, or a recording whose markers give the levels.
    split : str
        What to hold out: run, person or block.
    recipes : sequence of Recipe, str or path
        Built-in recipes' names or TOML files. None stands for "default".
    levels : sequence of str, optional
        The levels to tell apart, lowest first. By default all of the manifest's.
    test_levels : sequence of str, optional
        Another task's levels to test on, lowest first, and as many as `levels`.
    folds : int, optional
        At most this many folds.
    jobs : int
        Processes to use; -1 is one for each core.
    cache : Path, optional
        A folder that keeps each fold's features for later calls on the same samples.
    progress : callable, optional
        Called with what is being done, and the share that is done, from 0 to 1.
    live : bool
        Also stream each held-out run with only the baseline that precedes it, and count what the
        default policy decides.
    stress : bool
        Do that again with muscle, eye movement and faults of the headset added. Implies `live`.
    gaze : str or path, optional
        An EEG recording of someone who looks around, whose eye movement `stress` then adds too.
        By default, one in a folder `gaze` beside the recordings' folder. Implies `stress`.

    Returns
    -------
    Evaluation
        With a result for each recipe, in order.
    """
    check_is_list("recipes", recipes)
    if not (
        isinstance(recipes, Iterable)
        and not isinstance(recipes, Recipe)
        and (recipes := list(recipes))
    ):
        raise WorkloadError("`recipes` takes a list of one or more, such as recipes=['default'].")
    check_names("test_levels", test_levels)
    if (
        not (isinstance(jobs, Integral | None) and isinstance(folds, Integral | None))
        or (folds or 0) < 0
    ):
        raise WorkloadError(f"folds is {folds!r} and jobs {jobs!r}. Give counts, such as 3.")
    progress = checked_progress(progress)
    manifest = as_manifest(manifest)
    loaded = [load_recipe(recipe) for recipe in recipes]
    levels = choose_levels(manifest, levels)
    test_levels = choose_levels(manifest, test_levels) if test_levels else levels
    if len(test_levels) != len(levels):
        raise WorkloadError(
            f"--test-levels names {len(test_levels)} levels and training has {len(levels)} "
            f"({', '.join(levels)}). Give --levels and --test-levels as many names each."
        )
    stress, real_gaze, notes = stress or gaze is not None, None, []
    if stress:
        from calibration.evaluation.eye_movements import NO_GAZE_NOTE, find_gaze  # slow to import

        real_gaze = find_gaze(manifest, as_path("gaze", gaze) if gaze else None)
        notes = [] if real_gaze else [NO_GAZE_NOTE]
    corpus = Corpus(manifest, (*levels, *test_levels), real_gaze)
    made, warnings = make_folds(corpus.labelled, split, levels, test_levels, folds)
    warnings += notes
    maker: FeatureMaker = fold_features
    if cache:
        maker = joblib.Memory(as_path("cache", cache) / corpus.digest(), verbose=0).cache(maker)
    depth: Depth = "stress" if stress else "live" if live else "windows"
    return evaluate_folds(
        corpus, made, split, levels, test_levels, loaded, warnings, jobs, maker, progress, depth
    )


def evaluate_folds(
    corpus: Corpus,
    folds: Sequence[Fold],
    split: str,
    levels: tuple[str, ...],
    test_levels: tuple[str, ...],
    recipes: Sequence[Recipe],
    warnings: Sequence[str] = (),
    jobs: int = 1,
    make_features: FeatureMaker = fold_features,
    progress: Progress | None = None,
    depth: Depth = "windows",
) -> Evaluation:
    sharing: dict[Recipe, list[Recipe]] = defaultdict(list)
    for recipe in dict.fromkeys(recipes):
        corpus.channels_for(recipe)  # refuse now, not after minutes of work
        sharing[feature_recipe(recipe)].append(recipe)
    tasks = [(group, fold) for fold in folds for group in sharing.values()]
    tested = [block for fold in folds for block in fold.test]
    warnings = [*corpus.notes, *warnings, *confounds.time_order_warnings(corpus.labelled)]

    results: dict[Recipe, list[FoldResult]] = defaultdict(list)
    errors: dict[Recipe, WorkloadError] = {}
    with threadpool_limits(1):
        outcomes = joblib.Parallel(
            n_jobs=-1 if jobs == 0 else jobs, return_as="generator_unordered"
        )(
            joblib.delayed(_numbered)(number, corpus, fold, levels, group, make_features, depth)
            for number, (group, fold) in enumerate(tasks)
        )
        finished = {}
        for number, outcome in outcomes:
            finished[number] = outcome
            if progress:
                progress("Testing on held-out data", len(finished) / len(tasks))
    for number, (group, fold) in enumerate(tasks):
        outcome = finished[number]
        if isinstance(outcome, WorkloadError):
            errors[group[0]] = outcome
            warnings.append(f"Not tested: {group[0].name} on {fold.name}. {outcome}")
            continue
        for recipe, result in zip(group, outcome, strict=True):
            results[recipe].append(result)
            warnings += result.notes
    if not results:
        raise next(iter(errors.values()))
    for recipe, own in results.items():
        if any(result.used_baseline for result in own):
            rests = corpus.references_for(tested, recipe)
            warnings += confounds.late_baseline_warnings(tested, rests)
    order = confounds.time_order([block for block in corpus.labelled if block.level in test_levels])
    summaries = tuple(
        summarise(recipe, results[recipe], test_levels, split, order)
        for recipe in dict.fromkeys(recipes)
        if recipe in results
    )
    if depth != "windows" and not any(result.live for result in summaries):
        warnings.append(
            f"There was no live test, since no block lasts over {SETTLING_SECONDS:g} s."
        )
    return Evaluation(
        split, levels, test_levels, len(folds), summaries, tuple(dict.fromkeys(warnings))
    )


def _numbered(
    number: int,
    corpus: Corpus,
    fold: Fold,
    levels: Sequence[str],
    recipes: Sequence[Recipe],
    make_features: FeatureMaker,
    depth: Depth,
) -> tuple[int, list[FoldResult] | WorkloadError]:
    """A fold's results with its number, since Dask returns them in the order they finish."""
    return number, run_fold(corpus, fold, levels, recipes, make_features, depth)
