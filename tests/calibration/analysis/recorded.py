"""Recorded folders with known contents."""

import csv
import json

from calibration.recording import BASELINE_MARKER
from calibration.recording.provenance import Provenance, finish_provenance, write_provenance
from calibration.recording.writer import RecordingWriter, next_part
from models.channels import EPOC_CHANNELS
from tests.support.eeg import simulated_eeg

TASKS = (("easy", 0.0, 6), ("hard", 1.0, 6), ("end", 0.0, 2))


def record(folder, person, tasks=TASKS, model=None, part=1, **origin):
    """A recorded folder with a baseline of 4 s, then a marker and EEG for each task."""
    with RecordingWriter(folder / f"part-{part:04d}.vhdr", EPOC_CHANNELS, 128, 1e9) as writer:
        if part == 1:
            writer.mark(BASELINE_MARKER, duration_seconds=4)
            writer.write(simulated_eeg(4, 0.0))
        for label, load, seconds in tasks:
            if label:
                writer.mark(label)
            writer.write(simulated_eeg(seconds, load, seed=8) * (load >= 0))
    write_provenance(folder, Provenance(person=person, **origin), model)
    return folder


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def seconds_by_condition(study):
    return {row["condition"]: row["seconds"] for row in study.rows}


def write_rows(path, *rows):
    path.write_text("\n".join(["file,person,run,start,end,level,model", *rows]), encoding="utf-8")
    return path


def scripted(folder, person, *steps, start=1e9, log=(), readings=(), **origin):
    """A finished recording. A step is seconds of EEG, a bare marker, (kind, label[, value]),
    ("gap", seconds) or ("part", seconds). `log` holds (elapsed, type, value)."""
    eeg, now = simulated_eeg(60, 0.0), start

    def new_part():
        return RecordingWriter(next_part(folder), EPOC_CHANNELS, 128, now)

    writer = new_part()
    for step in steps:
        match step:
            case int() | float():
                writer.write(eeg[:, : round(128 * step)])
                now += step
            case str():
                writer.mark(step)
            case ("gap", seconds):
                writer.gap(now := now + seconds)
            case ("part", seconds):
                writer.close()
                now += seconds
                writer = new_part()
            case (kind, label, *value):
                writer.mark(label, None, 0, kind, *value)
    writer.close()
    events = [
        {"elapsed": at, "type": kind, "value": value, "reason": ""} for at, kind, value in log
    ]
    for name, lines in (("events", events), ("readings", readings)):
        (folder / f"{name}.jsonl").write_text("".join(f"{json.dumps(line)}\n" for line in lines))
    facts = Provenance(person=person, version="0.3.0", started=start, **{"closed": True} | origin)
    write_provenance(folder, facts)
    finish_provenance(folder, facts)
    return folder
