"""The source string, the simulated headset, and a file in real time."""

import io
from itertools import groupby

import edfio
import numpy as np
import pytest

from calibration.readers import open_recording
from calibration.recording import ReadOptions
from calibration.recording.provenance import Provenance, write_provenance
from calibration.recording.writer import RecordingWriter, next_part
from calibration.simulation import Simulator
from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError
from monitor import lsl
from monitor.acquisition import Chunk, Ended, Gap
from monitor.sources import SourceOptions, choose, is_source, make_source
from monitor.sources.base import SeveralDevices
from monitor.sources.replay import FileSource
from tests.support.acquiring import listening
from tests.support.lsl import EmotivOutlet, unique_name


def test_source_strings_are_told_from_paths():
    assert all(map(is_source, ["lsl", "LSL:x", "cortex?ca=x", "file:C:\\a.edf", "sim:epoc"]))
    assert not any(map(is_source, ["lsl.edf", "simulated.vhdr", "C:\\lsl", ""]))


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("emotiv", "is not a source"),
        ("sim:muse", "epoc or cap64"),
        ("sim:epoc?seed", "needs a value"),
        ("sim:epoc?speed=0", "from 1 to 100"),
        ("sim:epoc?speed=fast", "whole number"),
        ("file:", "needs a path"),
        ("file:absent.edf", "absent.edf"),
    ],
)
def test_a_wrong_source_is_named(spec, words):
    with pytest.raises(WorkloadError, match=words):
        make_source(spec).open()


def test_the_simulated_headset_is_the_seeded_simulator_and_never_ahead_of_the_clock():
    source = make_source("sim:cap64?sfreq=2000", SourceOptions(seed=5))
    source.hold_load(0.7)
    with listening(source) as listener:
        samples = listener.until_samples(1000)
        assert listener.timestamps[-1] <= lsl.clock() + 0.02
    expected = Simulator("cap64", 2000, seed=5).generate(samples.shape[1], 0.7)
    np.testing.assert_array_equal(samples, expected.astype("float32"))
    source.hold_load(None)
    assert source.load == 0


@pytest.mark.parametrize("speed", [2, 16])
def test_a_fast_headset_gives_the_same_samples_dated_by_the_real_clock(speed):
    source = make_source(f"sim:epoc?speed={speed}&seed=4")
    source.hold_load(0.3)
    started = lsl.clock()
    with listening(source) as listener:
        samples = listener.until_samples(128 * speed)
        times = listener.timestamps
        assert started <= times[0] < times[-1] <= lsl.clock() + 0.02
    np.testing.assert_allclose(np.diff(times), 1 / 128 / speed, rtol=1e-3)
    expected = Simulator("epoc", seed=4).generate(samples.shape[1], 0.3)
    np.testing.assert_array_equal(samples, expected.astype("float32"))
    assert listener.places_of(Gap) == []


def test_the_simulated_load_rests_and_then_climbs_through_three_levels_again_and_again():
    source, loads = make_source("sim:epoc?speed=100"), []
    source.open()
    for _ in range(100):  # at this speed, each read gives a second
        loads.append(source.load)
        source.read(1)
    rest, low, medium, high, again, *_ = (load for load, _ in groupby(loads))
    assert 0 == rest < low < medium < high <= 1
    assert again == low


def write_part(folder, samples, gap_at=None, sfreq=128):
    writer = RecordingWriter(next_part(folder), EPOC_CHANNELS, sfreq)
    writer.write(samples[:, :gap_at])
    if gap_at is not None:
        writer.gap()
        writer.write(samples[:, gap_at:])
    writer.close()
    return writer.path


def test_a_file_plays_in_real_time_with_its_gaps_and_ends(tmp_path):
    eeg = Simulator().generate(200, 0.5).astype("float32")
    write_part(tmp_path, eeg[:, :150], gap_at=37)
    write_part(tmp_path, eeg[:, 150:])
    started = lsl.clock()
    with listening(f"file:{tmp_path}") as listener:
        listener.until(Ended)
    assert lsl.clock() - started > 1.5
    np.testing.assert_array_equal(listener.samples, eeg)
    assert listener.places_of(Gap) == [37, 150]
    assert listener.acquisition.dropped_samples == 0


def test_a_file_passes_its_annotations_on_at_their_samples(tmp_path):
    signal = edfio.EdfSignal(Simulator().generate(384, 0.5)[0], 128, label="Cz")
    notes = [(0, None, "start"), (0.5, 2, "hard"), (1, 1, "workload/late"), (2.25, None, "end")]
    annotations = [edfio.EdfAnnotation(*note) for note in notes]
    edfio.Edf([signal], annotations=annotations).write(tmp_path / "task.edf")
    with listening(FileSource(tmp_path / "task.edf", ReadOptions(), speed=20)) as listener:
        listener.until(Ended)
    times = listener.timestamps
    assert [marker for chunk in listener.of(Chunk) for marker in chunk.markers] == [
        (times[0], "start", 0, "marker", None),
        (times[64], "hard", 2, "marker", None),
        (times[288], "end", 0, "end", None),
    ]


def test_a_stream_tells_simulated_from_replayed(tmp_path):
    def kind(spec):
        info = make_source(spec).open()
        return info.simulated, info.replay

    write_part(tmp_path, Simulator().generate(200, 0.5))
    assert (kind("sim:epoc"), kind(f"file:{tmp_path}")) == ((True, False), (False, True))
    write_provenance(tmp_path, Provenance(simulated=True))
    assert kind(f"file:{tmp_path}") == (True, True)


def test_parts_of_different_rates_are_not_one_stream(tmp_path):
    eeg = Simulator().generate(200, 0.5)
    write_part(tmp_path, eeg)
    write_part(tmp_path, eeg, sfreq=256)
    with pytest.raises(WorkloadError, match="another rate"):
        make_source(f"file:{tmp_path}").open()


def test_a_real_recording_gives_the_samples_that_the_reader_does(shared_data):
    path = sorted((shared_data / "nback").glob("*.edf"))[0]
    with listening(f"file:{path}") as listener:
        samples = listener.until_samples(64)
    expected = open_recording(path).read(0, samples.shape[1])
    np.testing.assert_array_equal(samples, expected.astype("float32"))


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.lsl_discovery
def test_a_terminal_is_asked_which_of_several_streams(monkeypatch):
    name, screen = unique_name(), Terminal()
    with EmotivOutlet(name=name, source_id="a"), EmotivOutlet(name=name, source_id="b"):
        monkeypatch.setattr("sys.stdin", io.StringIO("1\n"))
        assert choose(f"lsl:{name}") == f"lsl:{name}"
        monkeypatch.setattr("sys.stderr", screen)
        monkeypatch.setattr("sys.stdin", Terminal("\n7\n2\n"))
        assert choose(f"lsl:{name}") == f"lsl:{name}@b"
        with pytest.raises(SeveralDevices):
            choose(f"lsl:{name}")
    assert f"1. lsl:{name}@a" in screen.getvalue()
