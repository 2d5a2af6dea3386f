"""Persyst files. MNE fails on any personal detail that is blank, as in anonymised files."""

import re
import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import Any

import mne

from calibration.readers.small_tables import ini_field
from calibration.recording.textfile import read_text
from models.errors import WorkloadError

_NOBODY = "[Patient]\nSex=\nHand=\nBirthDate=01/01/70\nTestDate=1970.01.01\nTestTime=00:00:00\n"
_DATE_FORMATS = ("%Y.%m.%d", "%m/%d/%Y", "%d-%m-%Y", "%Y-%m-%d", "%Y/%m/%d")


def read_persyst(path: Path) -> Any:
    """The .lay file's recording as an mne.io.Raw. MNE gets a copy with no personal details."""
    layout = read_text(path, "cp1252")
    stated = PureWindowsPath(ini_field(layout, "File")).name
    data = next((f for f in (path.parent / stated, path.with_suffix(".dat")) if f.is_file()), None)
    if data is None:
        raise WorkloadError(
            f"{path} keeps its samples in {stated or 'a .dat file'}, which is missing. "
            "Put it in the same folder."
        )
    plain = re.sub(r"(?ims)^\[Patient\].*?(?=^\[|\Z)", "", layout)
    plain = re.sub(r"(?im)^File *=.*", "File=samples.dat", plain)
    with TemporaryDirectory() as folder:
        # In the encoding that MNE opens it with, which is the system's.
        Path(folder, "layout.lay").write_text(f"{plain}\n{_NOBODY}", errors="replace")
        try:
            Path(folder, "samples.dat").symlink_to(data.resolve())
        except OSError:  # Windows allows links only to some users
            shutil.copyfile(data, Path(folder, "samples.dat"))
        raw = mne.io.read_raw_persyst(Path(folder, "layout.lay"))
    raw.filenames = [data.absolute()]
    raw.set_meas_date(None)
    started = f"{ini_field(layout, 'TestDate')} {ini_field(layout, 'TestTime')[:8]}"
    for date in _DATE_FORMATS:
        with suppress(ValueError):
            raw.set_meas_date(datetime.strptime(started, f"{date} %H:%M:%S").replace(tzinfo=UTC))
    return raw
