import csv
import io
import os
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration.manifest import Block, check_within, load_blocks, read_manifest, write_manifest
from calibration.readers import open_recording
from calibration.recording import ReadOptions
from models.errors import WorkloadError
from tests.support.recordings import noise, write_edf, write_table

HEADER = "file,person,run,start,end,level"
ROWS = [
    ["data/a.edf", "José", "1", 0, 30.5, "baseline"],
    ["data/a.edf", "José", "1", 30.5, 1100.25, "low"],
    ["data/a.edf", "José", "1", 1100.25, 1200, "élevé, très"],
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study").resolve()
    (folder / "data").mkdir()
    write_edf(folder / "data" / "a.edf", noise(3, 1200 * 32), sfreq=32)
    return folder


def read(folder, *lines, header=HEADER, **keywords):
    (folder / "m.csv").write_text("\n".join([header, *lines]), encoding="utf-8")
    return read_manifest(folder / "m.csv", **keywords).blocks


@settings(max_examples=150)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    delimiter=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    number=st.sampled_from(["{}", "{:.2f}", "{:,.2f}", "{:e}", " {} s"]),
    decimal_comma=st.booleans(),
    title=st.sampled_from([[], [["sep=;"]], [["Study 1"], [], ["file", "of Monday"]]]),
    case=st.sampled_from([str, str.title, str.upper]),
    order=st.permutations(range(7)),
    blank=st.sampled_from([[], [""] * 7, [" "]]),
    file=st.sampled_from(["data/a.edf", "data\\a.edf", "./Data/A.EDF"]),
    run=st.sampled_from(["1", "1.0"]),
)
def test_however_a_manifest_is_saved_it_gives_the_same_blocks(
    folder, encoding, line_end, delimiter, quoting, number, decimal_comma, title, case, order,
    blank, file, run,
):  # fmt: skip
    marks = str.maketrans(",.", ".," if decimal_comma else ",.")
    table = [[case(name) for name in [*HEADER.split(","), "remark"]]]
    for _, person, _, start, end, level in ROWS:
        times = [number.format(time).translate(marks) for time in (start, end)]
        table.append([file, person, run, *times, case(level) if level == "baseline" else level, ""])
    text = io.StringIO(newline="")
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting)
    writer.writerows(title)
    for row in table:
        writer.writerows([[row[index] for index in order], blank])
    (folder / "m.csv").write_bytes(text.getvalue().encode(encoding))
    blocks = read_manifest(folder / "m.csv").blocks
    assert all(block.file.samefile(folder / "data" / "a.edf") for block in blocks)
    assert [[b.person, b.run, b.start, b.end, b.level] for b in blocks] == [r[1:] for r in ROWS]
    assert blocks[0].written == file
    assert [block.row - len(title) for block in blocks] == [3, 5, 7]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("data/b.edf,p,1,20,30,high", "data/b.edf does not exist"),
        ("data,p,1,20,30,high", "is a folder"),
        (",p,1,20,30,high", "'file' is empty"),
        ("data/a.edf,,1,20,30,high", "'person' is empty"),
        ("data/a.edf,p,1,20,30", "'level' is empty"),
        ("data/a.edf,p,1,30,20,high", "'end' .20. is not after 'start'"),
        ("data/a.edf,p,1,-5,20,high", "'start' is -5"),
        ("data/a.edf,p,1,nan,30,high", "'start' is 'nan'"),
        ("data/a.edf,p,1,20,1e999,high", "'end' is '1e999'"),
        ("data/a.edf,p,1,0:20,0:30,high", "number of seconds"),
        ('data/a.edf,p,1,20,"1,100",high', r"may mean 1\.1 or 1100"),
        ("data/a.edf,p,1,20,5,30,5,high", "more cells"),
        ("data/a.edf,p,1,20,20000,high", "beyond the end of a.edf, which lasts 1200 s"),
        ("data/a.edf,p,1,5,30,high", "overlaps row 2, so it is both 'low' and 'high'"),
        ('data/a.edf,p,1,20,30,"high\ndata/a.edf,p,1,30,40,low', "quotes"),
    ],
)
def test_an_error_names_the_row(folder, row, message):
    with pytest.raises(WorkloadError, match=f"m.csv, row 4.*{message}"):
        read(folder, "data/a.edf,p,1,0,10,low", "", row)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        ("file,subject,run,start,end,level", "lacks the column person"),
        (f"{HEADER},Level", "two columns are called level"),
    ],
)
def test_a_faulty_header_is_explained(folder, header, message):
    with pytest.raises(WorkloadError, match=message):
        read(folder, header=header)


