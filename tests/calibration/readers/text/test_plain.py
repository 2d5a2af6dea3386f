import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration.readers.text import plain


def by_python(text, delimiter=",", decimal="."):
    rows = [line.split(delimiter) for line in text.splitlines()]
    return np.array([[float(cell.replace(decimal, ".")) for cell in row] for row in rows])


@pytest.mark.parametrize(
    ("delimiter", "decimal"), [(",", "."), (";", ","), ("\t", "."), (" ", ",")]
)
@pytest.mark.parametrize("most_digits", [8, 15])
def test_fixed_decimals_give_the_very_floats_that_python_does(delimiter, decimal, most_digits):
    random = np.random.default_rng(0)
    counts = range(most_digits)
    columns = [
        [
            f"{random.uniform(-0.9, 0.9) * 10.0 ** random.integers(most_digits - n + 1):.{n}f}"
            for _ in range(200)
        ]
        for n in counts
    ]
    rows = (
        delimiter.join(c.replace(".", decimal) for c in row) for row in zip(*columns, strict=True)
    )
    text = "\n".join(rows) + "\n"
    table = plain._fixed_point(text.encode(), delimiter.encode(), decimal.encode(), len(counts))
    assert table.tobytes() == by_python(text, delimiter, decimal).tobytes()


@settings(max_examples=400)
@given(st.text("0123456789.-,\ne +x", max_size=7), st.integers(0, 2))
def test_an_odd_cell_is_read_rightly_or_left_to_the_careful_reader(cell, column):
    cells = ["1.25", "-7", "30.5"]
    plain_row = ",".join(cells)
    cells[column] = cell
    text = f"{plain_row}\n{','.join(cells)}\n{plain_row}\n"
    table = plain.plain_numbers(text.encode(), ",", ".", 3)
    assert table is None or table.tolist() == by_python(text).tolist()


@pytest.mark.parametrize("row", ["1.5,2", "1.5,2,3,4", "1.5,2\n3", "1.5,,3", "-,2,3", "1.5,2-,3"])
def test_a_faulty_row_is_left_to_the_careful_reader(row):
    assert plain.plain_numbers(f"1.5,2,3\n{row}\n1.5,2,3\n".encode(), ",", ".", 3) is None


def test_too_many_digits_for_an_integer_lose_nothing():
    text = "0.1,1.0\n9007199254740993.5,12345678901234567890.1\n0.1,1.0\n"
    assert plain.plain_numbers(text.encode(), ",", ".", 2).tolist() == by_python(text).tolist()
