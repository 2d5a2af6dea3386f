"""Plain tables, and any table as people save it."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration.readers import open_recording
from calibration.recording import ReadOptions
from models.errors import WorkloadError
from tests.support.recordings import NAMES, everything, noise, write_table

AT_128 = ReadOptions(sfreq=128)
DATA = noise(3, 600)
TIME = np.arange(600) / 128


@settings(max_examples=60)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    delimiter=st.sampled_from([",", ", ", ";", "\t", " ", "|"]),
    number=st.sampled_from(["{:.2f}", "{:.3f}", "{:.7e}", "{:,.2f}"]),
    decimal_comma=st.booleans(),
    quoted=st.booleans(),
    title=st.sampled_from([[], ["Séance 2024"], ["sep=;"], ["# made by me", "Subject: 7", ""]]),
    case=st.sampled_from([str, str.lower, str.upper]),
    blank_at=st.lists(st.integers(0, 40), max_size=3),
    offset=st.sampled_from([0, 4200]),
    final=st.booleans(),
)
def test_however_a_table_is_saved_it_gives_the_same_samples(
    tmp_path_factory, encoding, line_end, delimiter, number, decimal_comma, quoted, title, case,
    blank_at, offset, final,
):  # fmt: skip
    data = DATA[:, :40] + offset
    rows = [[number.format(value) for value in sample] for sample in data.T]
    if decimal_comma:
        rows = [[cell.translate(str.maketrans(",.", ".,")) for cell in row] for row in rows]
    lines = [
        delimiter.join(f'"{c}"' if quoted or ("," in delimiter and "," in c) else c for c in row)
        for row in [[case(name) for name in NAMES], *rows]
    ]
    for index in blank_at:
        lines.insert(index, delimiter * (index % 3))
    path = tmp_path_factory.mktemp("table") / "a.csv"
    path.write_bytes((line_end.join(title + lines) + line_end * final).encode(encoding))
    recording = open_recording(path, AT_128)
    assert recording.ch_names == NAMES
    np.testing.assert_allclose(everything(recording), data, atol=1e-3)


def test_thousands_commas_are_not_taken_for_the_delimiter(tmp_path):
    rows = [" ".join(f"{value:,.2f}" for value in sample) for sample in DATA.T + 4200]
    (tmp_path / "a.txt").write_text("\n".join(rows))
    recording = open_recording(tmp_path / "a.txt", AT_128)
    np.testing.assert_allclose(everything(recording), DATA + 4200, atol=0.01)


def test_a_table_needs_a_rate(tmp_path):
    path = write_table(tmp_path / "a.csv", ["Fz,Cz,Pz"], DATA)
    with pytest.raises(WorkloadError, match="--sfreq"):
        open_recording(path)
    for sfreq in (0, -128, float("nan"), 1e9):
        with pytest.raises(WorkloadError, match=r"--sfreq is .* 20 to 100000"):
            open_recording(path, ReadOptions(sfreq=sfreq))


@pytest.mark.parametrize(
    ("label", "times"),
    [
        ("time", TIME),
        ("Time (ms)", TIME * 1000),
        ("timestamp", (1.7e12 + TIME * 1000).round()),
        ("Timestamp", [f"2025-01-01 10:00:{time:06.3f}" for time in TIME]),
    ],
)
def test_the_rate_comes_from_a_time_column(tmp_path, label, times):
    recording = open_recording(
        write_table(tmp_path / "a.csv", [f"{label},Fz,Cz,Pz"], [times, *DATA])
    )
    assert (recording.ch_names, recording.sfreq) == (NAMES, 128)


def test_a_jump_in_the_time_column_is_a_gap(tmp_path):
    columns = [TIME + 5 * (np.arange(600) >= 300), *DATA]
    assert open_recording(write_table(tmp_path / "a.csv", ["t,Fz,Cz,Pz"], columns)).gaps == (300,)


def test_sfreq_overrides_a_stated_rate_unless_the_timestamps_bear_it_out(tmp_path):
    stated = write_table(tmp_path / "a.csv", ["# fs = 250 Hz", "Fz,Cz,Pz"], DATA)
    assert (open_recording(stated).sfreq, open_recording(stated, AT_128).sfreq) == (250, 128)
    timed = write_table(tmp_path / "b.csv", ["# fs = 128", "t,Fz,Cz,Pz"], [TIME, *DATA])
    assert open_recording(timed, ReadOptions(sfreq=500)).sfreq == 128


@pytest.mark.parametrize(
    ("above", "first_column"),
    [([], []), ([], [TIME]), ([], [range(600)]), (["0,1,2"], []), ([",0,1,2"], [range(600)])],
)
def test_unnamed_columns_are_named_by_montage_and_a_counter_is_left_out(
    tmp_path, above, first_column
):
    path = write_table(tmp_path / "a.csv", above, [*first_column, *DATA])
    recording = open_recording(path, ReadOptions(sfreq=128, montage="fz,cz,pz"))
    assert recording.ch_names == NAMES
    np.testing.assert_allclose(everything(recording), DATA, atol=1e-4)


@pytest.mark.parametrize(
    "above", [["Fz (mV),Cz [mV],Pz_mV"], ["Fz,Cz,Pz", "mV,mV,mV"], ["# Fz(mV),Cz(mV),Pz(mV)"]]
)
def test_units_in_the_header_are_used(tmp_path, above):
    recording = open_recording(write_table(tmp_path / "a.csv", above, DATA / 100), AT_128)
    assert (recording.ch_names, recording.notes) == (NAMES, ())
    np.testing.assert_allclose(everything(recording), DATA * 10, atol=1e-3)


@pytest.mark.parametrize(("first", "second"), [("low", "high"), ("0", "1")])
def test_a_label_column_gives_markers(tmp_path, first, second):
    labels = [first] * 256 + [second] * 344
    path = write_table(tmp_path / "a.csv", ["Fz,Cz,Pz,label"], [*DATA, labels])
    markers = open_recording(path, AT_128).markers
    assert [(marker.onset, marker.label) for marker in markers] == [(0, first), (2, second)]


def test_a_decimal_comma_in_only_some_columns(tmp_path):
    columns = [[f"{value:.3f}".replace(".", ",") for value in row] for row in DATA]
    path = write_table(tmp_path / "a.csv", ["time;Fz;Cz;Pz"], [TIME + 1000, *columns], ";")
    np.testing.assert_allclose(everything(open_recording(path)), DATA, atol=1e-4)


def test_a_comma_that_may_mark_decimals_or_thousands_is_refused(tmp_path):
    path = write_table(tmp_path / "a.csv", ["Fz\tCz"], [["4,216"] * 50] * 2, "\t")
    with pytest.raises(WorkloadError, match=r"line 2: Fz is '4,216'.*4\.216 or 4216"):
        open_recording(path, AT_128)


def test_commas_between_cells_and_inside_numbers_are_refused(tmp_path):
    path = write_table(tmp_path / "a.txt", [], [range(50), *[["613,36"] * 50] * 4], ", ")
    with pytest.raises(WorkloadError, match="both between cells and inside numbers"):
        open_recording(path, AT_128)


def with_line(tmp_path, number, text):
    path = write_table(tmp_path / "a.csv", ["Fz,Cz,Pz,Battery"], [*DATA, [4] * 600])
    lines = path.read_text().splitlines()
    lines[number - 1 : number] = [text]
    path.write_text("\n".join(lines))
    return path


@pytest.mark.parametrize("line", [2, 100, 500])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.5,oops,2.5,4", ": Cz is 'oops'"),
        ("#DIV/0!,1.5,2.5,4", ": Fz is '#DIV/0!'"),
        ("1.5,2.5,4", " has 3 cells"),
        ("1,5,2.5,3.5,4", " has 5 cells"),
    ],
)
def test_a_faulty_row_is_named(tmp_path, line, text, message):
    with pytest.raises(WorkloadError, match=f"line {line}{message}"):
        open_recording(with_line(tmp_path, line, text), AT_128)


def test_empty_cells_stay_in_place_as_nan(tmp_path):
    recording = open_recording(with_line(tmp_path, 401, "NaN,,n/a,4"), AT_128)
    assert np.argwhere(np.isnan(everything(recording))).tolist() == [[0, 399], [1, 399], [2, 399]]
    assert "3 of them" in recording.notes[0]


@pytest.mark.parametrize("text", ["1.5,2.", "1.5,2.5,", "Total,1.5,2.5,4"])
def test_half_a_last_row_or_a_total_is_left_out_with_a_note(tmp_path, text):
    recording = open_recording(with_line(tmp_path, 602, text), AT_128)
    assert recording.n_samples == 600
    assert "line 602" in recording.notes[0]


def test_rows_with_more_columns_than_the_header_are_refused(tmp_path):
    with pytest.raises(WorkloadError, match="4 cells, but the header names 3"):
        open_recording(write_table(tmp_path / "a.csv", ["Fz,Cz,Pz"], [TIME, *DATA]), AT_128)


@pytest.mark.parametrize(
    ("n_columns", "limit"), [(600, "512"), (5000, "4096"), (200_000, "line 1")]
)
def test_a_table_with_a_channel_in_each_row_meets_a_limit(tmp_path, n_columns, limit):
    path = write_table(tmp_path / "a.csv", [], np.tile(noise(100, 2), (n_columns // 100, 1)))
    with pytest.raises(WorkloadError, match=f"{limit}.*(column|row) must be"):
        open_recording(path, AT_128)


def test_memory_does_not_grow_with_a_tables_length(tmp_path):
    rows = write_table(tmp_path / "rows.csv", [], noise(32, 1000)).read_text()
    peaks = []
    for repeats in (18, 42):
        path = tmp_path / f"{repeats}.csv"
        path.write_text(rows * repeats)
        tracemalloc.start()
        n_samples = sum(chunk.shape[1] for chunk in open_recording(path, AT_128).chunks())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert n_samples == 1000 * repeats
    assert peaks[1] < 1.2 * peaks[0]


def test_a_column_that_names_no_electrode_is_named(tmp_path):
    path = write_table(tmp_path / "a.csv", ["Fz,P,Pz"], DATA)
    assert open_recording(path, AT_128).notes == ("Not read as EEG: P.",)


@pytest.mark.parametrize("first", ["n/a,1.5,2.5,3.5,rest", "start,,,3.5,rest", "n/a,n/a,n/a,n/a,"])
def test_words_in_the_first_row_do_not_make_it_the_header(tmp_path, first):
    above = ["time,Fz,Cz,Pz,condition", first]
    path = write_table(tmp_path / "a.csv", above, [TIME + 1 / 128, *DATA, ["rest"] * 600])
    recording = open_recording(path)
    assert (recording.ch_names, recording.n_samples) == (NAMES, 601)


def test_an_error_names_the_first_row_that_has_a_cell_too_many(tmp_path):
    last = [f"{value},{value}" if row >= 12 else value for row, value in enumerate(DATA[2])]
    with pytest.raises(WorkloadError, match="line 14 has 4 cells"):
        open_recording(write_table(tmp_path / "a.csv", ["Fz,Cz,Pz"], [*DATA[:2], last]), AT_128)


def levels_of(tmp_path, *labels):
    rows = [b"%g,%g,%b" % (a, b, labels[n // 200]) for n, (a, b) in enumerate(DATA[:2].T)]
    (tmp_path / "a.csv").write_bytes(b"\n".join([b"Fz,Cz,condition", *rows]))
    recording = open_recording(tmp_path / "a.csv", AT_128)
    return [marker.label for marker in recording.markers], " ".join(recording.notes)


def test_one_label_in_two_unicode_forms_and_a_code_page_is_one_level(tmp_path):
    forms = "élevé".encode(), "e\u0301leve\u0301".encode(), "élevé".encode("cp1252")
    assert levels_of(tmp_path, *forms) == (["élevé"], "")


def test_a_stray_byte_that_splits_a_level_is_named(tmp_path):
    assert "'high' and 'hiÿgh'" in levels_of(tmp_path, b"high", b"hi\xffgh", b"high")[1]


@pytest.mark.parametrize(
    ("delimiter", "decimal"), [(",", "."), (";", ","), (" ", "."), (", ", ".")]
)
def test_a_long_table_of_plain_numbers_is_read_as_exactly_as_a_short_one(
    tmp_path, delimiter, decimal
):
    data = noise(16, 7000)
    codes = 2.5 * (np.arange(7000) == 5120)
    rows = [map(str, row) for row in np.vstack([np.arange(7000) / 128, data, codes]).T.tolist()]
    header = delimiter.join(["time", *(f"Ch{number}" for number in range(16)), "marker"])
    lines = [header, *(delimiter.join(row).replace(".", decimal) for row in rows)]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    recording = open_recording(tmp_path / "a.csv")
    np.testing.assert_array_equal(everything(recording), data.astype(np.float32))
    assert [(marker.onset, marker.label) for marker in recording.markers] == [(40, "2.5")]

    lines[5000] = lines[5000].replace(delimiter, f"{delimiter}1-", 1)
    (tmp_path / "a.csv").write_text("\n".join(lines))
    with pytest.raises(WorkloadError, match="line 5001: Ch0 is '1-"):
        open_recording(tmp_path / "a.csv")


def test_a_few_rows_with_the_other_decimal_mark_are_not_read_as_thousands(tmp_path):
    rows = ["5.687;-2.183"] * 3 + ["0,717;11,908"] * 300
    (tmp_path / "a.csv").write_text("\n".join(["Fz;Cz", *rows]))
    with pytest.raises(WorkloadError, match=r"line 2: Fz is '5.687', which may mean 5.687 or 5687"):
        open_recording(tmp_path / "a.csv", ReadOptions(sfreq=128))


@pytest.mark.parametrize("cell", ["42\x0016.5", "True", "4 2", "1e"])
def test_a_cell_that_only_begins_as_a_number_is_refused_by_its_line(tmp_path, cell):
    rows = [f"{number % 50}.5,{number % 31}.5" for number in range(2000)]
    rows[1500] = f"{cell},1.5"
    (tmp_path / "eeg.csv").write_text("\n".join(["AF3,AF4", *rows]) + "\n")
    with pytest.raises(WorkloadError, match="line 1502"):
        open_recording(tmp_path / "eeg.csv", ReadOptions(sfreq=128))
