"""Three predictors that know nothing of workload: the eyes, muscle, and the time into the run.

Each is a linear regression on the level's rank, fitted on a fold's training side. They read the
signal before it is cleaned, and from all of the recording's electrodes, whatever the recipe picks.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from calibration.fitting.corpus import Corpus
from calibration.fitting.frames import continuous
from calibration.fitting.splits import Fold, in_time_order
from calibration.manifest import Block
from calibration.manifest.block import by_file, run_of
from models.arrays import Floats, Ints
from models.decoding.baseline import SLACK
from models.features.base import log_power
from models.measures.electrodes import choose_rows
from models.reading import POWER_BANDS, band_powers
from models.recipe import Recipe

RIVALS = ("eyes", "muscle", "time")
# Theta and beta are left out, or the brain's own response to workload would score for a rival.
_EYE_BAND, _MUSCLE_BAND = map(list(POWER_BANDS).index, ("delta", "gamma"))
_OUTLIERS = 0.01  # of the windows at each end; a lost electrode's log power would decide the fit
_PENALTY = 0.1  # of the ridge, for inputs of unit variance


@dataclass(frozen=True, eq=False)
class RivalBlock:
    """The rivals' inputs or scores for each window of a block or rest."""

    began: float  # seconds into its run
    elapsed: Floats
    values: dict[str, Floats]  # lacks a rival whose electrodes the headset lacks


def rival_scores(
    corpus: Corpus, fold: Fold, levels: Sequence[str], recipe: Recipe
) -> dict[Block, RivalBlock]:
    """The rivals' scores in the fold's test blocks and in the rests that follow those."""
    test = [*fold.test, *corpus.rests_after(fold.test)]
    rests = [rest for rest in corpus.baselines_for(fold.training) if rest not in test]
    inputs = _inputs(corpus, [*fold.training, *rests, *test], recipe)
    training = {block: inputs[block] for block in (*fold.training, *rests) if block in inputs}
    counts = [len(own.elapsed) for own in training.values()]
    ranks = np.repeat([rank_of(block, levels) for block in training], counts)
    people = np.repeat(np.unique([b.person for b in training], return_inverse=True)[1], counts)
    scores = {block: replace(inputs[block], values={}) for block in test if block in inputs}
    for name in inputs[next(iter(training))].values:
        seen = np.vstack([own.values[name] for own in training.values()])
        direction = _direction(seen, ranks, people)
        # Folds are pooled, so they share a zero. That takes no levels. The training side's mean
        # would move away from whatever is held out, and bias the pooled AUC.
        zero = np.vstack([own.values[name] for own in inputs.values()]).mean(axis=0)
        for block, own in scores.items():
            own.values[name] = (inputs[block].values[name] - zero) @ direction
    return scores


def rank_of(block: Block, levels: Sequence[str]) -> int:
    """A block's place among the levels. Rest counts as the lowest, as in the live test."""
    return levels.index(block.level) if block.level in levels else 0


def _direction(inputs: Floats, ranks: Ints, people: Ints) -> Floats:
    """Ridge slopes within a person, with equal weight for each rank, for scores of variance 1."""
    limits = np.quantile(inputs, [_OUTLIERS, 1 - _OUTLIERS], axis=0)
    rows = np.column_stack([np.clip(inputs, *limits), ranks])
    weights = 1 / np.bincount(ranks)[ranks]
    for person in np.unique(people):
        own = people == person
        rows[own] -= np.average(rows[own], axis=0, weights=weights[own])
    moments = np.cov(rows.T, aweights=weights, ddof=0)
    among = moments[:-1, :-1]
    slopes = np.linalg.solve(among + np.diag(_PENALTY * np.diag(among) + 1e-12), moments[:-1, -1])
    direction: Floats = slopes / max(np.sqrt(slopes @ among @ slopes), 1e-12)
    return direction


def _inputs(corpus: Corpus, blocks: Sequence[Block], recipe: Recipe) -> dict[Block, RivalBlock]:
    """For each block that holds a whole window."""
    derivations, offsets = _derivations(corpus.ch_names), _file_offsets(corpus)
    inputs = {}
    for file, spans in by_file(blocks).items():
        elapsed, powers = _band_powers(corpus, spans, np.vstack([*derivations.values()]), recipe)
        n_eyes = len(derivations["eyes"])
        columns = {
            "eyes": log_power(powers[:, :n_eyes, _EYE_BAND]),
            "muscle": log_power(powers[:, n_eyes:, _MUSCLE_BAND]),
        }
        for block in spans:
            limits = block.start + recipe.seconds - SLACK, block.end + SLACK
            rows = slice(*np.searchsorted(elapsed, limits))
            if len(ends := elapsed[rows]):
                offset = offsets[(*run_of(block), file)]
                values = {name: own[rows] for name, own in columns.items() if own.size}
                values["time"] = offset + ends[:, None]
                inputs[block] = RivalBlock(offset + block.start, ends, values)
    return inputs


def _derivations(ch_names: Sequence[str]) -> dict[str, Floats]:
    """Weights of the channels: on an EPOC, AF3 + AF4 and F7 - F8 for the eyes; T7 and T8."""
    rows, unit = choose_rows(ch_names), np.eye(len(ch_names))
    eyes = []
    if forehead := rows["eye_activity_vertical"]:
        eyes.append(unit[forehead].sum(axis=0))
    if sides := rows["eye_activity_horizontal"]:
        eyes.append(unit[sides[0]] - unit[sides[1]])
    return {"eyes": np.reshape(eyes, (-1, len(unit))), "muscle": unit[rows["muscle"]]}


def _band_powers(
    corpus: Corpus, spans: Sequence[Block], weights: Floats, recipe: Recipe
) -> tuple[Floats, Floats]:
    """The ends of one file's windows, and their (n_windows, n_derivations, n_bands) powers."""
    ends: list[Floats] = [np.empty(0)]
    powers: list[Floats] = [np.empty((0, len(weights), len(POWER_BANDS)))]
    n_frames, hop = recipe.window // recipe.frame, recipe.hop // recipe.frame
    for piece in map(list, continuous(corpus.frames_of(spans[0].file, recipe), spans, recipe)):
        if len(piece) >= n_frames:
            signals = np.hstack([weights @ timed.frame.samples for timed in piece])
            windows = sliding_window_view(signals, recipe.window, axis=1)[:, :: recipe.hop]
            powers.append(band_powers(windows, recipe.sfreq).swapaxes(0, 1))
            ends.append(np.array([timed.elapsed for timed in piece[n_frames - 1 :: hop]]))
    return np.concatenate(ends), np.concatenate(powers)


def _file_offsets(corpus: Corpus) -> Mapping[tuple[str, str, Path], float]:
    """What to add to a file's seconds for those of its run, with the run's files end to end."""
    offsets: dict[tuple[str, str, Path], float] = {}
    for run, labelled in groupby(in_time_order(corpus.labelled), run_of):
        later = [span for block in labelled for span in (block, *corpus.rests_after([block]))]
        reached = 0.0
        for block in (*corpus.opening_of(run), *later):
            offset = offsets.setdefault((*run, block.file), reached or -block.start)
            reached = max(reached, offset + block.end)
    return offsets
