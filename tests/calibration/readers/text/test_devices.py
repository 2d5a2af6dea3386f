"""Mind Monitor, OpenViBE, Enobio, Neurosity and DSI, as written and as people save them again."""

import re

import numpy as np
import pytest

from calibration.readers import open_recording
from calibration.recording import Marker, ReadOptions
from models.errors import WorkloadError
from tests.support.recordings import everything, noise, write_table

N = 700
INDEX = np.arange(N)
DATA = noise(8, N)
MUSE = ("TP9", "AF7", "AF8", "TP10")
NUMBERED = tuple(f"Ch{number}" for number in range(1, 9))


def rows_of(*columns):
    return [[str(cell) for cell in row] for row in zip(*columns, strict=True)]


def at(sample, text, elsewhere=""):
    return [text if index == sample else elsewhere for index in INDEX]


def mind_monitor(sfreq=256):
    bands = [f"{band}_{site}" for band in ("Delta", "Alpha") for site in MUSE]
    header = ["TimeStamp", *bands, *(f"RAW_{site}" for site in MUSE), "AUX_RIGHT", "Elements"]
    seconds = INDEX / sfreq
    stamps = [f"2025-01-01 10:{time // 60:02.0f}:{time % 60:06.3f}" for time in seconds]
    rows = rows_of(stamps, *noise(8, 7000)[:, (seconds * 10).astype(int)], *DATA[:5])
    for sample, text in ((512, "/Marker/2"), (90, "/muse/elements/blink"), (0, "/muse/event/on")):
        rows.insert(sample, [stamps[sample][:19], *[""] * 13, text])
    return [header, *rows]


