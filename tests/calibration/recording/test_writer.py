import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from calibration.readers import open_parts, open_recording
from calibration.recording import BASELINE_MARKER, MARKER_KINDS, Marker
from calibration.recording.writer import RecordingWriter, next_part
from models.errors import WorkloadError
from tests.support.recordings import NAMES, everything, noise

FIXTURE = Path(__file__).parents[2] / "fixtures" / "recording-v1"


@given(
    samples=arrays(np.float32, (3, 20), elements=st.floats(width=32)),
    names=st.lists(st.text(min_size=1, max_size=8), min_size=3, max_size=3, unique=True),
    sfreq=st.sampled_from([128, 300, 499.7, 16000]),
    label=st.text(),
    cut=st.integers(1, 19),
)
def test_everything_comes_back_exactly(tmp_path_factory, samples, names, sfreq, label, cut):
    path = next_part(tmp_path_factory.mktemp("recording"))
    with RecordingWriter(path, names, sfreq, 1_766_192_400.25) as writer:
        writer.gap()
        writer.write(samples[:, :cut])
        writer.gap()
        writer.mark(label)
        writer.write(samples[:, cut:])
        writer.mark("earlier", 0, 1 / sfreq)
    recording = open_recording(path)
    np.testing.assert_array_equal(everything(recording), samples)
    assert (recording.ch_names, recording.sfreq) == (tuple(names), sfreq)
    assert (recording.gaps, recording.start_time) == ((cut,), 1_766_192_400.25)
    assert recording.markers == (Marker(0, 1 / sfreq, "earlier"), Marker(cut / sfreq, 0, label))


def test_a_killed_process_leaves_a_file_that_mne_opens(tmp_path):
    script = (
        "import sys, pathlib, numpy; from calibration.recording.writer import RecordingWriter\n"
        "writer = RecordingWriter(pathlib.Path(sys.argv[1]), ['Fz', 'Cz'], 128, 0)\n"
        "writer.mark('go'); writer.write(numpy.full((2, 100), 7.0))\n"
        "print('written', flush=True); sys.stdin.read()"
    )
    command = [sys.executable, "-c", script, tmp_path / "a.vhdr"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline().strip() == b"written"
        process.kill()
    raw = mne.io.read_raw_brainvision(tmp_path / "a.vhdr", verbose="error")
    np.testing.assert_allclose(raw.get_data(), np.full((2, 100), 7e-6))
    assert list(raw.annotations.description) == ["Comment/go"]


def test_half_a_sample_after_a_power_cut_is_left_out(tmp_path):
    with RecordingWriter(tmp_path / "a.vhdr", NAMES, 128) as writer:
        writer.write(noise())
    with (tmp_path / "a.eeg").open("ab") as file:
        file.write(b"12345")
    assert open_recording(tmp_path / "a.vhdr").n_samples == 512


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "part-0001.eeg").write_bytes(b"mine")
    with pytest.raises(WorkloadError, match="exists already"):
        RecordingWriter(tmp_path / "part-0001.vhdr", NAMES, 128)
    assert (tmp_path / "part-0001.eeg").read_bytes() == b"mine"
    assert next_part(tmp_path).name == "part-0002.vhdr"


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(WorkloadError, match="Cannot record to"):
        RecordingWriter(tmp_path / "file" / "a.vhdr", NAMES, 128)


def test_a_folders_parts_come_in_order_without_empty_ones(tmp_path):
    with pytest.raises(WorkloadError, match="no recorded samples"):
        open_parts(tmp_path)
    for folder, n_samples in [
        (tmp_path, 10),
        (tmp_path, 20),
        (tmp_path, 0),
        (tmp_path / "run-0002", 5),
    ]:
        with RecordingWriter(next_part(folder), NAMES, 128) as writer:
            writer.write(noise(3, n_samples))
    parts = open_parts(tmp_path)
    assert [part.n_samples for part in parts] == [10, 20]
    assert "run-0002" in parts[0].notes[0]


def test_the_first_stored_format_still_opens():
    (recording,) = open_parts(FIXTURE)
    assert (recording.ch_names, recording.sfreq, recording.gaps) == (NAMES, 128, (32,))
    assert recording.markers == (Marker(0, 0.25, BASELINE_MARKER), Marker(0.25, 0, "tâche, 1"))
    np.testing.assert_array_equal(everything(recording), np.arange(192).reshape(3, 64))


def test_a_newer_format_is_refused(tmp_path):
    for file in FIXTURE.iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes().replace(b"format 1", b"format 99"))
    with pytest.raises(WorkloadError, match="newer release"):
        open_parts(tmp_path)


@given(
    label=st.text(st.characters() | st.sampled_from(",\\1x{}= %\n\ud800")),
    kind=st.sampled_from(MARKER_KINDS),
    number=st.floats(allow_nan=False),
    size=st.integers(0, 2),
)
@example(label="\\1,\\,\\x{41} ", kind="note", number=0, size=0)
@example(label="end", kind="condition", number=0, size=0)
@example(label="BAD_WEATHER", kind="marker", number=0, size=2)
@example(label="a=1", kind="value", number=-1e-7, size=0)
def test_a_marker_keeps_its_text_kind_and_value(tmp_path_factory, label, kind, number, size):
    value = number if kind in ("value", "rating") else None
    with RecordingWriter(next_part(tmp_path_factory.mktemp("kinds")), NAMES, 128) as writer:
        writer.write(noise())
        writer.mark(label, 64, size / 128, kind, value)
    assert open_recording(writer.path).markers == (Marker(0.5, size / 128, label, kind, value),)


def test_mne_shows_a_markers_text_as_it_was_sent(tmp_path):
    with RecordingWriter(tmp_path / "a.vhdr", NAMES, 128) as writer:
        writer.write(noise())
        writer.mark("3-back, Übung 100%", 1)
        writer.mark("C:\\data, 休憩", 2, kind="note")
    raw = mne.io.read_raw_brainvision(writer.path, verbose="error")
    shown = ["Comment/3-back, Übung 100%", "Note/C:\\data, 休憩"]
    assert list(raw.annotations.description) == shown


def test_a_marker_of_the_second_format_is_a_bad_span_only_if_it_lasts(tmp_path):
    for file in FIXTURE.with_name("recording-v2").glob("part-*"):
        (tmp_path / file.name).write_bytes(file.read_bytes())
    lines = ["BAD_WEATHER,600,0", "EDGE_case,610,0", "BAD_blink,620,9", "End,630,0", "\\1%2C,640,0"]
    with (tmp_path / "part-0001.vmrk").open("a") as file:
        file.writelines(f"Mk9{n}=Comment,{line},0\n" for n, line in enumerate(lines))
    markers = open_recording(tmp_path).markers[2:]
    assert [one.kind for one in markers] == ["marker", "marker", "bad", "end", "marker"]
    assert markers[-1].label == "\\1,"
