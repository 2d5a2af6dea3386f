"""Opening a recording of any supported format. Its first bytes, not its name, say which."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

from calibration.readers.finishing import blaming
from calibration.recording import ReadOptions, Recording
from calibration.recording.textfile import read_head
from calibration.recording.writer import list_parts
from models.errors import WorkloadError

# Format: module and function. Imported on use, since MNE alone takes half a second to load.
_READERS = {
    "EDF": ("edf", "read_edf"),
    "BDF": ("edf", "read_edf"),
    "BrainVision": ("brainvision", "read_brainvision"),
    "EEGLAB": ("mne_formats", "read_eeglab"),
    "FIF": ("mne_formats", "read_fif"),
    "XDF": ("xdf", "read_xdf"),
    "text": ("text", "read_text_export"),
}
_SUFFIXES = {
    ".edf": "EDF",
    ".bdf": "BDF",
    ".vhdr": "BrainVision",
    ".set": "EEGLAB",
    ".fif": "FIF",
    ".fif.gz": "FIF",
    ".xdf": "XDF",
    ".xdf.gz": "XDF",
    ".xdfz": "XDF",
}
_HEADER_BESIDE = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_NO_OPTIONS = ReadOptions()


def open_recording(path: Path | str, options: ReadOptions = _NO_OPTIONS) -> Recording:
    """Open the EEG of one file. Samples stay on disk until they are read.

    Parameters
    ----------
    path : str or path
        An EDF, BDF, BrainVision, EEGLAB, FIF or XDF file, or a text table.
    options : ReadOptions
        What the file does not say about itself.

    Returns
    -------
    Recording
        In µV. Its `notes` name whatever was corrected or left out.
    """
    path = _main_file(Path(path))
    kind = format_of(path)
    module, function = _READERS[kind]
    reader = getattr(import_module(f"{__name__}.{module}"), function)
    with blaming(path, kind):
        recording: Recording = reader(path, options)
    return recording


def open_parts(path: Path | str, options: ReadOptions = _NO_OPTIONS) -> list[Recording]:
    """One file, or in order the parts in a folder that `--record` wrote."""
    path = Path(path)
    if not path.is_dir():
        return [open_recording(path, options)]
    # A crash can leave a last part that never got a sample.
    parts = [part for part in list_parts(path) if not _is_empty(part.with_suffix(".eeg"))]
    if not parts:
        raise WorkloadError(
            f"{path} is a folder with no recorded samples (part-0001.vhdr and so on). "
            "Name a file in it, or a folder that --record wrote. For STEW, see: workload manifest"
        )
    first, *rest = (open_recording(part, options) for part in parts)
    if later := sorted(folder.name for folder in path.glob("run-*") if list_parts(folder)):
        note = f"Later runs are recordings of their own, in the folders {', '.join(later)}."
        first = replace(first, notes=(*first.notes, note))
    return [first, *rest]


def format_of(path: Path) -> str:
    path = _main_file(path)
    head = read_head(path, 256)
    if not head:
        raise WorkloadError(f"{path} is empty. Record, copy or export it again.")
    named = next((kind for end, kind in _SUFFIXES.items() if path.name.lower().endswith(end)), None)
    if head.startswith(b"\xffBIOSEMI"):
        return "BDF"
    if head.startswith(b"0") and head[1:8].strip(b" \x00") == b"" and b"\n" not in head[:168]:
        return "EDF" if named or head[252:256].strip(b" \x00").isdigit() else "text"
    if head.startswith(b"XDF:"):
        return "XDF"
    if head.startswith(b"\x00\x00\x00\x64\x00\x00\x00\x1f"):
        return "FIF"
    if named in ("EDF", "BDF") and not head[252:256].strip(b" \x00").isdigit():
        raise WorkloadError(
            f"{path} does not start with an {named} header: it is cut short or of another type. "
            "Copy it again, or give it the ending of its real format."
        )
    return named or "text"


def quick_duration(path: Path, options: ReadOptions) -> float | None:
    """A recording's length in seconds, if its header alone tells."""
    if format_of(path) not in ("EDF", "BDF"):
        return None
    from calibration.readers.edf import EdfFile

    with blaming(path, "EDF"):
        return EdfFile(path, options).duration


def _main_file(path: Path) -> Path:
    suffix = _HEADER_BESIDE.get(path.suffix.lower())
    return path.with_suffix(suffix) if suffix and path.with_suffix(suffix).is_file() else path


def _is_empty(path: Path) -> bool:
    return path.is_file() and path.stat().st_size == 0
