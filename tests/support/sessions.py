"""Calibration sessions of simulated EEG, written without waiting for them."""

import random
from dataclasses import asdict

import numpy as np

from calibration.recording.writer import RecordingWriter, next_part
from calibration.session.protocols import SessionProtocol
from calibration.session.record import BlockRecord, TrialRecord
from calibration.session.store import open_session
from calibration.session.training import material_of, save_keeping_earlier, train_on
from calibration.session.trials import eye_cues, make_trials
from calibration.simulation import Simulator

# Six seconds a block, for tests that sit through a session.
SHORT_TOML = """
block_seconds = 6
rest_seconds = 0
baseline_seconds = 6
practice_seconds = 0
stimulus_ms = 400
blank_ms = 600
[levels]
low = 0
high = 2
"""
TWO_LEVELS = SessionProtocol(levels={"low": 0, "high": 2}, block_seconds=10, practice_seconds=0)


def open_at(model, **options):
    return open_session(model.parent / f"{model.stem}-sessions", model, **options)


def trained(session, model, labels="task"):
    """Finish the session as its last page does."""
    result = train_on(material_of(session, labels)).model
    save_keeping_earlier(result, model, session.folder)
    session.finish()
    return result


def record_blocks(session, count=None, efforts=None, seconds=10, channels=slice(None)):
    """The session's next `count` steps, or all, into a new part."""
    simulator = Simulator("epoc", seed=session.run)
    names = simulator.ch_names[channels]
    record, levels = session.record, session.record.protocol.levels
    loads = dict(zip(levels, np.linspace(0.1, 0.9, len(levels)).tolist(), strict=True))
    efforts = efforts or {level: round(1 + 8 * load) for level, load in loads.items()}
    session.use_headset(names, simulated=True)
    with RecordingWriter(next_part(session.run_folder), names, simulator.sfreq) as writer:
        while (step := record.next_step()) and count != 0:
            count = count and count - 1
            start = writer.n_samples / simulator.sfreq
            load = loads.get(step.level, 0.0)
            cues = [cue.stimulus for cue in eye_cues(seconds)] if step.kind == "eyes" else [None]
            parts = np.array_split(np.arange(round(seconds * simulator.sfreq)), len(cues))
            for cue, part in zip(cues, parts, strict=True):
                simulator.follow_cue(cue)
                writer.write(simulator.generate(len(part), load)[channels])
            block = BlockRecord(
                level=step.level, part=writer.path.name, start=start, end=start + seconds
            )
            if step.kind == "block":
                block.effort = efforts[step.level]
                block.trials = _answered(record.protocol, step.level, start, seconds, load)
            record.keep(block)
    session.save()
    return session


def _answered(protocol, level, start, seconds, load):
    return [
        TrialRecord(
            onset=start + number * protocol.seconds_a_trial,
            answer="match" if trial.target else "no-match",
            correct=True,
            reaction=0.4 + load / 2,
            **asdict(trial),
        )
        for number, trial in enumerate(make_trials(protocol, level, seconds, random.Random(0)))
    ]
