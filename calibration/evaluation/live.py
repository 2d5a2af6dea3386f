"""Streams held-out runs as a live run would meet them: one baseline first, and the policy on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np

from calibration.evaluation.stress import disturbances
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
from models.windows import Windows

_DONOR_BLOCKS = 12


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


def stream_fold(corpus: Corpus, fold: Fold, model: Model, stress: bool) -> list[LiveBlock]:
    added = _disturbances(corpus, fold, model) if stress else {}
    streamed = []
    cleaning = Cleaning(model.recipe, model.ch_names, model.stages()[0])
    for _, group in groupby(in_time_order(fold.test), run_of):
        blocks = list(group)
        blocks += corpus.rests_after(blocks)
        opening = corpus.opening_of(run_of(blocks[0]))
        rest = corpus.baseline(opening, cleaning) if model.needs_baseline else None
        stream = partial(_stream, corpus, blocks, model, cleaning, rest)
        plain, others = stream(None), {kind: stream(edit) for kind, edit in added.items()}
        for block, own in plain.items():
            disturbed = {kind: other[block] for kind, other in others.items()}
            streamed.append(replace(own, disturbed=disturbed))
    return streamed


def _stream(
    corpus: Corpus,
    blocks: Sequence[Block],
    model: Model,
    cleaning: Cleaning,
    rest: Windows | None,
    edit: FrameEdit | None,
) -> dict[Block, LiveBlock]:
    interpreter = Interpreter(model, model.stages()[1])
    interpreter.use_baseline(rest)
    opening = corpus.opening_of(run_of(blocks[0]))
    rows: dict[Block, list[tuple[Reading, bool, bool]]] = {block: [] for block in blocks}
    for file, windows in corpus.segments(blocks, cleaning, edit):
        start = max((span.end for span in opening if span.file == file), default=0.0)
        interpreter.gap()
        automation, assists = Automation(Policy()), False
        for reading in interpreter.read(pair for pair in windows if pair[1] > start + SLACK):
            before, assists = assists, automation.update(reading).state == "assist"
            for block in blocks:
                if block.file == file and block.start < reading.elapsed <= block.end + SLACK:
                    rows[block].append((reading, before, assists))
    return {block: _live_block(block, own) for block, own in rows.items() if own}


def _live_block(block: Block, rows: Sequence[tuple[Reading, bool, bool]]) -> LiveBlock:
    readings, before, assist = zip(*rows, strict=True)
    return LiveBlock(
        block,
        np.array([reading.elapsed - block.start for reading in readings]),
        np.array([reading.index for reading in readings], float),
        np.array(assist),
        before[0],
        np.array(["unfamiliar" in reading.warnings for reading in readings]),
        {},
    )


def _disturbances(corpus: Corpus, fold: Fold, model: Model) -> dict[str, FrameEdit]:
    """Muscle activity is taken from another person if possible: the model has seen its own.

    Eye movement has the patterns of the people tested, estimated from all of their blocks.
    """
    tested = {block.person for block in fold.test}
    others = [block for block in corpus.labelled if block.person not in tested]
    donors = [block for block in others or fold.training if block.level != BASELINE]
    donors = [block for block in donors if block.person == donors[0].person][:_DONOR_BLOCKS]

    def samples_of(blocks: Sequence[Block]) -> Floats:
        spans = [*blocks, *corpus.baselines_for(blocks)]
        return np.hstack([f.samples for f in corpus.frames(spans, model.recipe, model.ch_names)])

    own = samples_of([block for block in corpus.labelled if block.person in tested])
    runs = list(dict.fromkeys(map(run_of, corpus.labelled)))
    run_number = runs.index(run_of(fold.test[0]))
    return disturbances(model.ch_names, model.recipe, samples_of(donors), own, run_number)
