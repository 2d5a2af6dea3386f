import errno
import threading
import time
from types import SimpleNamespace

import numpy as np

from calibration.readers import open_parts
from calibration.recording import provenance
from calibration.recording.provenance import Loss, Provenance, read_provenance
from calibration.recording.writer import RecordingWriter
from models.errors import WorkloadError
from monitor.faults import Faults
from monitor.outputs import recorded_files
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
    recorder.describe(Provenance(person="ann"), None)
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
    [loss] = read_provenance(tmp_path).losses
    assert (loss.at, loss.cause) == (gap / 128, "the disk is too slow")
    assert loss.seconds >= 1000 - gap / 128


def test_a_disk_that_is_full_from_the_start_leaves_no_litter(tmp_path, monkeypatch):
    def fail_three_times(path, *details):
        if failures:
            path.with_suffix(".eeg").touch()
            raise failures.pop()
        return RecordingWriter(path, *details)

    failures = [WorkloadError("No space left on device.")] * 3
    monkeypatch.setattr(recorded_files, "RecordingWriter", fail_three_times)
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
    assert read_provenance(tmp_path).losses == (Loss(0, 3, "No space left on device"),)


def test_the_whole_backlog_is_written_however_long_it_takes(tmp_path, monkeypatch):
    write, left = RecordingWriter.write, []
    monkeypatch.setattr(RecordingWriter, "write", lambda *given: time.sleep(0.02) or write(*given))
    monkeypatch.setattr(recorder_module, "_PROGRESS_SECONDS", 0.01)
    monkeypatch.setattr(recorder_module, "_ABANDON_SECONDS", 0)
    recorder = started(tmp_path, Faults())
    for start in range(30):
        recorder.write(second(start))
    recorder.close(left.append)
    [part] = open_parts(tmp_path)
    assert (part.duration, part.notes, recorder.loss_notes) == (30, (), [])
    assert left == sorted(left, reverse=True) and left[0] > left[-1]


def test_a_slow_sync_is_not_repeated_for_each_chunk_of_the_backlog(tmp_path, monkeypatch):
    now, syncs = [0.0], []

    def sync_for_six_seconds(writer):
        syncs.append(writer.n_samples)
        now[0] += 6

    monkeypatch.setattr(recorded_files, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(RecordingWriter, "flush", sync_for_six_seconds)
    recorder = started(tmp_path, Faults())
    now[0] = 6
    for start in range(30):
        recorder.write(second(start))
    recorder.close()
    assert syncs == [128, 30 * 128]


def test_an_abandoned_backlog_is_stored_as_a_loss(tmp_path, monkeypatch):
    abandon, write = threading.Event(), RecordingWriter.write

    def write_slowly_after_two_seconds(writer, *given):
        if writer.n_samples == 256:
            wait_for(lambda: recorder._abandoned, "the second Ctrl-C")
        write(writer, *given)

    monkeypatch.setattr(RecordingWriter, "write", write_slowly_after_two_seconds)
    recorder = started(tmp_path, Faults())
    for start in range(10):
        recorder.write(second(start))
    recorder.mark("hard", 9.5)
    recorder.close(lambda seconds: seconds == 8 and abandon.set(), abandon)
    notes = [
        "7.0 s of EEG could not be recorded: 7.0 s at 3.0 s (abandoned with Ctrl-C).",
        "1 marker could not be recorded.",
    ]
    assert recorder.loss_notes == list(open_parts(tmp_path)[0].notes) == notes


def test_a_disk_that_stays_full_has_its_whole_loss_stored(tmp_path, monkeypatch):
    def no_space(*given):
        raise WorkloadError("Full.") from OSError(errno.ENOSPC, "No space left on device")

    recorder = started(tmp_path, Faults())
    recorder.write(second(0))
    wait_for(lambda: recorder.saved.seconds, "the first second")
    reserved = (tmp_path / "recording.json").stat().st_size
    monkeypatch.setattr(RecordingWriter, "_append", no_space)
    monkeypatch.setattr(provenance, "write_atomically", no_space)
    for start in range(1, 21):
        recorder.write(second(start))
        recorder.mark("hard", start)
    recorder.close()
    about = read_provenance(tmp_path)
    assert (about.losses, about.lost_markers) == ((Loss(1, 20, "No space left on device"),), 20)
    assert (about.closed, about.person) == (True, "ann")
    assert (tmp_path / "recording.json").stat().st_size <= reserved


def test_a_marker_lands_on_the_sample_of_its_time_whenever_it_comes(tmp_path):
    recorder = started(tmp_path, Faults())
    recorder.mark("before the start", 3.0)
    recorder.mark("ahead of its sample", 11.25)
    recorder.write(second(10))
    recorder.write(second(11))
    recorder.mark("in the gap", 12.5)
    recorder.gap()
    recorder.write(second(20))
    for label, at in [
        ("long after its sample", 10.5),
        ("just past a chunk", 10 + 127.3 / 128),
        ("just before a chunk", 10 + 127.7 / 128),
        ("after the gap", 20.5),
        ("after the end", 30),
    ]:
        recorder.mark(label, at)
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
