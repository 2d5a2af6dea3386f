"""What the automation does when a headset comes back after a loss, on real recordings."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import deepcopy

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.accuracy.strange_signals import HeldOutRun, held_out_runs
from benchmarks.real_eeg import DATA
from calibration import open_recording, read_manifest
from calibration.evaluation.stress import reseating
from models import Pipeline, Reading
from models.arrays import Floats
from monitor import Automation, Policy
from monitor.printing import print_table

RATE, LOST_SECONDS = 128, 12
LOSSES = ("no samples", "flat", "noise", "movement")
DECIDES_AT_MOST, BACK_WITHIN = 3, 15  # seconds


def whole_run(name: str, run: HeldOutRun) -> Floats:
    """The run's files end to end, with every task."""
    own = run.blocks[0].person, run.blocks[0].run
    blocks = read_manifest(DATA / name / "manifest.csv").blocks
    files = dict.fromkeys(block.file for block in blocks if (block.person, block.run) == own)
    return np.hstack([(r := open_recording(file)).read(0, r.n_samples) for file in files])


def lose(pipeline: Pipeline, loss: str, last: Floats) -> list[Reading]:
    """`last` is the EEG before the loss."""
    if loss == "no samples":
        pipeline.gap(LOST_SECONDS)
        return [Reading(elapsed=pipeline.elapsed, status="no_signal", model=pipeline.model.id)]
    noise = np.random.default_rng(0).normal(size=(len(last), LOST_SECONDS * RATE))
    if loss == "movement":  # too small for a fault of the electrodes, so the watch withholds it
        sway = np.sin(2 * np.pi * 2 * np.arange(noise.shape[1]) / RATE + np.pi * noise[:, :1])
        return pipeline.push(last[:, -noise.shape[1] :] + 80 * sway * np.sign(noise[:, 1:2]))
    return pipeline.push(last[:, -1:] + noise * (400 if loss == "noise" else 0))


def decides(pipeline: Pipeline, automation: Automation, samples: Floats) -> Floats:
    """The seconds into these samples of each reading that has a decision."""
    pipeline, automation, start = *deepcopy((pipeline, automation)), pipeline.elapsed
    readings = pipeline.push(samples)
    return np.array(
        [r.elapsed - start for r in readings if automation.update(r).state != "unknown"]
    )


def trials(
    name: str, runs: Sequence[HeldOutRun], cuts: Sequence[int], seconds: int
) -> Iterator[tuple[str, str, Floats]]:
    """The loss, the head that follows it for `seconds`, and when there was a decision on it."""
    signals = [whole_run(name, run) for run in runs]
    names = open_recording(runs[0].blocks[0].file).ch_names
    for place, (run, own) in enumerate(zip(runs, signals, strict=True)):
        stranger = signals[(place + len(runs) // 2) % len(runs)]
        for cut in cuts:
            before, automation = Pipeline(run.model, names, RATE), Automation(Policy())
            before.start_baseline(10)
            for reading in before.push(own[:, : cut * RATE]):
                automation.update(reading)
            later = slice((cut + LOST_SECONDS) * RATE, (cut + LOST_SECONDS + seconds) * RATE)
            moved = reseating(names, np.random.default_rng([place, cut])) @ own[:, later]
            heads = {"same": own[:, later], "re-seated": moved, "other": stranger[:, later]}
            for loss in LOSSES:
                pipeline, after = deepcopy((before, automation))
                for reading in lose(pipeline, loss, own[:, : cut * RATE]):
                    after.update(reading)
                for head, samples in heads.items():
                    yield loss, head, decides(pipeline, after, samples)


def rows_of(name: str, found: Iterator[tuple[str, str, Floats]]) -> Iterator[list[str]]:
    times = defaultdict(list)
    for loss, head, own in found:
        times[loss, head].append(own)
    for loss in LOSSES:
        same, moved = (
            np.array([min(own, default=np.inf) for own in times[loss, head]])
            for head in ("same", "re-seated")
        )
        stopped = [len(own) / 2 <= DECIDES_AT_MOST for own in times[loss, "other"]]
        counts = (stopped, same <= BACK_WITHIN, moved <= BACK_WITHIN)
        shown = [f"{np.sum(own)} of {len(own)}" for own in counts]
        yield [name, loss, *shown, f"{np.median(same):.1f} s"]


def main() -> None:
    threadpool_limits(1)
    back = f"back within {BACK_WITHIN} s"
    stopped = f"another head: at most {DECIDES_AT_MOST} s of decisions"
    rows = [["data", "loss", stopped, f"same head: {back}", "re-seated", "same head: median"]]
    nback = list(held_out_runs("nback", ["0-back", "2-back", "3-back"], 2))
    rows += rows_of("nback", trials("nback", nback, (40, 70, 100), 40))
    sam40 = list(held_out_runs("sam40", ["relax", "arithmetic"], 20, n_runs=1))
    rows += rows_of("sam40", trials("sam40", sam40, (38,), 25))
    print_table(rows)


if __name__ == "__main__":
    main()
