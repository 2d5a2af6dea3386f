"""Lost samples, in each format that counts or flags them."""

import edfio
import numpy as np
import pytest

from calibration.readers import open_recording
from calibration.recording import ReadOptions
from tests.support.recordings import (
    NAMES,
    everything,
    noise,
    write_edf,
    write_table,
    write_xdf,
    xdf_stream,
)

N = 1280
INDEX = np.arange(N)
DATA = noise(3, N)


def on_straight_lines(data, kept):
    return np.array([np.interp(INDEX, INDEX[kept], row[kept]) for row in data])


def in_pieces(recording):
    return np.hstack(list(recording.chunks(seconds=7 / recording.sfreq)))


@pytest.mark.parametrize(
    ("board", "width", "n_channels", "sfreq", "counter", "packet"),
    [
        ("cyton", 24, 8, 250, INDEX % 256, 1),
        ("cyton_daisy", 32, 16, 125, INDEX * 2 % 256, 1),
        ("muse_2", 8, 4, 256, (INDEX // 12 + 65500) % 65536, 12),
        ("ganglion", 15, 4, 200, 101 + INDEX // 2 % 100, 2),
    ],
)
def test_a_boards_lost_packets_are_filled_and_a_long_loss_is_a_gap(
    tmp_path, board, width, n_channels, sfreq, counter, packet
):
    data, rows = noise(n_channels, N), np.zeros((width, N))
    arrival = 1.7e9 + np.ceil(INDEX / 24) * 24 / sfreq
    rows[0], rows[1 : n_channels + 1], rows[-2], rows[-1, 600] = counter, data, arrival, 5
    # The second loss is where a counter of one byte starts again.
    lost = [(120, 120 + packet), (768, 768 + packet)]
    kept = ~np.isin(INDEX, [range(*stretch) for stretch in lost])
    path = write_table(tmp_path / "a.csv", [], rows[:, kept], "\t")
    recording = open_recording(path, ReadOptions(board=board))
    assert (recording.filled, recording.gaps) == (tuple(lost), ())
    (marker,) = recording.markers
    assert (marker.onset, marker.duration, marker.label) == (pytest.approx(600 / sfreq), 0, "5")
    np.testing.assert_allclose(in_pieces(recording), on_straight_lines(data, kept), atol=1e-4)
    assert f"{2 * packet} of {N}" in recording.notes[-1]

    path = write_table(tmp_path / "b.csv", [], np.delete(rows, range(240, 264), axis=1), "\t")
    recording = open_recording(path, ReadOptions(board=board))
    assert (recording.filled, recording.gaps, recording.n_samples) == ((), (240,), N - 24)
    assert recording.time_at(240) == pytest.approx(1.7e9 + 264 / sfreq, abs=1e-3)


def test_a_ganglions_uncompressed_packet_is_no_loss(tmp_path):
    counter = np.resize([0, *np.repeat(range(101, 201), 2)], N)
    path = write_table(tmp_path / "a.csv", ["Counter,Fz,Cz,Pz"], [counter, *DATA])
    recording = open_recording(path, ReadOptions(sfreq=200))
    assert (recording.n_samples, recording.gaps) == (N, ())


@pytest.mark.parametrize(
    "counter", [INDEX * 0, np.random.default_rng(0).integers(0, 128, N), INDEX * 7.8]
)
def test_a_column_that_does_not_count_finds_no_loss(tmp_path, counter):
    path = write_table(tmp_path / "a.csv", ["Counter,Fz,Cz,Pz"], [counter, *DATA])
    recording = open_recording(path, ReadOptions(sfreq=128))
    assert (recording.n_samples, recording.gaps, recording.filled) == (N, (), ())


def test_a_loss_that_the_counter_calls_short_is_long_by_the_timestamps(tmp_path):
    kept = np.delete(INDEX, range(500, 629))
    columns = [1.7e9 + kept / 128, kept % 128, *DATA[:, kept]]
    recording = open_recording(write_table(tmp_path / "a.csv", ["t,Counter,Fz,Cz,Pz"], columns))
    assert (recording.gaps, recording.filled) == ((500,), ())
    assert recording.time_at(500) == 1.7e9 + 629 / 128


@pytest.mark.parametrize(("jitter", "filled"), [(0, ((400, 403),)), (0.004, ())])
def test_timestamps_count_a_loss_only_if_they_are_exact(tmp_path, jitter, filled):
    kept = np.delete(INDEX, range(400, 403))
    times = (kept / 128 + np.random.default_rng(0).normal(0, jitter, len(kept))).round(3)
    path = write_table(tmp_path / "a.csv", ["time,Fz,Cz,Pz"], [times, *DATA[:, kept]])
    assert open_recording(path).filled == filled


def write_emotiv(path, data, counter, flags):
    times = 500 + INDEX[: len(counter)] / 128
    if path.suffix == ".csv":
        header = "EEG.Counter,EEG.Interpolated,EEG.Fz,EEG.Cz,EEG.Pz"
        return write_table(path, ["sampling rate:eeg_128", header], [counter, flags * 1, *data])
    if path.suffix == ".xdf":
        channels = [(label, "", "") for label in ("Counter", "Interpolate", *NAMES)]
        rows = np.vstack([counter, flags, data]).T
        return write_xdf(path, xdf_stream("Emotiv", "EEG", 128, times, rows, channels))
    signals = {"COUNTER": counter * 1.0, "INTERPOLATED": flags * 1.0}
    return write_edf(
        path, data, extra=[edfio.EdfSignal(x, 128, label=n) for n, x in signals.items()]
    )


@pytest.mark.parametrize("name", ["a.csv", "a.edf", "a.xdf"])
def test_samples_that_emotiv_made_up_count_as_lost(tmp_path, name):
    short, long = np.isin(INDEX, range(100, 106)), np.isin(INDEX, range(600, 607))
    path = write_emotiv(tmp_path / name, DATA, INDEX % 128, short | long)
    recording = open_recording(path)
    expected = np.where(long, np.nan, on_straight_lines(DATA, ~short))
    np.testing.assert_allclose(in_pieces(recording), expected, atol=0.01)
    assert recording.filled == ((100, 106),)
    assert "bad signal: 7 of 1280" in recording.notes[-1]


def test_flagged_and_missing_samples_side_by_side_are_one_loss(tmp_path):
    kept = np.delete(INDEX, [*range(200, 202), *range(700, 704)])
    flags = np.isin(kept, [0, 199, 202, 697, 698, 699])
    recording = open_recording(write_emotiv(tmp_path / "a.csv", DATA[:, kept], kept % 128, flags))
    assert recording.filled == ((199, 203),)
    assert np.flatnonzero(np.isnan(everything(recording)[0])).tolist() == [0, *range(697, 704)]
