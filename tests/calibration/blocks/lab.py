"""The real engine and recorder on a simulated clock, so that a minute's mishaps take a moment."""

import shutil
import threading
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

from calibration.blocks.live import LiveBlocks
from calibration.experiment.aid import load_plan
from calibration.recording.provenance import Provenance
from models.aid import Allocator
from models.automation import Policy
from monitor.acquisition import Ended, Lost
from monitor.engine.announcer import Announcer, offline_state
from monitor.engine.commands import Commands
from monitor.engine.loop import Engine
from monitor.faults import Faults
from monitor.messages import encode
from monitor.outputs.fanout import Fanout
from monitor.outputs.recorded_files import RecordedFiles
from monitor.outputs.recorder import Recorder
from monitor.sources.base import Chunk, StreamInfo
from tests.support.eeg import simulated_eeg

STEP, EPOCH = 0.25, 1.7e9
INFO = StreamInfo("test", ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1"), 128.0)


def _within(time, spans):
    return any(start <= time < end for start, end in spans)


def live_run(
    folder, script, seconds, *, away=(), disk_full=(), killed=False, aid="off", aid_for=(), **facts
):
    """`script` has a bare marker or a command for some seconds. The headset is `away` in spans.

    Returns the blocks that a subscriber saw, and each state that the task was given.
    """
    now, eeg, faults = 0.0, simulated_eeg(60, 0.0)[:7], Faults()
    conditions = facts.get("settings", {}).get("conditions", ())
    live, seen, commands = LiveBlocks(), SimpleNamespace(blocks=[], states=[]), Commands(None)
    recorder = Recorder(folder.with_name("open") if killed else folder, faults)

    def publish(kind, message, lsl_time):
        seen.blocks += live.take(kind, message)
        if kind == "state":
            seen.states.append((now, message["automation"]))

    def get(timeout, n_wanted):
        nonlocal now
        if now >= seconds:
            recorder._submit((drained := threading.Event()).set)
            assert drained.wait(30)
            if killed:
                shutil.copytree(recorder.folder, folder)
            return Ended()
        before, now = now, now + STEP
        if (said := script.get(now)) is not None:
            for one in said if isinstance(said, list) else [said]:
                is_bare = isinstance(one, str)
                commands.submit(encode({"command": "marker", "label": one} if is_bare else one))
        if _within(before, away):
            return Lost("Gone.") if any(now == start + 1 for start, _ in away) else None
        first = round(before % 60 * 128)
        return Chunk(eeg[:, first : first + 32], before + np.arange(32) / 128)

    def write(files, chunk, start_time, write=RecordedFiles.write):
        if _within(chunk.timestamps[0], disk_full):
            files.gap()
            raise OSError("the disk is full")
        write(files, chunk, start_time)

    with (
        patch("monitor.lsl.clock", lambda: now),
        patch("monitor.lsl.to_unix", lambda time: EPOCH + time),
        patch.object(RecordedFiles, "write", write),
    ):
        recorder.start()
        recorder.describe(Provenance(version="0.4.0", **{"person": "ann"} | facts), None)
        outputs = Fanout({"recorder": recorder, "test": SimpleNamespace(publish=publish)}, faults)
        allocator = Allocator(Policy(), None, load_plan(aid, aid_for, conditions=conditions))
        announcer = Announcer(outputs, offline_state(None, "test", Policy()), allocator)
        how = {"baseline_seconds": 0, "commands": commands, "recorder": recorder}
        Engine(None, INFO, announcer, faults, **how).run(
            SimpleNamespace(get=get, headset=None), threading.Event(), None
        )
        recorder.close()
    return seen


def values(**numbers):
    return {"command": "values", "values": numbers}


def override(state):
    return {"command": "override", "state": state}
