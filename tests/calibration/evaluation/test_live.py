from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from calibration import open_recording, score
from calibration.evaluation.decisions import summarise_live
from calibration.evaluation.live import LiveBlock, stream_fold
from calibration.fitting.corpus import Corpus
from calibration.fitting.splits import make_folds
from calibration.manifest import BASELINE, Manifest
from monitor import Automation, Policy
from tests.support.blocks import block_at
from tests.support.eeg import nback_model, simulated_manifest, subset

NBACK = ("0-back", "2-back", "3-back")


def test_the_live_test_gives_what_score_and_the_policy_give(shared_data):
    model = nback_model(shared_data)
    corpus = Corpus(subset(shared_data / "nback", lambda block: block.person == "p1"), NBACK)
    fold = make_folds(corpus.labelled, "run", NBACK, NBACK, None)[0][2]
    figures = summarise_live(stream_fold(corpus, fold, model, False), NBACK, 0.5).figures

    run = subset(shared_data / "nback", lambda b: (b.person, b.run) == ("p1", "3")).blocks
    automation, rows = Automation(Policy()), []
    for reading in score(open_recording(run[0].file), model, baselines=[(0, run[0].start)]):
        assists = automation.update(reading).state == "assist"
        own = [b.level for b in run if b.start + 8 <= reading.elapsed <= b.end]
        rows += [(level, reading.index, assists) for level in own]
    levels, index, assists = map(np.array, zip(*rows, strict=True))
    assert figures.auc == pytest.approx(roc_auc_score(np.isin(levels, NBACK[1:]), index), abs=1e-4)
    assert figures.assist == pytest.approx({n: assists[levels == n].mean() for n in NBACK})
    assert figures.assist_at_rest == pytest.approx(assists[levels == BASELINE].mean())


def test_only_what_precedes_a_runs_first_block_is_its_baseline():
    rest, low, medium, high = subset(simulated_manifest().parent, lambda b: b.run == "1").blocks
    late = replace(medium, level=BASELINE)
    for blocks, expected in (((rest, low, late, high), (0, 12)), ((low, late, high), (0, 12))):
        corpus = Corpus(Manifest(blocks), ("low", "high"))
        assert [(b.start, b.end) for b in corpus.opening_of(("simulated", "1"))] == [expected]
        assert corpus.rests_after([low]) == [late]
    # Another task is no rest, even where it is not among the levels.
    assert (
        Corpus(Manifest((low, medium, high)), ("medium", "high")).opening_of(("simulated", "1"))
        == []
    )


def live_block(level, assist_from, assist_until, began=False, shift=0.0):
    seconds = np.arange(1, 41) / 2
    assist = (seconds >= assist_from) & (seconds < assist_until)
    index = np.full(40, 0.9 if level == "b" else 0.1)
    plain = LiveBlock(block_at(0, level), seconds, index, assist, began, seconds < 0, {})
    hum = replace(plain, index=np.where(seconds < 14, index + shift, np.nan), assist=~assist)
    return replace(plain, disturbed={"hum": hum})


def test_decisions_are_counted_as_on_paper():
    blocks = [
        live_block("b", 6, 99, shift=0.2),
        live_block("b", 0, 99, began=True, shift=-0.2),
        live_block("a", 10, 15, shift=0.2),
        live_block(BASELINE, 0, 5, began=True, shift=0.2),
    ]
    result = summarise_live(blocks, "ab", 0.5)
    assert result.figures.assist == {"a": 10 / 25, "b": 1}
    assert (result.figures.assist_at_rest, result.figures.auc) == (0, 1)
    assert result.figures.seconds_to_assist == 6
    assert result.figures.false_assists_per_hour == 90  # one in 40 s
    assert result.stress["hum"].moved == pytest.approx(0.2 / 0.4)
    assert result.stress["hum"].kept == 12 / 25
