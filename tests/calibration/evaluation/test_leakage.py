"""What is held out has no say in what is fitted, and no earlier call has a say in a result."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from calibration import evaluate, features
from calibration.evaluation.folds import fold_features
from calibration.fitting.corpus import Corpus
from calibration.fitting.preparation import prepare
from calibration.fitting.splits import make_folds
from calibration.manifest import BASELINE, Block, Manifest
from calibration.recording.writer import RecordingWriter
from calibration.simulation import write_simulated_calibration
from models.channels import EPOC_CHANNELS
from models.recipes import built_in_recipe
from tests.support.eeg import QUICK_RECIPE, simulated_eeg

LEVELS = ("low", "high")
RUN = (BASELINE, "low", "high", BASELINE, "high", "low", BASELINE, "low", "high", BASELINE)
SECONDS = 8


def study(folder, other_signal_in=()):
    """Two runs with a file for each block, so that no filter carries one block into another."""
    folder.mkdir()
    blocks = []
    for run in "12":
        for place, level in enumerate(RUN):
            file = folder / f"{run}-{place}.vhdr"
            seed = 100 * (file.name in other_signal_in) + 10 * int(run) + place
            with RecordingWriter(file, EPOC_CHANNELS, 128) as writer:
                writer.write(simulated_eeg(SECONDS, 0.9 * (level == "high"), seed=seed))
            blocks.append(Block(file, "p", run, 0, SECONDS, level))
    return blocks


def fitted(blocks, split, runs):
    corpus = Corpus(Manifest(tuple(b for b in blocks if b.run in runs)), LEVELS)
    fold = make_folds(corpus.labelled, split, LEVELS, LEVELS, None)[0][1]
    made = fold_features(corpus, fold, LEVELS, built_in_recipe("default"))
    return {**made.cleaner_arrays, **made.extracted.arrays}


def same(one, other):
    return all(np.array_equal(one[name], other[name]) for name in one)


@pytest.mark.parametrize(
    ("split", "runs", "held_out", "trained_on"),
    [
        ("block", "1", ["1-4", "1-5", "1-6"], "1-3"),
        ("run", "12", [f"2-{place}" for place in range(len(RUN))], "1-6"),
    ],
)
def test_held_out_blocks_and_their_rests_change_nothing_that_is_fitted(
    tmp_path, split, runs, held_out, trained_on
):
    plain = fitted(study(tmp_path / "a"), split, runs)
    other_test = study(tmp_path / "b", [f"{name}.vhdr" for name in held_out])
    other_rest = study(tmp_path / "c", [f"{trained_on}.vhdr"])
    assert same(plain, fitted(other_test, split, runs))
    assert not same(plain, fitted(other_rest, split, runs))


@pytest.mark.parametrize(
    ("runs", "expected"),
    [("1", [{1, 2, 3}, {4, 5, 6}, {7, 8, 9}]), ("12", [set(range(10)), set(range(10, 20))])],
)
def test_an_inner_fold_holds_out_the_rests_of_its_blocks(tmp_path, runs, expected):
    blocks = [block for block in study(tmp_path / "a") if block.run in runs]
    corpus = Corpus(Manifest(tuple(blocks)), LEVELS)
    examples = prepare(corpus, corpus.labelled, LEVELS, built_in_recipe("default")).examples
    # The examples number the task blocks first, and then the rests.
    places = np.argsort([block.level == BASELINE for block in blocks], kind="stable")
    assert [set(places[examples.blocks[fold]]) for fold in examples.folds] == expected


def test_the_halves_of_a_runs_only_rest_share_no_sample(tmp_path):
    corpus = Corpus(Manifest(tuple(study(tmp_path / "a")[:3])), LEVELS)
    examples = prepare(corpus, corpus.labelled, LEVELS, built_in_recipe("default")).examples
    first, second = (examples.windows.samples[examples.blocks == half, 0] for half in (2, 3))
    assert not set(first.flat) & set(second.flat)


def test_a_later_rest_is_no_baseline_of_the_features(tmp_path):
    plain, other = study(tmp_path / "a"), study(tmp_path / "b", ["2-3.vhdr"])
    training = Manifest(tuple(plain[:10]))
    one, two = (features(Manifest(tuple(own[10:])), fit_on=training) for own in (plain, other))
    np.testing.assert_array_equal(one.X, two.X)


@pytest.mark.parametrize(("jobs", "cached"), [(1, True), (2, False)])
def test_new_samples_behind_an_unchanged_header_give_a_new_result(tmp_path, jobs, cached):
    manifest = write_simulated_calibration(tmp_path, levels=LEVELS, block_seconds=12)
    choices = {"recipes": [QUICK_RECIPE], "jobs": jobs, "cache": tmp_path / "c" if cached else None}
    assert evaluate(manifest, **choices).results[0].accuracy > 0.95
    rng = np.random.default_rng(0)
    for data in sorted(tmp_path.glob("*.eeg")):
        rng.normal(0, 10, data.stat().st_size // 4).astype("<f4").tofile(data)
    assert evaluate(manifest, **choices).results[0].accuracy < 0.8


def test_the_caches_key_follows_markers_sidecars_and_parts(tmp_path):
    def write(file):
        with RecordingWriter(file, EPOC_CHANNELS, 128) as writer:
            writer.write(simulated_eeg(SECONDS))

    file, folder = tmp_path / "sub-01_task-a_eeg.fif", tmp_path / "recorded"
    folder.mkdir()
    mne.io.RawArray(1e-6 * simulated_eeg(SECONDS), mne.create_info(EPOC_CHANNELS, 128, "eeg")).save(
        file
    )
    write(folder / "part-0001.vhdr")
    block = Block(file, "p", "1", 0, SECONDS, "low")
    manifest = Manifest((block, replace(block, file=folder, level="high")))
    digests = [Corpus(manifest, LEVELS).digest()]
    assert Corpus(manifest, LEVELS).digest() == digests[0]

    with (folder / "part-0001.vmrk").open("a") as markers:
        markers.write("Mk9=New Segment,,500,1,0\n")
    digests.append(Corpus(manifest, LEVELS).digest())
    rows = "".join(f"{name}\tEEG\t{'bad' if name == 'F3' else 'good'}\n" for name in EPOC_CHANNELS)
    (tmp_path / "sub-01_task-a_channels.tsv").write_text("name\ttype\tstatus\n" + rows)
    digests.append(Corpus(manifest, LEVELS).digest())
    write(folder / "part-0002.vhdr")
    digests.append(Corpus(manifest, LEVELS).digest())
    assert len(set(digests)) == 4
