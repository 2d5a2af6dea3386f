"""Labelled recordings in, a model out."""

from collections.abc import Sequence
from dataclasses import replace

from threadpoolctl import threadpool_limits

from calibration.arguments import (
    ManifestLike,
    Progress,
    RecipeLike,
    as_manifest,
    checked_progress,
    load_recipe,
)
from calibration.evaluation.confounds import time_order_warnings
from calibration.evaluation.cross_validation import evaluate_folds
from calibration.evaluation.results import Evaluation
from calibration.evaluation.simulated import called_simulated
from calibration.fitting.corpus import Corpus
from calibration.fitting.preparation import prepare
from calibration.fitting.splits import choose_levels, folds_of, strictest_groups
from calibration.manifest import Block
from calibration.manifest.block import by_file
from calibration.manifest.from_markers import UNNAMED_PERSON
from calibration.recording.provenance import provenance_or_blank
from calibration.simulation import SIMULATED_PERSON
from models.decoding.examples import extract
from models.decoding.fitting import fit_decoder
from models.errors import WorkloadError
from models.model import Model, assemble, unmeasured
from models.recipe import Recipe

_MAX_FOLDS = 3  # each is a whole training, and the person is waiting


def train(
    manifest: ManifestLike,
    *,
    levels: Sequence[str] | None = None,
    recipe: RecipeLike = None,
    progress: Progress | None = None,
    validate: bool = True,
) -> Model:
    """Fit a model to all labelled blocks.

    Parameters
    ----------
    manifest : Manifest, str or path
        The labelled blocks: a manifest, or a recording whose markers give the levels.
    levels : sequence of str, optional
        The levels to tell apart, lowest first. By default all of the manifest's.
    recipe : Recipe, str or path, optional
        A built-in recipe's name or a TOML file. By default "default".
    progress : callable, optional
        Called with what is being done, and the share that is done, from 0 to 1.
    validate : bool
        Also measure the accuracy on held-out people, runs or blocks, which takes longer.

    Returns
    -------
    Model
        With that accuracy in `held_out`. If all blocks are of one person, that is its `owner`.
    """
    return train_with_evaluation(
        manifest, levels=levels, recipe=recipe, progress=progress, validate=validate
    )[0]


def train_with_evaluation(
    manifest: ManifestLike,
    *,
    levels: Sequence[str] | None = None,
    recipe: RecipeLike = None,
    progress: Progress | None = None,
    validate: bool = True,
) -> tuple[Model, Evaluation | None]:
    report = checked_progress(progress)
    report("Reading the recordings", 0.0)
    manifest, recipe = as_manifest(manifest), load_recipe(recipe)
    levels = choose_levels(manifest, levels)
    corpus = Corpus(manifest, levels)
    report("Fitting the model", 0.05)
    with threadpool_limits(1):
        model = _fit(corpus, levels, recipe)
    model = replace(model, trained_on=tuple(corpus.prints))

    evaluation, held_out = None, model.held_out
    if validate:
        report("Testing on held-out data", 0.35)
        try:
            evaluation = held_out_test(
                corpus, levels, recipe, lambda task, share: report(task, 0.35 + 0.65 * share)
            )
            held_out = evaluation.results[0].held_out
        except WorkloadError as error:
            held_out = unmeasured(
                len(levels), f"Too few blocks to tell whether this model works. {error}"
            )
    report("Done", 1.0)
    model = replace(model, held_out=held_out)
    return called_simulated(model) if _has_simulated(corpus.labelled) else model, evaluation


def _has_simulated(blocks: Sequence[Block]) -> bool:
    return any(block.person == SIMULATED_PERSON for block in blocks) or any(
        provenance_or_blank(file).simulated for file in by_file(blocks)
    )


def held_out_test(
    corpus: Corpus, levels: tuple[str, ...], recipe: Recipe, progress: Progress
) -> Evaluation:
    """The test behind a model's verdict, with a live replay, on the strictest split there is."""
    split, groups = strictest_groups(corpus.labelled, _MAX_FOLDS)
    if not groups:
        raise WorkloadError("No block can be held out. Record at least 3 blocks of each level.")
    folds = folds_of(groups, corpus.labelled, split)
    return evaluate_folds(
        corpus, folds, split, levels, levels, [recipe], progress=progress, depth="live"
    )


def _fit(corpus: Corpus, levels: tuple[str, ...], recipe: Recipe) -> Model:
    prepared = prepare(corpus, corpus.labelled, levels, recipe)
    decoder = fit_decoder(recipe, extract(recipe, prepared.ch_names, prepared.examples))
    needs_baseline = bool(prepared.examples.baselines)
    model = assemble(
        recipe, prepared.ch_names, levels, needs_baseline, prepared.cleaner_arrays, decoder
    )
    notes = (*corpus.notes, *prepared.notes, *time_order_warnings(corpus.labelled))
    person, *others = {block.person for block in corpus.labelled}
    is_personal = not others and person not in (UNNAMED_PERSON, SIMULATED_PERSON)
    return replace(model, notes=notes, owner=person if is_personal else None)