def test_names_that_differ_only_in_case_are_one_with_a_warning(folder, caplog):
    rows = ["P1,1,0,10,Low", "p1,1,10,20,low", "p1,1,20,30,low"]
    blocks = read(folder, *(f"data/a.edf,{row}" for row in rows))
    assert {(block.person, block.level) for block in blocks} == {("p1", "low")}
    assert "row 2: the level 'Low' is read as 'low'" in caplog.text


def test_a_repeated_row_counts_once_and_a_stretch_in_two_runs_is_warned_of(folder, caplog):
    rows = ["1,0,10,low", "1,0,10,low", "2,0,10,low", "1,0,5,baseline", "2,0,5,baseline"]
    assert [b.row for b in read(folder, *(f"data/a.edf,p,{row}" for row in rows))] == [2, 4, 5, 6]
    assert "row 3 repeats row 2" in caplog.text
    assert "too high" in caplog.text


def test_for_scoring_only_baseline_means_anything(folder):
    rows = ["0,10,BASELINE", "0,100,", "0,50,?", "20,30,x"]
    blocks = read(folder, *(f"data/a.edf,p,1,{row}" for row in rows), labelled=False)
    assert [block.level for block in blocks] == ["baseline", "", "?", "x"]


def test_a_legacy_code_page_can_be_named(folder):
    (folder / "m.csv").write_bytes(f"{HEADER}\ndata/a.edf,p,1,0,9,низкий".encode("cp1251"))
    manifest = read_manifest(folder / "m.csv", ReadOptions(encoding="cp1251"))
    assert manifest.blocks[0].level == "низкий"


def test_a_block_is_checked_against_an_open_recording(folder):
    recording = open_recording(folder / "data" / "a.edf")
    block = Block(recording.path, "p", "1", 0, 1200.3, "low", row=7)
    check_within(block, recording)
    with pytest.raises(WorkloadError, match=r"Row 7.*beyond the end"):
        check_within(replace(block, end=1201), recording)


@given(name=st.text("=+-@'#,;\"aé ", min_size=1).map(str.strip).filter(bool))
def test_written_names_come_back_and_are_never_formulas(folder, name):
    block = Block(folder / "data" / "a.edf", name, name, 0.125, 1000, name, row=2)
    write_manifest([block], folder / "out" / "m.csv")
    assert read_manifest(folder / "out" / "m.csv").blocks == (block,)
    row = list(csv.reader((folder / "out" / "m.csv").read_text(encoding="utf-8").splitlines()))[1]
    assert row[0] == "../data/a.edf"
    assert not any(cell.startswith(tuple("=+-@")) for cell in row)


@given(text=st.text(',;"\t\n .-01a#'))
def test_any_text_under_the_header_gives_blocks_or_names_the_manifest(folder, text):
    try:
        assert read(folder, "data/a.edf,p,1,0,10,low", f"data/a.edf,{text}")
    except WorkloadError as error:
        assert "m.csv, row" in str(error)


def test_a_manifest_with_other_column_names_gets_a_manifests_error(folder):
    (folder / "m.csv").write_text("path,subject,session,t0,t1,label\ndata/a.edf,p,1,0,10,low")
    with pytest.raises(WorkloadError, match="lacks the columns file, person"):
        load_blocks([folder / "m.csv"])


