"""Writes the folder that a run with a lab's own task leaves, with known blocks and mishaps."""

import json
from dataclasses import dataclass
from functools import cache
from itertools import count
from pathlib import Path

from calibration.readers import open_parts
from calibration.recording import BASELINE_MARKER
from calibration.recording.markers import STREAM_LOST_MARKER, TLX_SCALES
from calibration.recording.provenance import Provenance, finish_provenance, write_provenance
from calibration.recording.writer import RecordingWriter
from calibration.scoring import score
from models.channels import EPOC_CHANNELS
from tests.support.eeg import simulated_eeg

MODEL_FILE = Path(__file__).parents[3] / "fixtures" / "models-v1" / "bandpower.model"  # quick
WHOLE_SECONDS, FRAGMENT_SECONDS = 6.0, 2.5
GOES_ON = ("whole", "hiccup", "stray marker", "broken off", "headset lost", "task crashed")
ENDS_THE_RUN = ("false start", "killed", "stopped", "killed in the TLX")


@dataclass
class TrueBlock:
    run: str  # its folder, from the study's
    condition: str
    start: float
    aid: str
    isa: int
    is_whole: bool = True
    tlx: int | None = None
    is_excluded: bool = False

    @property
    def seconds(self):
        return WHOLE_SECONDS if self.is_whole else FRAGMENT_SECONDS


@cache
def _eeg(load):
    return simulated_eeg(WHOLE_SECONDS, load)


class ScriptedRun:
    """`settings` are those that the study planned. Call `play` for each block, and then `close`."""

    def __init__(self, root, settings, started):
        later = (settings.record / f"run-{number:04d}" for number in count(2))
        is_first = not settings.record.exists()
        self.folder = settings.record if is_first else next(f for f in later if not f.exists())
        self.name = self.folder.relative_to(root).as_posix()
        self.blocks, self.is_over = [], False
        self._settings, self._started, self._is_killed = settings, started, False
        self._aids = dict(rule.split(":")[0].split("=") for rule in settings.aid_for)
        self._events, self._gaps = [], []
        self._writer = RecordingWriter(self.folder / "part-0001.vhdr", EPOC_CHANNELS, 128, started)
        self._log("automation", "normal")
        self._log("aid", settings.aid)
        self._writer.mark(BASELINE_MARKER, duration_seconds=4)
        self._pass(4.5)

    def play(self, condition, mishap, rating):
        """`rating`, from 1 to 5, gives the block its ISA, its NASA-TLX and its load."""
        self.is_over, self._is_killed = mishap in ENDS_THE_RUN, mishap.startswith("killed")
        if mishap == "false start":
            return
        if mishap == "broken off":
            self._begin(condition, rating)
            self._end("end", "abort")
        block = self._begin(condition, rating)
        self.blocks.append(block)
        block.is_whole = mishap not in ("killed", "stopped", "task crashed", "headset lost")
        if mishap == "stray marker":
            self._mark("stimulus 7")
        elif mishap in ("hiccup", "headset lost"):
            self._gaps.append((self._elapsed, 0.5 if block.is_whole else 18.0))
            self._writer.gap(self._time(self._elapsed + 1e-9))
        if block.is_whole:
            self._pass(WHOLE_SECONDS - FRAGMENT_SECONDS, rating / 5)
        if mishap == "task crashed":
            self._end(STREAM_LOST_MARKER, "end")
        elif mishap not in ("killed", "stopped"):
            self._end("end")
        if block.is_whole and mishap != "killed in the TLX":
            block.tlx = 15 * rating
            for scale in TLX_SCALES:
                self._writer.mark(scale, kind="rating", value=block.tlx)
            self._pass(0.5)

    def play_aided(self, condition, states):
        """A whole block in which the automation has each of these states for so many seconds."""
        self._mark(condition)
        self._log("aid", "adaptive")
        for state, seconds in states:
            self._log("automation", state)
            self._pass(seconds)
        self._end("end")

    def close(self, model):
        self._writer.close()
        if not self._is_killed:
            self._log("status", "offline")
        readings = [
            {key: getattr(each, key) for key in ("elapsed", "status", "level", "index")}
            | {"time": self._time(each.elapsed)}
            for each in score(open_parts(self.folder), model, baseline_seconds=4)
        ]
        readings += [
            {"elapsed": at, "status": "no_signal", "time": self._time(at) + waited}
            for at, lost in self._gaps
            for waited in range(1, int(lost) + 1)
        ]
        readings.sort(key=lambda reading: reading["time"])
        for name, lines in (("events", self._events), ("readings", readings)):
            text = "".join(f"{json.dumps(line)}\n" for line in lines)
            (self.folder / f"{name}.jsonl").write_text(text)
        origin = Provenance(
            person=self._settings.person,
            version="0.4.0",
            started=self._started,
            simulated=True,
            model_id=model.id,
            baseline_seconds=4,
            closed=not self._is_killed,
        )
        write_provenance(self.folder, origin, model)
        if origin.closed:
            finish_provenance(self.folder, origin)

    @property
    def _elapsed(self):
        return self._writer.n_samples / 128

    def _time(self, elapsed):
        return self._started + elapsed + sum(lost for at, lost in self._gaps if at < elapsed)

    def _pass(self, seconds, load=0.0):
        self._writer.write(_eeg(load)[:, : round(128 * seconds)])

    def _log(self, type_, value, kind=None):
        when = {"elapsed": self._elapsed, "time": self._time(self._elapsed + 1e-9)}
        self._events.append({**when, "type": type_, "value": value, "kind": kind, "reason": ""})

    def _mark(self, label, kind="marker"):
        self._writer.mark(label, kind=kind)
        self._log("marker", label, kind)

    def _begin(self, condition, rating):
        block = TrueBlock(
            self.name, condition, self._elapsed, self._aids[condition.upper()], rating
        )
        self._mark(condition)
        self._log("aid", block.aid)
        self._pass(1.0, rating / 5)
        self._writer.mark("isa", kind="rating", value=rating)
        self._pass(FRAGMENT_SECONDS - 1.0, rating / 5)
        return block

    def _end(self, label, kind="marker"):
        self._mark(label, kind)
        self._log("aid", self._settings.aid)
        self._pass(0.5)
