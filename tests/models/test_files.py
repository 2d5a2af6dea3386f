from pathlib import Path

import pytest

from models.errors import WorkloadError
from models.files import FileInUse, write_atomically


def test_a_file_that_cannot_be_replaced_stays_and_each_new_content_is_kept(tmp_path, monkeypatch):
    def as_windows_does(draft, target):
        raise PermissionError(13, "Access is denied")

    table = tmp_path / "trials.csv"
    table.write_bytes(b"old")
    monkeypatch.setattr(Path, "replace", as_windows_does)
    for number, content in enumerate((b"new", b"newer"), start=1):
        with pytest.raises(FileInUse, match=rf"Excel.*Close it.*trials\.unsaved-{number}\.csv"):
            write_atomically(table, content)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {
        "trials.csv": b"old",
        "trials.unsaved-1.csv": b"new",
        "trials.unsaved-2.csv": b"newer",
    }


def test_a_folder_in_the_files_place_is_named_and_no_draft_is_left(tmp_path):
    (tmp_path / "out").mkdir()
    with pytest.raises(WorkloadError, match="It is a folder"):
        write_atomically(tmp_path / "out", b"new")
    assert [path.name for path in tmp_path.rglob("*")] == ["out"]
