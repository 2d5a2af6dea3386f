"""A short check of a model on a later day, and adapting the model to that day."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats

from calibration.arguments import ManifestLike, as_manifest, as_model
from calibration.evaluation.decisions import SETTLING_SECONDS, area_under_curve
from calibration.evaluation.live import LiveBlock, stream_fold
from calibration.fitting.corpus import Cleaning, Corpus
from calibration.fitting.splits import Fold, choose_levels
from calibration.manifest import BASELINE, Block
from models.arrays import Arrays, Floats, prefixed, under
from models.decoding.decoder import Decoder
from models.decoding.scale import Placed, fit_scale, position_of
from models.decoding.watch import fit_watch
from models.errors import WorkloadError
from models.model import Model, assemble
from models.windows import Windows

_MIN_READINGS = 6  # of each level
_HOLDS_AUC = 0.75
# Under 2.5% with a margin, since neighbouring blocks of a drifting index are not independent.
_ADAPTABLE_P = 0.015
_CALIBRATION_BLOCKS = 2  # what an earlier day's calibration is worth, in blocks of today


@dataclass(frozen=True)
class ModelCheck:
    """What a short check showed.

    Attributes
    ----------
    holds : bool
        Whether the model can be used as it is.
    can_adapt : bool
        Whether `adapt_model` is worth trying: the index was higher in the hard blocks than in the
        easy ones, by more than noise would give.
    summary : str
        This in plain words.
    auc : float or None
        How well `index` ranked the highest level above the lowest; 0.5 is chance.
    """

    holds: bool
    can_adapt: bool
    summary: str
    auc: float | None = None


def check_model(model: Model, manifest: ManifestLike) -> ModelCheck:
    """Replay a short recording as a live run would meet it, and say whether the model holds.

    Parameters
    ----------
    model : Model
        What to check.
    manifest : Manifest, str or path
        A baseline, and then blocks at the model's lowest and highest level. Adapting is never
        recommended with under two blocks of each, and three are better.

    Returns
    -------
    ModelCheck
        The answer, and whether adapting can help.
    """
    model = as_model(model)
    corpus, (lowest, highest) = _corpus(model, manifest)
    streamed = stream_fold(corpus, Fold("check", (), tuple(corpus.labelled)), model, stress=False)
    blocks = _settled_index(streamed, lowest), _settled_index(streamed, highest)
    easy, hard = (np.concatenate([np.empty(0), *own]) for own in blocks)
    if min(len(easy), len(hard)) < _MIN_READINGS:
        return ModelCheck(
            False,
            False,
            "The model could read too little of the check to tell. Check the electrodes and keep "
            "still, or calibrate again.",
        )
    auc = area_under_curve(easy, hard)
    is_unfamiliar = np.concatenate([block.unfamiliar for block in streamed]).mean() > 0.5
    is_centred = easy.mean() < 0.5 < hard.mean()
    holds = bool(auc >= _HOLDS_AUC and is_centred and not is_unfamiliar)
    can_adapt = model.recipe.is_ordered and beats_noise(*blocks)
    sentences = [
        "The model still holds." if holds else "The model does not hold as it is.",
        f"Its index averaged {easy.mean():.2f} at {lowest} and {hard.mean():.2f} at {highest} "
        f"(AUC {auc:.2f}).",
    ]
    if is_unfamiliar:
        sentences.append("The signal is not like the calibration's.")
    if holds:
        sentences.append("A check this short shows only large changes.")
    elif can_adapt:
        sentences.append("It still tells easy from hard, so adapting it may help.")
    elif model.recipe.is_ordered and auc >= _HOLDS_AUC:
        sentences.append(
            "With so few blocks that difference could be noise, so it is no basis for adapting. "
            "Add a session."
        )
    else:
        sentences.append("Calibrate again.")
    return ModelCheck(holds, can_adapt, " ".join(sentences), auc)


def beats_noise(easy: Sequence[Floats], hard: Sequence[Floats]) -> bool:
    """Whether the index is higher in the hard blocks, by a one-sided t-test on the blocks' means.

    A block's readings are smoothed and overlap, so the block is the unit. The logit undoes the
    index's saturation, which would hide a difference on a day that shifts every reading.
    """
    if min(len(easy), len(hard)) < 2:
        return False
    logits = [[special.logit(block.clip(1e-6, 1 - 1e-6)) for block in own] for own in (easy, hard)]
    low, high = (np.array([block.mean() for block in own]) for own in logits)
    df = len(low) + len(high) - 2
    between = (len(low) * low.var() + len(high) * high.var()) / df
    # A few means can agree by luck. Each is at best as steady as two independent readings.
    floor = np.mean([block.var() for own in logits for block in own]) / 2
    error = np.sqrt(max(between, floor) * (1 / len(low) + 1 / len(high)))
    return bool(high.mean() - low.mean() > stats.t.isf(_ADAPTABLE_P, df) * error)


def adapt_model(model: Model, manifest: ManifestLike) -> Model:
    """Shift a model's rest reference and index scale towards those of a later day.

    That day's signal also becomes the reference for the "unfamiliar" warning. The classifier's
    weights do not change.

    Parameters
    ----------
    model : Model
        One on the ordered scale, such as the default recipe's.
    manifest : Manifest, str or path
        A baseline, and blocks at the model's lowest and highest level.

    Returns
    -------
    Model
        With a new ID. Its held-out figures are still those of its calibration.
    """
    model = as_model(model)
    if not model.recipe.is_ordered:
        raise WorkloadError(
            f"A model of the recipe {model.recipe.name} cannot be adapted, since it has no ordered "
            "scale. Calibrate again, or train the default recipe on its recordings."
        )
    corpus, ends = _corpus(model, manifest)
    found = _usable_windows(corpus, model)
    easy, hard, rest = (_at_level(found, level) for level in (*ends, BASELINE))
    if min(len(easy), len(hard)) < _MIN_READINGS:
        raise WorkloadError(
            "The check has too little usable signal to adapt to. Check the electrodes, and run it "
            "again."
        )
    reference = rest if model.needs_baseline else easy + hard
    arrays = under("decoder", model.arrays)
    n_blocks = sum(block.level != BASELINE for block in found)
    share = n_blocks / (n_blocks + _CALIBRATION_BLOCKS)
    if reference:
        arrays |= _moved_centres(model.stages()[1], Windows.join(reference), share)
    decoder = Decoder(model.recipe, model.ch_names, arrays)
    today = _todays_scale(decoder, easy, hard, n_blocks)
    today["zeroed_middle"] = today["middle"]  # today's reference is already mostly today's rest
    for name in (today.keys() & under("scale", arrays).keys()) - {"anchors"}:
        arrays[f"scale/{name}"] = np.array(
            share * today[name] + (1 - share) * arrays[f"scale/{name}"]
        )
    arrays |= prefixed("watch", _todays_watch(model, decoder, found))
    cleaner = under("cleaner", model.arrays)
    adapted = assemble(
        model.recipe, model.ch_names, model.levels, model.needs_baseline, cleaner, arrays
    )
    note = f"Adapted from the model {model.id} after a check; the figures are its calibration's."
    how = f"Its rest reference and index scale were adapted to a later check of {n_blocks} blocks."
    return replace(
        model, id=adapted.id, arrays=adapted.arrays, notes=(*model.notes, note), adapted=how
    )


def _corpus(model: Model, manifest: ManifestLike) -> tuple[Corpus, tuple[str, ...]]:
    loaded = as_manifest(manifest)
    ends = choose_levels(loaded, [model.levels[0], model.levels[-1]])
    return Corpus(loaded, ends), ends


def _settled_index(streamed: Sequence[LiveBlock], level: str) -> list[Floats]:
    """The index in each readable block of this level, once it has settled."""
    parts = [
        each.index[each.seconds >= min(SETTLING_SECONDS, each.seconds[-1] / 2)]
        for each in streamed
        if each.block.level == level
    ]
    return [part[np.isfinite(part)] for part in parts if np.isfinite(part).any()]


def _usable_windows(corpus: Corpus, model: Model) -> dict[Block, list[Windows]]:
    blocks = [*corpus.labelled, *corpus.baselines_for(corpus.labelled)]
    found = corpus.usable_windows(blocks, Cleaning(model.recipe, model.ch_names, model.stages()[0]))
    return {block: list(own.values()) for block, own in found.items() if own}


def _at_level(found: dict[Block, list[Windows]], level: str) -> list[Windows]:
    return [window for block, own in found.items() if block.level == level for window in own]


def _moved_centres(decoder: Decoder, reference: Windows, share: float) -> Arrays:
    locations = decoder.locations_towards(reference, share)
    arrays: Arrays = {}
    for place, pair in enumerate(zip(locations, decoder.centres_at(locations), strict=True)):
        arrays |= prefixed(f"feature{place}", dict(zip(("location", "centre"), pair, strict=True)))
    return arrays


def _todays_scale(
    decoder: Decoder, easy: list[Windows], hard: list[Windows], n_blocks: int
) -> Arrays:
    """Fit the index scale to today's windows, on which the classifier was not trained."""
    vectors = decoder.vectors(Windows.join(easy + hard), decoder.calibration_centres)
    placed = Placed(position_of(decoder.scores(vectors)), np.repeat([0, 1], [len(easy), len(hard)]))
    return fit_scale(placed, placed, n_blocks)


def _todays_watch(model: Model, decoder: Decoder, found: dict[Block, list[Windows]]) -> Arrays:
    windows = Windows.join([window for own in found.values() for window in own])
    blocks = np.repeat(np.arange(len(found)), [len(own) for own in found.values()])
    earlier = under("decoder/watch", model.arrays)
    hop_seconds = model.recipe.hop / model.recipe.sfreq
    today = fit_watch(decoder.bank, windows, blocks, hop_seconds, earlier.get("gaze"))
    # A check shows less of what is usual than a calibration, so no limit gets tighter.
    wider = {name: np.maximum(today[name], earlier[name]) for name in ("limits", "unfamiliar")}
    return today | {name: np.asarray(value) for name, value in wider.items()}
