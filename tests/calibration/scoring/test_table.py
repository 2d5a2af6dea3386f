import csv
import io

import pytest

from calibration.scoring.table import csv_line, level_names


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("=1+1", "'=1+1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("\t-5 dB", "' -5 dB"),
        ('a,"b";c', 'a,"b";c'),
        ("two\r\nlines", "two  lines"),
        ("007", "007"),
        ("高い", "高い"),
    ],
)
def test_text_stays_one_cell_of_text(text, read):
    line = csv_line({"a": text, "b": -1.5}, ["a", "b", "absent"])
    assert list(csv.reader(io.StringIO(line), quoting=csv.QUOTE_NONNUMERIC)) == [[read, -1.5, ""]]


def test_levels_become_distinct_variable_names():
    names = level_names(["2-back", "2 back", "2_BACK", "=?", "très élevé", "2-back", "é" * 99])
    assert list(names.values()) == [
        "2_back",
        "2_back_2",
        "2_BACK_3",
        "level",
        "très_élevé",
        "é" * 24,
    ]
