"""What real gestures and other heads do to the default model, on real recordings."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.real_eeg import DATA
from calibration import Block, Manifest, open_recording, read_manifest, train
from calibration.manifest import BASELINE
from models import Model, Pipeline, Reading
from models.arrays import Floats
from monitor.printing import print_table

CUT_SAMPLES = 192  # each file of `face` is twenty gestures of 1.5 s
PAUSES = {"without pause": 0, "every 6 s": 3}  # in cuts


@dataclass(frozen=True)
class HeldOutRun:
    model: Model
    blocks: list[Block]
    samples: Floats

    @property
    def start(self) -> float:
        return self.blocks[0].start


def held_out_runs(
    name: str, levels: list[str], n_people: int, n_runs: int | None = None
) -> Iterator[HeldOutRun]:
    blocks = list(read_manifest(DATA / name / "manifest.csv").blocks)
    blocks = [block for block in blocks if block.level in (BASELINE, *levels)]
    for person in list(dict.fromkeys(block.person for block in blocks))[:n_people]:
        own = [block for block in blocks if block.person == person]
        for run in list(dict.fromkeys(block.run for block in own))[:n_runs]:
            others = Manifest(tuple(block for block in own if block.run != run))
            model = train(others, levels=levels, validate=False)
            test = [block for block in own if block.run == run]
            recording = open_recording(test[0].file)
            rows = [recording.ch_names.index(channel) for channel in model.ch_names]
            stop = min(recording.n_samples, round(240 * recording.sfreq))
            yield HeldOutRun(model, test, np.array(recording.read(0, stop)[rows], float))


def stream(model: Model, run: HeldOutRun, samples: Floats, sfreq: float) -> list[Reading]:
    """The readings from 8 s into each block, with the seconds before the first as baseline."""
    pipeline = Pipeline(model, model.ch_names, sfreq)
    first = round(max(0.0, run.start - 30) * sfreq)
    readings = pipeline.push(samples[:, :first])
    pipeline.start_baseline(run.start - pipeline.elapsed)
    readings += pipeline.push(samples[:, first:])
    spans = [(block.start + 8, block.end) for block in run.blocks if block.end - block.start > 8]
    spans = spans or [(8, np.inf)]
    return [r for r in readings if any(start <= r.elapsed <= end for start, end in spans)]


def gesture(name: str, pause: int, ch_names: tuple[str, ...]) -> Floats:
    recording = open_recording(DATA / "face" / f"{name}.edf")
    rows = [recording.ch_names.index(channel) for channel in ch_names]
    cuts = recording.read(0, recording.n_samples)[rows].reshape(len(rows), -1, CUT_SAMPLES)
    cuts = cuts - np.linspace(cuts[..., 0], cuts[..., -1], CUT_SAMPLES, axis=-1)  # no steps
    return np.pad(cuts, ((0, 0), (0, 0), (0, pause * CUT_SAMPLES))).reshape(len(rows), -1)


def index_of(runs: list[HeldOutRun], added: Floats | None = None) -> Floats:
    readings = []
    for run in runs:
        samples = run.samples.copy()
        if added is not None:
            after = samples[:, round(128 * run.start) :]
            after += added.take(np.arange(after.shape[1]), axis=1, mode="wrap")
        readings += stream(run.model, run, samples, 128.0)
    return np.array([reading.index for reading in readings], float)


def gestures(runs: list[HeldOutRun]) -> None:
    people = defaultdict(list)
    for run in runs:
        people[run.blocks[0].person].append(run)
    plain = {person: index_of(own) for person, own in people.items()}
    rows = [["gesture", *(f"{how}: moved, withheld" for how in PAUSES)]]
    for file in sorted((DATA / "face").glob("*.edf")):
        rows.append([file.stem])
        for pause in PAUSES.values():
            added = gesture(file.stem, pause, runs[0].model.ch_names)
            shifts = np.concatenate(
                [
                    np.abs(index_of(people[person], added) - index) / np.nanstd(index)
                    for person, index in plain.items()
                ]
            )
            kept = shifts[np.isfinite(shifts)]
            moved = f"{kept.mean():.2f}" if len(kept) else "none"
            rows[-1].append(f"{moved}, {1 - len(kept) / len(shifts):.0%}")
    print_table(rows)


def unfamiliar(runs: list[HeldOutRun], sfreq: float) -> list[str]:
    """The share of readings with the warning: on the model's own person, and on the next one."""
    own, other = [], []
    for run in runs:
        person = run.blocks[0].person
        strangers = [r for r in runs if r.blocks[0].person != person]
        stranger = next((r for r in strangers if r.blocks[0].person > person), strangers[0])
        for found, worn in ((own, run), (other, stranger)):
            if worn.model.ch_names == run.model.ch_names:
                readings = stream(run.model, worn, worn.samples, sfreq)
                found += ["unfamiliar" in reading.warnings for reading in readings]
    return [f"{np.mean(own):.0%}", f"{np.mean(other):.0%}"]


def main() -> None:
    nback = list(held_out_runs("nback", ["0-back", "2-back", "3-back"], 2))
    print_table(
        [
            ["unfamiliar", "own head", "another head"],
            ["nback", *unfamiliar(nback, 128)],
            ["sam40", *unfamiliar(list(held_out_runs("sam40", ["relax", "arithmetic"], 20)), 128)],
            ["days", *unfamiliar(list(held_out_runs("days", ["idle", "imagery"], 2)), 125)],
        ]
    )
    gestures(nback)


if __name__ == "__main__":
    main()
