"""From a calibration's last block to its verdict, beside the first release.

    python -m benchmarks.verdict_wait [--repeats N] [--rating-seconds S ...]

Each tree resumes a simulated session of its own default protocol that lacks only its last block.
This plays that block as the page would, gives the rating, and waits for the verdict.

The wait leaves out the seconds that the person takes to rate. The release starts to train after
them and the checkout before, so there are two figures: for a person who takes two seconds, and for
a rating at the very instant that the block ends, which times the training alone.
"""

import argparse
import json
import os
import re
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from websockets.sync.client import ClientConnection, connect

from benchmarks import release
from calibration.recording.writer import RecordingWriter
from calibration.simulation import Simulator

ORDER = ["low", "medium", "high", "medium", "high", "low", "high", "low", "medium"]
LOADS = {"baseline": 0.0, "low": 0.1, "medium": 0.5, "high": 0.9}
# The seconds of a block, and after which blocks a rest of 16 s comes.
PLANS = {"release": (40, ()), "checkout": (36, (2, 5, 8))}
LAST_BLOCK_SECONDS = 10  # it runs in real time
FIT_SECONDS = 10


def write_session(folder: Path, block_seconds: int, rests_after: tuple[int, ...]) -> None:
    """In format version 1, which both trees open."""
    steps = [("baseline", 30)]
    for number, level in enumerate(ORDER[:-1], start=1):
        steps.append((level, block_seconds))
        if number in rests_after:
            steps.append(("baseline", 16))
    simulator, blocks = Simulator("epoc", seed=1), []
    with RecordingWriter(folder / "part-0001.vhdr", simulator.ch_names, simulator.sfreq) as writer:
        for level, seconds in steps:
            start = writer.n_samples / simulator.sfreq + 8  # the rating and the pause
            writer.write(simulator.generate(round((8 + seconds) * simulator.sfreq), LOADS[level]))
            span = {"part": writer.path.name, "start": start, "end": start + seconds}
            blocks.append({"level": level, "effort": 5, **span})
    # It holds nothing of a later recording format, and the release reads only the first.
    header = writer.path.read_text("utf-8")
    writer.path.write_text(re.sub(r"(recording format) \d+", r"\1 1", header), "utf-8")
    record = {
        "version": 1,
        "person": "simulated",
        "protocol": {"block_seconds": LAST_BLOCK_SECONDS, "practice_seconds": 0},
        "order": ORDER,
        "channels": simulator.ch_names,
        "simulated": True,
        "blocks": blocks,
    }
    (folder / "session.json").write_text(json.dumps(record))


class Page:
    """Speaks to a calibration as its page does."""

    def __init__(self, socket: ClientConnection) -> None:
        self._socket = socket

    def say(self, kind: str, **fields: Any) -> None:
        """Send a message of this type."""
        self._socket.send(json.dumps({"type": kind, **fields}))

    def await_message(self, key: str, value: str) -> dict[str, Any]:
        """The next message that has this value."""
        while (message := json.loads(self._socket.recv(timeout=300))).get(key) != value:
            if message.get("phase") == "failed":
                raise SystemExit(message["failure"])
        return message

    def server_time(self) -> float:
        """The calibration's LSL clock."""
        self.say("clock")
        return self.await_message("type", "clock")["server"]

    def play_block(self) -> None:
        """From the fit check to the end of one block, in real time."""
        self.say("continue")
        self.await_message("phase", "ready")
        time.sleep(2)
        self.say("start")
        attempt = self.await_message("phase", "running")["attempt"]
        began = self.server_time()
        self.say("began", attempt=attempt["id"], time=began)
        for number in range(len(attempt["trials"])):
            self.say("stimulus", attempt=attempt["id"], trial=number, time=self.server_time())
            time.sleep(attempt["seconds"] / len(attempt["trials"]))
        self.say("ended", attempt=attempt["id"], time=began + attempt["seconds"])


def measure(name: str, tree: Path, rating_seconds: float) -> float:
    """Seconds from the block's end to the verdict, less those that the person takes to rate."""
    with tempfile.TemporaryDirectory() as folder:
        write_session(Path(folder, "ann-sessions", "run-1"), *PLANS[name])
        flags = ("--source", "sim:epoc", "--http", "127.0.0.1:0", "--lsl-scope", "machine")
        command = ("-u", "-m", "monitor", "calibrate", "--out", Path(folder, "ann.model"), *flags)
        with release.start(tree, *command, stdout=subprocess.PIPE) as process:
            try:
                urls = (re.match(r"Calibration +http://([^/\s]+)", line) for line in process.stdout)
                address = next(filter(None, urls))[1]
                time.sleep(FIT_SECONDS)
                with connect(f"ws://{address}/calibrate/feed", proxy=None, max_queue=None) as link:
                    return time_the_verdict(Page(link), rating_seconds)
            finally:
                process.kill()


def time_the_verdict(page: Page, rating_seconds: float) -> float:
    """As `measure`, on a session that is open at its fit check."""
    page.await_message("phase", "fit")
    page.play_block()
    ended = time.perf_counter()
    page.await_message("phase", "rating")
    time.sleep(rating_seconds)
    page.say("rate", effort=5)
    page.await_message("phase", "done")
    return time.perf_counter() - ended - rating_seconds


def main() -> None:
    """Print both trees' median wait for each time to rate."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--rating-seconds", type=float, nargs="+", default=[2.0, 0.0])
    asked = parser.parse_args()
    # As if there were no screen, since a browser that opened would take over the session.
    os.environ["SSH_CONNECTION"] = "none"
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        os.environ.pop(name, None)
    trees = release.trees()
    for tree in trees.values():  # or the first run would count the compiling of what it imports
        packages = (tree / name for name in ("models", "calibration", "monitor"))
        release.run(tree, "-m", "compileall", "-q", *packages)
    for seconds in asked.rating_seconds:
        waits: dict[str, list[float]] = {name: [] for name in trees}
        for _ in range(asked.repeats):
            for name, tree in trees.items():
                waits[name].append(measure(name, tree, seconds))
        before, after = (statistics.median(waits[name]) for name in ("release", "checkout"))
        print(
            f"Wait for the verdict, after {seconds:g} s to rate the last block: release "
            f"{before:.2f} s, checkout {after:.2f} s, {after / before:.0%} of the wait",
            flush=True,
        )


if __name__ == "__main__":
    main()