def openvibe():
    header = ["Time:128Hz", "Epoch", "Fz", "Cz", "Event Id", "Event Date", "Event Duration"]
    events = at(128, "33025:769"), at(128, "9.0:9.25"), at(128, "0.0:1.5")
    return [header, *rows_of(8 + INDEX / 128, INDEX // 32, *DATA[:2], *events)]


def openvibe_1():
    header = ["Time (s)", "Fz", "Cz", "Sampling Rate"]
    first, *rest = rows_of(INDEX / 512, *DATA[:2])
    return [header, [*first, "512"], *rest]


def enobio(extra=()):
    nanovolts = (DATA * 1000 + 2e7).round().astype(int)
    return rows_of(*nanovolts, *extra, at(500, 7, 0), 1_700_000_000_000 + 2 * INDEX)


def neurosity():
    return rows_of(INDEX % 25, *DATA, at(250, "go"), 1_700_000_000_000 + 4 * INDEX)


def dsi():
    title = [["# Mains_Frequency_(Hz) =", "60"], ["# Sample_Frequency_(Hz) =", "300"]]
    title += [["# Sensor_Data_Units =", "uV"], ["# Reference location:", "Pz"]]
    header = "Time P3 T3 CM X1:ECG Trigger Time_Offset ADC_Status ADC_Sequence Event Comments"
    zeros = [0] * N
    columns = (INDEX / 300).round(4), *DATA[:4], at(300, 4, 0), zeros, zeros, INDEX % 256, zeros
    return [*title, header.split(), *rows_of(*columns, [""] * N)]


def late_markers():
    rows = rows_of((1.7e9 + INDEX / 256).round(3), *DATA[:5], at(512, 1, 0))
    return [["timestamps", *MUSE, "Right AUX"], *(row[:-1] for row in rows[:12]), *rows[12:]]


def save(path, rows, delimiter=",", decimal=".", encoding="utf-8", quote="", pad=False):
    width = max(map(len, rows)) if pad else 0
    lines = [
        delimiter.join(
            quote + re.sub(r"(?<=\d)\.(?=\d)", decimal, cell) + quote
            for cell in row + [""] * (width - len(row))
        )
        for row in rows
    ]
    path.write_bytes(("\r\n".join(lines) + "\r\n").encode(encoding))
    return path


@pytest.mark.parametrize(
    "saved",
    [
        {},
        {"delimiter": "\t", "encoding": "utf-16"},
        {"delimiter": ";", "decimal": ",", "encoding": "cp1252", "pad": True},
        {"decimal": ",", "quote": '"', "encoding": "utf-8-sig", "pad": True},
    ],
    ids=["plain", "unicode text", "european", "quoted"],
)
@pytest.mark.parametrize(
    ("layout", "kind", "names", "sfreq", "markers"),
    [
        (mind_monitor, "Mind Monitor", MUSE, 256, [(2, 0, "2")]),
        (openvibe, "OpenViBE", ("Fz", "Cz"), 128, [(1, 0, "33025"), (1.25, 1.5, "769")]),
        (openvibe_1, "OpenViBE", ("Fz", "Cz"), 512, []),
        (enobio, "Enobio", NUMBERED, 500, [(1, 0, "7")]),
        (neurosity, "Neurosity", NUMBERED, 250, [(1, 0, "go")]),
        (dsi, "DSI-Streamer", ("P3", "T7"), 300, [(1, 0, "4")]),
        (late_markers, "muse-lsl", MUSE, 256, [(2, 0, "1")]),
    ],
)
def test_an_export_reads_the_same_however_it_is_saved(
    tmp_path, layout, kind, names, sfreq, markers, saved
):
    recording = open_recording(save(tmp_path / "a.csv", layout(), **saved))
    assert (recording.format, recording.ch_names, recording.sfreq) == (kind, names, sfreq)
    assert (recording.markers, recording.gaps) == (tuple(Marker(*each) for each in markers), ())
    offset = 20_000 if kind == "Enobio" else 0
    np.testing.assert_allclose(everything(recording), DATA[: len(names)] + offset, atol=0.01)


@pytest.mark.parametrize("columns", [slice(None), slice(1, None)], ids=["dated", "times lost"])
def test_mind_monitor_at_one_row_a_second_is_refused_whatever_rate_is_given(tmp_path, columns):
    header, *rows = mind_monitor(sfreq=1)
    rows = [["10:00"][: columns.start or 0] + row[columns] for row in rows]
    with pytest.raises(WorkloadError, match=r"not raw EEG.*Constant"):
        open_recording(save(tmp_path / "a.csv", [header, *rows]), ReadOptions(sfreq=256))


def test_any_table_with_a_dated_row_each_second_is_refused(tmp_path):
    path = write_table(tmp_path / "a.csv", ["timestamp,Fz,Cz"], [1.7e9 + INDEX, *DATA[:2]])
    with pytest.raises(WorkloadError, match="a row every 1 s, so it is not raw EEG"):
        open_recording(path, ReadOptions(sfreq=256))


def test_an_openvibe_spectrum_is_refused(tmp_path):
    header, *rows = openvibe()
    with pytest.raises(WorkloadError, match="spectrum"):
        open_recording(save(tmp_path / "a.csv", [["Time:2x32:128", *header[1:]], *rows]))


def test_enobio_takes_its_names_from_the_info_file_and_leaves_out_the_accelerometer(tmp_path):
    sites = ("P7", "P4", "Cz", "Pz", "P3", "P8", "O1", "O2")
    listed = "".join(f"\tChannel {number}: {site}\n" for number, site in enumerate(sites, 1))
    info = f"Number of EEG channels: 8\nEEG sampling rate: 500 Samples/second\n{listed}"
    (tmp_path / "a.info").write_text(info)
    recording = open_recording(save(tmp_path / "a.easy", enobio([[9800] * N] * 3), "\t"))
    assert recording.ch_names == sites
    assert recording.notes == ("Not read as EEG: Acc X, Acc Y, Acc Z.",)


def test_neurosity_keeps_the_rate_of_its_timestamps_with_a_board(tmp_path):
    path = save(tmp_path / "a.csv", neurosity(), ", ")
    for options in (ReadOptions(board="crown"), ReadOptions(montage="crown")):
        recording = open_recording(path, options)
        assert (recording.ch_names[:3], recording.sfreq) == (("CP3", "C3", "F5"), 250)


def test_a_unicorn_table_with_no_header(tmp_path):
    columns = [*DATA, *noise(6, N), [80] * N, INDEX + 1, [1] * N]
    recording = open_recording(write_table(tmp_path / "a.csv", [], columns))
    assert (recording.ch_names[-1], len(recording.ch_names), recording.sfreq) == ("PO8", 8, 250)


@pytest.mark.parametrize(
    "columns",
    [
        [*DATA, DATA[0], DATA[1], 1.7e9 + INDEX / 250],
        [INDEX, *DATA, 1.7e12 + INDEX * 4, [0] * N],
    ],
    ids=["the clock is elsewhere", "milliseconds"],
)
def test_no_board_is_advised_for_having_as_many_columns(tmp_path, columns):
    recording = open_recording(write_table(tmp_path / "a.csv", [], columns))
    np.testing.assert_allclose(everything(recording)[:8], DATA, atol=1e-4)
    assert "--board" not in " ".join(recording.notes)


@pytest.mark.parametrize(
    ("sfreq", "advice"),
    [(250, r"fit: cyton\.$"), (1000, r"fit: cyton_wifi\.$"), (500, "no board's usual rate")],
)
def test_only_a_board_at_the_files_rate_is_advised(tmp_path, sfreq, advice):
    columns = [INDEX % 256, *DATA, *[[0] * N] * 13, 1.7e9 + INDEX / sfreq, [0] * N]
    with pytest.raises(WorkloadError, match=advice):
        open_recording(write_table(tmp_path / "a.csv", [], columns))


def test_a_board_that_would_shift_the_channels_is_refused(tmp_path):
    path = write_table(tmp_path / "a.csv", [], [*DATA, DATA[0], DATA[1], 1.7e9 + INDEX / 250])
    with pytest.raises(WorkloadError, match=r"timestamps in column 11.*pieeg.*column 10"):
        open_recording(path, ReadOptions(board="pieeg"))


def test_a_marker_column_may_begin_anywhere_but_a_shifted_row_is_named(tmp_path):
    header, *rows = late_markers()
    rows = [row[:6] for row in rows[:500]] + rows[500:]
    assert open_recording(save(tmp_path / "a.csv", [header, *rows])).markers == (Marker(2, 0, "1"),)
    rows[400].insert(1, "12")
    with pytest.raises(WorkloadError, match="line 402 has 7 cells"):
        open_recording(save(tmp_path / "a.csv", [header, *rows]))


@pytest.mark.parametrize("order", [1, -1])
def test_a_table_with_no_header_gives_up_its_counter_clock_and_markers(tmp_path, order):
    ending = [1.7e9 + INDEX / 100, at(200, 3, 0)][::order]
    columns = [*DATA[:2], INDEX % 256, *DATA[2:], *DATA[:6], *ending]
    recording = open_recording(write_table(tmp_path / "a.csv", [], columns))
    np.testing.assert_allclose(everything(recording), [*DATA, *DATA[:6]], atol=1e-4)
    assert recording.markers == (Marker(2, 0, "3"),)
    assert "column 3" in recording.notes[-1]
