"""Streams held-out runs as a live run would meet them: one baseline first, and the policy on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from calibration.evaluation.stress import RESEATING, disturbances
from calibration.fitting.corpus import Cleaning, Corpus, FrameEdit
from calibration.fitting.splits import Fold, in_time_order
from calibration.manifest import BASELINE, Block
from calibration.manifest.block import run_of
from models.arrays import Bools, Floats
from models.automation import Automation, Policy
from models.decoding.baseline import SLACK
from models.interpreter import Interpreter
from models.model import Model
from models.reading import Reading

_DONOR_BLOCKS = 12


class Stretch(NamedTuple):
    """Consecutive readings of one file."""

    file: Path
    readings: list[Reading]


@dataclass(frozen=True, eq=False)
class LiveBlock:
    """The readings of one held-out block or rest."""

    block: Block
    seconds: Floats  # since the block began
    index: Floats  # NaN where there was no level
    assist: Bools
    began_in_assist: bool
    unfamiliar: Bools
    disturbed: dict[str, "LiveBlock"]  # the same under each disturbance
    stretches: Sequence[Stretch] = ()  # all readings of its run, to try other policies on


def stream_fold(corpus: Corpus, fold: Fold, model: Model, stress: bool) -> list[LiveBlock]:
    streamed = []
    for blocks in runs_of(corpus, fold):
        added = _disturbances(corpus, fold, blocks, model) if stress else {}
        streamed += stream_run(corpus, blocks, model, added)
    return streamed


def runs_of(corpus: Corpus, fold: Fold) -> list[list[Block]]:
    """For each held-out run, its blocks and the rests that follow them."""
    runs = [list(group) for _, group in groupby(in_time_order(fold.test), run_of)]
    return [blocks + corpus.rests_after(blocks) for blocks in runs]


def stream_run(
    corpus: Corpus, blocks: Sequence[Block], model: Model, added: Mapping[str, FrameEdit]
) -> list[LiveBlock]:
    """One run's blocks as they are, and with each disturbance."""
    cleaner, decoder = model.stages()
    cleaning = Cleaning(model.recipe, model.ch_names, cleaner)
    opening = corpus.opening_of(run_of(blocks[0])) if model.needs_baseline else []
    rest = corpus.baseline(opening, cleaning)

    def stream(kind: str = "") -> dict[Block, LiveBlock]:
        edit, interpreter = added.get(kind), Interpreter(model, decoder)
        interpreter.use_baseline(
            corpus.baseline(opening, cleaning, edit) if kind == RESEATING else rest
        )
        return _stream(corpus, blocks, interpreter, cleaning, edit)

    others = {kind: stream(kind) for kind in added}
    return [
        replace(
            own, disturbed={k: replace(other[block], stretches=()) for k, other in others.items()}
        )
        for block, own in stream().items()
    ]


def _stream(
    corpus: Corpus,
    blocks: Sequence[Block],
    interpreter: Interpreter,
    cleaning: Cleaning,
    edit: FrameEdit | None,
) -> dict[Block, LiveBlock]:
    opening = corpus.opening_of(run_of(blocks[0]))
    stretches = []
    for file, windows in corpus.segments(blocks, cleaning, edit):
        start = max((span.end for span in opening if span.file == file), default=0.0)
        interpreter.gap()
        readings = interpreter.read(pair for pair in windows if pair[1] > start + SLACK)
        stretches.append(Stretch(file, [replace(reading, signal=None) for reading in readings]))
    return decided(blocks, stretches, Policy())


def decided(
    blocks: Sequence[Block], stretches: Sequence[Stretch], policy: Policy
) -> dict[Block, LiveBlock]:
    """What a policy makes of one run's readings, for each block that has any."""
    rows: dict[Block, list[tuple[Reading, bool, bool]]] = {block: [] for block in blocks}
    for file, readings in stretches:
        own = [(block, rows[block]) for block in blocks if block.file == file]
        automation, assists = Automation(policy), False
        for reading in readings:
            before, assists = assists, automation.update(reading).state == "assist"
            for block, kept in own:
                if block.start < reading.elapsed <= block.end + SLACK:
                    kept.append((reading, before, assists))
    return {block: _live_block(block, own, stretches) for block, own in rows.items() if own}


def _live_block(
    block: Block, rows: Sequence[tuple[Reading, bool, bool]], stretches: Sequence[Stretch]
) -> LiveBlock:
    readings, before, assist = zip(*rows, strict=True)
    return LiveBlock(
        block,
        np.array([reading.elapsed - block.start for reading in readings]),
        np.array([reading.index for reading in readings], float),
        np.array(assist),
        before[0],
        np.array(["unfamiliar" in reading.warnings for reading in readings]),
        {},
        stretches,
    )


def samples_of(corpus: Corpus, blocks: Sequence[Block], model: Model) -> Floats:
    """The filtered EEG of these blocks and their runs' rests, (n_channels, n_samples)."""
    spans = [*blocks, *corpus.baselines_for(blocks)]
    return np.hstack([f.samples for f in corpus.frames(spans, model.recipe, model.ch_names)])


def _disturbances(
    corpus: Corpus, fold: Fold, run: Sequence[Block], model: Model
) -> dict[str, FrameEdit]:
    """Muscle activity is taken from another person if possible: the model has seen its own.

    The eye patterns are estimated from the held-out run, so they are not those of training.
    """
    tested = {block.person for block in fold.test}
    others = [block for block in corpus.labelled if block.person not in tested]
    donors = [block for block in others or fold.training if block.level != BASELINE]
    donors = [block for block in donors if block.person == donors[0].person][:_DONOR_BLOCKS]
    donor, own = samples_of(corpus, donors, model), samples_of(corpus, run, model)
    run_number = list(dict.fromkeys(map(run_of, corpus.labelled))).index(run_of(run[0]))
    return disturbances(model.ch_names, model.recipe, donor, own, run_number, corpus.gaze)
