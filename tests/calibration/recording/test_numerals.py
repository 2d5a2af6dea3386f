from hypothesis import given
from hypothesis import strategies as st

from calibration.recording.numerals import parse_number


@given(value=st.floats(-1e9, 1e9), layout=st.sampled_from([".3f", ",.3f", ".12e"]))
def test_numbers_are_read_with_either_decimal_mark(value, layout):
    text = format(value, layout)
    expected = float(text.replace(",", ""))
    assert parse_number(text, ".") == expected
    assert parse_number(text.translate(str.maketrans(",.", ".,")), ",") == expected
    assert parse_number(text.replace(",", "\u00a0").replace(".", ","), ",") == expected
