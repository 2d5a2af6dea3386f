import threading

import numpy as np

from calibration.readers import open_parts
from calibration.recording.writer import RecordingWriter
from models.errors import WorkloadError
from monitor.faults import Faults
from monitor.outputs import recorder as recorder_module
from monitor.outputs.recorder import Recorder, claim_folder
from monitor.sources.base import Chunk, StreamInfo
from tests.support.waiting import wait_for

INFO = StreamInfo("test", ("Fz", "Cz"), 128.0)
SECOND = np.random.default_rng(0).normal(0, 20, (2, 128)).astype(np.float32)


def second(start):
    return Chunk(SECOND, start + np.arange(128) / 128)


def started(folder, faults):
    recorder = Recorder(folder, faults)
    recorder.start()
    recorder.begin(INFO)
    return recorder


def test_each_run_gets_a_folder_of_its_own(tmp_path):
    (tmp_path / "notes.txt").write_text("not a run")
    claimed = [claim_folder(tmp_path) for _ in range(3)]
    assert claimed == [tmp_path, tmp_path / "run-0002", tmp_path / "run-0003"]


def test_a_disk_that_hangs_costs_one_gap_and_never_blocks(tmp_path, monkeypatch):
    disk, write = threading.Event(), RecordingWriter.write
    monkeypatch.setattr(RecordingWriter, "write", lambda *given: disk.wait() and write(*given))
    monkeypatch.setattr(recorder_module, "MAX_WAITING_BYTES", 20 * SECOND.nbytes)
    faults = Faults()
    recorder = started(tmp_path, faults)
    for _ in range(1000):
        recorder.write(second(0))
    assert "too slow" in faults.active()["recorder"]
    recorder.mark("hard", 0.5)
    disk.set()
    wait_for(lambda: recorder.write(second(0)) or not faults.active(), "the recovery")
    recorder.close()
    [part] = open_parts(tmp_path)
    [gap] = part.gaps
    assert [marker.label for marker in part.markers] == ["hard"]
    assert 128 <= gap <= 20 * 128
    np.testing.assert_array_equal(part.read(gap, gap + 128), SECOND)


def test_a_disk_that_is_full_from_the_start_leaves_no_litter(tmp_path, monkeypatch):
    def fail_three_times(path, *details):
        if failures:
            path.with_suffix(".eeg").touch()
            raise failures.pop()
        return RecordingWriter(path, *details)

    failures = [WorkloadError("No space left on device.")] * 3
    monkeypatch.setattr(recorder_module, "RecordingWriter", fail_three_times)
    faults = Faults()
    recorder = started(tmp_path, faults)
    recorder.mark("kept until it can be written")
    for _ in range(5):
        recorder.write(second(0))
    recorder.close()
    assert "No space left" in faults.active()["recorder"]
    assert {file.stem for file in tmp_path.glob("part-*")} == {"part-0001"}
    [part] = open_parts(tmp_path)
    assert (part.n_samples, part.markers[0].label) == (256, "kept until it can be written")


def test_a_marker_lands_on_the_sample_of_its_time_whenever_it_comes(tmp_path):
    recorder = started(tmp_path, Faults())
    recorder.mark("before the start", 3.0)
    recorder.mark("ahead of its sample", 11.25)
    recorder.write(second(10))
    recorder.write(second(11))
    recorder.mark("in the gap", 12.5)
    recorder.gap()
    recorder.write(second(20))
    for label, time in [
        ("long after its sample", 10.5),
        ("just past a chunk", 10 + 127.3 / 128),
        ("just before a chunk", 10 + 127.7 / 128),
        ("after the gap", 20.5),
        ("after the end", 30),
    ]:
        recorder.mark(label, time)
    recorder.close()
    assert {one.label: one.onset * 128 for one in open_parts(tmp_path)[0].markers} == {
        "before the start": 0,
        "long after its sample": 64,
        "just past a chunk": 127,
        "just before a chunk": 128,
        "ahead of its sample": 160,
        "in the gap": 256,
        "after the gap": 320,
        "after the end": 383,
    }
    assert (recorder.saved.seconds, recorder.saved.markers) == (3, 8)
