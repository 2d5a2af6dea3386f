import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.recording import textfile
from calibration.recording.textfile import read_text
from models.errors import WorkloadError

LINES = st.lists(st.text(st.characters(categories=["L", "N", "P", "Zs"]), max_size=20), max_size=5)


@given(
    lines=LINES,
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_unicode_text_comes_back(tmp_path_factory, lines, encoding, line_end):
    path = tmp_path_factory.mktemp("text") / "a.txt"
    path.write_bytes(line_end.join(["a = 1", *lines]).encode(encoding))
    assert read_text(path) == "\n".join(["a = 1", *lines])


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_without_its_mark(tmp_path, encoding):
    (tmp_path / "a").write_bytes("level = 'élevé'".encode(encoding))
    assert read_text(tmp_path / "a") == "level = 'élevé'"


def test_western_text_is_read_with_a_warning(tmp_path, caplog):
    (tmp_path / "a").write_bytes("name\nJosé Müller".encode("cp1252"))
    assert read_text(tmp_path / "a") == "name\nJosé Müller"
    assert "line 2" in caplog.text


@pytest.mark.parametrize(
    ("text", "encoding"), [("высокий", "cp1251"), ("高い負荷", "cp932"), ("Michał", "cp1250")]
)
def test_another_code_page_must_be_named(tmp_path, text, encoding):
    (tmp_path / "a").write_bytes(f"level\n{text}".encode(encoding))
    with pytest.raises(WorkloadError, match=r"line 2.*--encoding"):
        read_text(tmp_path / "a")
    assert read_text(tmp_path / "a", encoding) == f"level\n{text}"


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        ("José\nZoë\n".encode() + b"\xe9", None, "line 3 has a character that is not UTF-8"),
        (b"PK\x03\x04....", None, "workbook"),
        (bytes(range(256)), None, "binary"),
        ("abc".encode("utf-16")[:-1], None, "cut short"),
        (b"abc", "klingon", "no encoding called 'klingon'"),
        (b"a" * 2000, None, "larger than"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, monkeypatch, content, encoding, message):
    monkeypatch.setattr(textfile, "MAX_TEXT_BYTES", 1000)
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(WorkloadError, match=message):
        read_text(tmp_path / "a", encoding)