def test_a_table_with_a_level_column_is_a_recording(tmp_path):
    columns = [["p"] * 512, [1] * 512, ["low"] * 256 + ["high"] * 256, *noise(2)]
    path = write_table(tmp_path / "a.csv", ["person,run,level,Fz,Cz"], columns)
    blocks = load_blocks([path], ReadOptions(sfreq=128)).blocks
    assert [(b.start, b.end, b.level) for b in blocks] == [(0, 2, "low"), (2, 4, "high")]


def test_manifests_and_recordings_load_together(folder, tmp_path):
    read(folder, "data/a.edf,p,1,0,10,low")
    marked = write_edf(tmp_path / "sub-07_eeg.edf", annotations=[(0, 5, "high")])
    blocks = load_blocks([folder / "m.csv", marked]).blocks
    assert [(b.person, b.run) for b in blocks] == [("p", "1"), ("sub-07", "sub-07_eeg")]


def test_a_model_column_is_read_and_written(folder):
    rows = ["data/a.edf,p,1,0,10,low,models\\p.model", "data/a.edf,q,1,10,20,low,"]
    blocks = read(folder, *rows, header=f"{HEADER},Model")
    assert [block.model for block in blocks] == [folder / "models" / "p.model", None]
    write_manifest(blocks, folder / "out" / "m.csv")
    again = read_manifest(folder / "out" / "m.csv").blocks
    assert [block.model and block.model.resolve() for block in again] == [b.model for b in blocks]


@pytest.mark.parametrize("twin", ["e\u0301leve\u0301", "éle\u200bvé", "\ufeffélevé", "éle\xadvé"])
def test_levels_that_look_the_same_are_one(folder, twin):
    blocks = read(folder, "data/a.edf,p,1,0,10,élevé", f"data/a.edf,p,1,10,20,{twin}")
    assert [block.level for block in blocks] == ["élevé", "élevé"]


@pytest.mark.parametrize(
    "damaged", [b"hi\xe9gh", b"high\xff", b"h\xc3gh", b"\xa0high", b"hi\x9dgh"]
)
def test_a_stray_byte_never_splits_a_level_silently(folder, damaged, caplog):
    rows = f"{HEADER}\ndata/a.edf,p,1,0,10,high\ndata/a.edf,p,1,10,20,".encode() + damaged
    (folder / "m.csv").write_bytes(rows)
    try:
        levels = {block.level for block in read_manifest(folder / "m.csv").blocks}
    except WorkloadError as error:
        assert "line 3" in str(error)
    else:
        assert levels == {"high"} or "are read as two" in caplog.text


def test_the_field_table_with_an_accent_written_two_ways_has_three_levels(shared_data):
    blocks = load_blocks([shared_data / "field" / "accent-two-ways.csv"]).blocks
    assert sorted(block.level for block in blocks) == ["Nenigo\xe9", "easy task", "hard task"]


def test_the_field_intervals_are_blocks_that_end(shared_data):
    blocks = load_blocks([shared_data / "field" / "emotivpro-intervals.csv"]).blocks
    times = [time for block in blocks for time in (block.start, block.end)]
    assert times == pytest.approx([2, 10, 20, 28], abs=0.01)


@pytest.mark.parametrize("cell", ["/", "data", "."])
def test_a_folder_that_is_no_run_is_refused_without_a_search(folder, cell, monkeypatch):
    monkeypatch.setattr(os, "walk", None)
    (folder / "m.csv").write_text(f"{HEADER}\n{cell},p,1,0,10,low\n")
    with pytest.raises(WorkloadError, match=r"row 2: .+ is a folder with no recorded samples"):
        read_manifest(folder / "m.csv")


def test_a_start_time_is_read_or_named(folder, caplog):
    rows = "data/a.edf,p,1,0,10,low,2025-03-01 11:00:00\ndata/a.edf,p,1,10,20,high,3/1/25"
    (folder / "m.csv").write_text(f"{HEADER},Acq Time\n{rows}")
    assert [block.started for block in read_manifest(folder / "m.csv").blocks] == [1740826800, None]
    assert "row 3: acq_time is '3/1/25', which is not used" in caplog.text
