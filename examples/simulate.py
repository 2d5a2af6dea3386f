"""Write simulated recordings in seconds, for the tutorials and the other examples.

    python examples/simulate.py calibration FOLDER    # one person's labelled recordings
    python examples/simulate.py study FOLDER          # further participants for a study

The effect of workload is built into this EEG, so nothing found in it says anything about people.
The script writes through the package's internals, which may change: do not build on it.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration import Block
from calibration.experiment.design.folder import StudyFolder
from calibration.manifest import write_manifest
from calibration.recording import BASELINE_MARKER
from calibration.recording.provenance import Provenance, write_provenance
from calibration.recording.writer import RecordingWriter
from calibration.simulation import Simulator
from models import WorkloadError, load_model, save_model

REST_SECONDS = 20
STEP_SECONDS = 10  # how long a simulated person's load stays the same


def work(writer, simulator, seconds, load, rng, wander):
    """Write EEG whose load, from 0 to 1, strays around `load` as attention does."""
    for start in range(0, round(seconds), STEP_SECONDS):
        count = round(min(STEP_SECONDS, seconds - start) * simulator.sfreq)
        writer.write(simulator.generate(count, rng.normal(load, wander)))


def simulate_calibration(folder, block_seconds=60):
    """Three runs of rest, low and high load. Returns the path of their manifest."""
    simulator, rng, blocks = Simulator(), np.random.default_rng(0), []
    tasks = [("low", 0.35, block_seconds), ("high", 0.65, block_seconds)]
    folder.mkdir(exist_ok=True)
    for run in ("1", "2", "3"):
        path, start = folder.resolve() / f"simulated-run{run}.vhdr", 0
        with RecordingWriter(path, simulator.ch_names, simulator.sfreq) as writer:
            for level, load, seconds in [("baseline", 0, REST_SECONDS), *tasks]:
                writer.mark(level, duration_seconds=seconds)
                work(writer, simulator, seconds, load, rng, wander=0.15 if load else 0)
                blocks.append(Block(path, "simulated", run, start, start + seconds, level))
                start += seconds
        tasks.reverse()
    write_manifest(blocks, folder / "manifest.csv")
    return folder / "manifest.csv"


def simulate_participant(study, person, model, seed):
    """List a person in a study, and record their first day in its planned order."""
    study.add_participant(person)
    design, simulator, rng = study.design, Simulator(seed=seed), np.random.default_rng(seed)
    loads = {"easy": 0.25, "medium": 0.5, "hard": 0.75}
    difficulties = {each.name: each.difficulty for each in design.conditions}
    order = design.participant(person).order_on(1)
    # The simulator has one head, so one model fits everyone.
    model = replace(model, owner=person)
    save_model(model, study.model_file(person))
    folder = study.record_folder(person, 1)
    with RecordingWriter(folder / "part-0001.vhdr", simulator.ch_names, simulator.sfreq) as writer:
        writer.mark(BASELINE_MARKER, duration_seconds=design.baseline_seconds)
        work(writer, simulator, design.baseline_seconds, 0, rng, wander=0)
        for condition in order:
            load = np.clip(rng.normal(loads[difficulties[condition]], 0.12), 0, 1)
            writer.mark(condition)
            work(writer, simulator, design.block_seconds, load, rng, wander=0.1)
            writer.mark("isa", kind="rating", value=round(1 + 4 * load))
            work(writer, simulator, 1, load, rng, wander=0)
            writer.mark("end")
            work(writer, simulator, 2, 0, rng, wander=0)
    write_provenance(folder, Provenance(person=person, simulated=True), model)
    print(f"{person}: simulated {', '.join(order)}")


def simulate_study(folder, people):
    """Add people to a study whose first participant was calibrated on the simulated headset."""
    study = StudyFolder(folder)
    design = study.design
    if not (design.participants and design.task == "multitask" and design.source[:4] == "sim:"):
        sys.exit(f"{folder} needs the source sim:epoc, the multitask, and a calibrated person.")
    model = load_model(study.model_file(design.participants[0].id))
    first = len(design.participants) + 1
    for number in range(first, first + people):
        simulate_participant(study, f"sim{number:02d}", model, seed=number)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write simulated recordings.")
    parser.add_argument("what", choices=["calibration", "study"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--people", type=int, default=6, help="how many to add to a study")
    arguments = parser.parse_args()
    try:
        if arguments.what == "study":
            simulate_study(arguments.folder, arguments.people)
        else:
            manifest = simulate_calibration(arguments.folder)
            print(f"Wrote three runs of simulated EEG, and {manifest.as_posix()}.")
    except (WorkloadError, OSError) as error:
        sys.exit(f"Error: {error}")
