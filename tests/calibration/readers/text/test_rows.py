"""Numbers in a table are read as Python reads them, and a faulty row is never read silently."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration.readers.text.rows import RowReader
from calibration.readers.text.table import Table
from models.errors import WorkloadError


def by_python(text, delimiter=",", decimal="."):
    rows = [line.split(delimiter) for line in text.splitlines()]
    return np.array([[float(cell.replace(decimal, ".")) for cell in row] for row in rows])


def parsed(folder, text, delimiter=","):
    path = folder / "a.csv"
    path.write_text(text)
    head = [text.splitlines()[-1].split(delimiter)]
    table = Table(path, "utf-8", delimiter, "", None, None, 1, head)
    names = {index: f"Ch{index}" for index in range(table.width)}
    return np.vstack(list(RowReader(table, names, {}, table.width).batches()))


@pytest.mark.parametrize(
    ("delimiter", "decimal"), [(",", "."), (";", ","), ("\t", "."), (" ", ",")]
)
@pytest.mark.parametrize("most_digits", [8, 15])
def test_decimals_give_the_very_floats_that_python_does(tmp_path, delimiter, decimal, most_digits):
    random = np.random.default_rng(0)
    rows = (
        delimiter.join(
            f"{random.uniform(-0.9, 0.9) * 10.0 ** random.integers(most_digits - n + 1):.{n}f}"
            for n in range(most_digits)
        )
        for _ in range(200)
    )
    text = "\n".join(rows).replace(".", decimal) + "\n"
    assert (
        parsed(tmp_path, text, delimiter).tolist() == by_python(text, delimiter, decimal).tolist()
    )


@settings(max_examples=200)
@given(st.text("0123456789.-e+x", min_size=3, max_size=7), st.integers(0, 2))
def test_an_odd_cell_is_read_rightly_or_refused(tmp_path_factory, cell, column):
    cells = ["1.25", "-7", "30.5"]
    plain_row = ",".join(cells)
    cells[column] = cell
    text = f"{plain_row}\n{','.join(cells)}\n{plain_row}\n"
    folder = tmp_path_factory.getbasetemp()
    try:
        expected = by_python(text)
    except ValueError:
        with pytest.raises(WorkloadError, match="line 2"):
            parsed(folder, text)
    else:
        assert parsed(folder, text).tolist() == expected.tolist()


@pytest.mark.parametrize("row", ["1.5,2", "1.5,2,3,4", "1.5,2\n3", "1.5,2-,3"])
def test_a_faulty_row_is_named(tmp_path, row):
    with pytest.raises(WorkloadError, match="line 2"):
        parsed(tmp_path, f"1.5,2,3\n{row}\n1.5,2,3\n")


@pytest.mark.parametrize(("row", "column"), [("1.5,,3", 1), ("-,2,3", 0)])
def test_an_empty_cell_is_missing_and_shifts_nothing(tmp_path, row, column):
    expected = np.array([[1.5, 2, 3]] * 3)
    expected[1, column] = np.nan
    np.testing.assert_array_equal(parsed(tmp_path, f"1.5,2,3\n{row}\n1.5,2,3\n"), expected)


def test_too_many_digits_for_an_integer_lose_nothing(tmp_path):
    text = "0.1,1.0\n9007199254740993.5,12345678901234567890.1\n0.1,1.0\n"
    assert parsed(tmp_path, text).tolist() == by_python(text).tolist()


def test_no_row_is_lost_or_doubled_between_batches(tmp_path):
    text = "".join(f"{n},{n}.5\n" for n in range(70_000))
    assert parsed(tmp_path, text).tolist() == by_python(text).tolist()
