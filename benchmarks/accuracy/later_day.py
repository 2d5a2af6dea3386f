"""What adapting a model to a short check does on the rest of a later day or run."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from benchmarks.real_eeg import DATA
from calibration import Block, Manifest, read_manifest, train
from calibration.adaptation import adapt_model, check_model
from calibration.evaluation import metrics
from calibration.manifest import BASELINE
from calibration.scoring import score_manifest
from models import Model, Reading
from monitor.printing import print_table

CHECK_SECONDS = 80  # of labelled signal, as `calibrate --check` records

Case = tuple[list[Block], list[Block], list[Block]]  # to train on, to check with, to test on


def later_days() -> Iterator[Case]:
    """A model of day 1; each later day's first trials as the check, and its others as the test."""
    blocks = read_manifest(DATA / "days" / "manifest.csv").blocks
    for person, run in dict.fromkeys((block.person, block.run) for block in blocks):
        first = [block for block in blocks if (block.person, block.run) == (person, "1")]
        day = [block for block in blocks if (block.person, block.run) == (person, run)]
        if run != "1":
            size = np.searchsorted(np.cumsum([b.end - b.start for b in day]), CHECK_SECONDS)
            yield first, day[:size], day[size:]


def later_runs() -> Iterator[Case]:
    """A model of one run; the start of each block of another as the check, their ends as test."""
    blocks = read_manifest(DATA / "nback" / "manifest.csv").blocks
    for person in dict.fromkeys(block.person for block in blocks):
        runs = [[b for b in blocks if (b.person, b.run) == (person, run)] for run in "123"]
        for trained, (easy, rest, _, other_rest, hard) in permutations(runs, 2):
            check = [rest, *(replace(block, end=block.start + 18) for block in (easy, hard))]
            test = [other_rest, *(replace(block, start=block.start + 20) for block in (easy, hard))]
            yield [block for block in trained if block.level != "2-back"], check, test


def readings_in(blocks: list[Block], model: Model) -> list[tuple[int, Reading]]:
    labelled = [block for block in blocks if block.level != BASELINE]
    return [
        (model.levels.index(block.level), reading)
        for file, reading in score_manifest(Manifest(tuple(blocks)), model)
        for block in labelled
        if block.file == file and block.start + 2 <= reading.elapsed <= block.end
    ]


def figures(scored: list[tuple[int, Reading]]) -> list[str]:
    read = [(rank, [*r.probabilities.values()]) for rank, r in scored if r.probabilities]
    truth, probabilities = (np.array(column) for column in zip(*read, strict=True))
    return [
        f"{metrics.balanced_accuracy(metrics.confusion_matrix(truth, probabilities)):.1%}",
        f"{metrics.calibration_error(metrics.reliability(truth, probabilities)):.3f}",
        f"{len(read) / len(scored):.0%}",
        f"{np.mean(['unfamiliar' in reading.warnings for _, reading in scored]):.0%}",
    ]


def main() -> None:
    logging.disable(logging.WARNING)  # each case would repeat the readers' notes
    rows = [["data", "model", "accuracy", "ECE", "coverage", "unfamiliar"]]
    for name, cases, levels in (
        ("days", later_days(), ["idle", "imagery"]),
        ("nback", later_runs(), ["0-back", "3-back"]),
    ):
        before, after, checks = [], [], []
        for trained, check, test in cases:
            model = train(Manifest(tuple(trained)), levels=levels, validate=False)
            checks.append(check_model(model, Manifest(tuple(check))).holds)
            before += readings_in(test, model)
            after += readings_in(test, adapt_model(model, Manifest(tuple(check))))
        print(f"{name}: the check said that {sum(checks)} of {len(checks)} models hold.")
        rows += [[name, "as it was", *figures(before)], [name, "adapted", *figures(after)]]
    print_table(rows)


if __name__ == "__main__":
    main()
