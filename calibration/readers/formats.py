"""Recognising a file's format by its first bytes, or else by its extension."""

from pathlib import Path

from calibration.recording.textfile import read_head
from models.errors import WorkloadError

_SIGNATURES = {
    b"\xffBIOSEMI": "BDF",
    b"XDF:": "XDF",
    b"\x00\x00\x00\x64\x00\x00\x00\x1f": "FIF",
    b"GDF 1.": "GDF",
    b"GDF 2.": "GDF",
    b"Version 3.0\x00": "Neuroscan CNT",
    b"BCI2000V": "BCI2000",
    b"HeaderLen=": "BCI2000",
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
    ".gdf": "GDF",
    ".cnt": "Neuroscan CNT",
    ".ahdr": "BrainVision AHDR",
    ".nedf": "NEDF",
    ".lay": "Persyst",
    ".nxe": "eXimia",
    ".ns3": "Blackrock NSx",
    **dict.fromkeys((".sqd", ".con"), "KIT"),
    **dict.fromkeys((".cdt", ".dpa", ".dpo", ".dap", ".rs3", ".cef"), "Curry"),
}
# Text tables have these endings too, so they tell the format only of binary files.
_BINARY_SUFFIXES = {
    ".eeg": "Nihon Kohden",
    ".raw": "EGI",
    ".data": "Nicolet",
    ".dat": "Curry",
    ".bin": "MEG",
    ".mat": "FieldTrip",
}
_FOLDERS = {".mff": "EGI", ".ds": "CTF", ".mefd": "MEF3"}
_HEADER_BESIDE = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".dat": (".vhdr", ".lay", ".dap"),
    ".fdt": (".set",),
    ".info": (".easy",),
    ".evt": (".cnt",),
}
_NEEDS_HEADER = "Put that in the same folder, under the same name"
_NOT_READ = {
    ".vmrk": ("the marker file of a BrainVision .vhdr file", _NEEDS_HEADER),
    ".fdt": ("the data file of an EEGLAB .set file", _NEEDS_HEADER),
    ".dsi": ("DSI-Streamer's own format", "Export it as EDF or CSV"),
    ".muse": ("Muse's own format", "Record CSV in Mind Monitor, or XDF with LabRecorder"),
    ".ov": ("OpenViBE's own format", "Convert it to CSV or GDF with openvibe-convert"),
    ".ed": ("Emotiv's own format", "Export it from EmotivPRO as EDF or CSV"),
    ".e": ("a Nicolet .e file", "Export it as EDF"),
    ".trc": ("a Micromed file", "Export it as EDF"),
    ".poly5": ("a TMSi Poly5 file", "Convert it to EDF"),
    ".acq": ("an AcqKnowledge file", "Save it as EDF or text"),
    ".nwb": ("an NWB file", "Export its EEG as EDF"),
    ".snirf": ("an fNIRS file", "Name the EEG recording"),
    **dict.fromkeys((".h5", ".hdf5"), ("an HDF5 file", "Export it as EDF")),
    **dict.fromkeys((".xlsx", ".xls", ".ods"), ("a spreadsheet workbook", "Save it as CSV")),
    **dict.fromkeys(
        (".npy", ".npz", ".pkl", ".pickle", ".parquet"),
        ("data saved from Python", "Save it as CSV with a row for each sample, or as FIF with MNE"),
    ),
}


def format_of(path: Path) -> str:
    """The format's name; `text` for every table."""
    path = main_file(path)
    if is_one_recording(path):
        return _FOLDERS[path.suffix.lower()]
    head = read_head(path, 256)
    if not head:
        raise WorkloadError(f"{path} is empty. Record, copy or export it again.")
    named = next((kind for end, kind in _SUFFIXES.items() if path.name.lower().endswith(end)), None)
    if signed := next((kind for mark, kind in _SIGNATURES.items() if head.startswith(mark)), None):
        return signed
    if head[:4] in (b"RIFF", b"RF64") and b"CNT " in head[8:16]:
        return "ANT CNT"
    if head.startswith(b"0") and head[1:8].strip(b" \x00") == b"" and b"\n" not in head[:168]:
        return "EDF" if named or head[252:256].strip(b" \x00").isdigit() else "text"
    if named in ("EDF", "BDF") and not head[252:256].strip(b" \x00").isdigit():
        raise WorkloadError(
            f"{path} does not start with an {named} header: it is cut short or of another type. "
            "Copy it again, or give it the ending of its real format."
        )
    if named is None and (_is_binary(head) or head.startswith(b"MATLAB ")):
        named = _BINARY_SUFFIXES.get(path.suffix.lower())
    if named == "Nihon Kohden" and not head.startswith((b"EEG-", b"QI-", b"DAE-")):
        raise WorkloadError(
            f"{path} looks like the data file of a BrainVision .vhdr file. {_NEEDS_HEADER}."
        )
    return named or "text"


def check_is_read(path: Path) -> None:
    """Refuse a format that is known but not read, and say what to export instead."""
    what, mend = _NOT_READ.get(path.suffix.lower(), (None, None))
    head = read_head(path, 256)
    is_table = b"\n" in head and not _is_binary(head) and path.suffix.lower() != ".vmrk"
    if what and not is_table:
        raise WorkloadError(f"{path} is {what}, which cannot be read as it is. {mend}.")


def is_one_recording(folder: Path) -> bool:
    """Whether this is a folder that an amplifier's software writes for each recording."""
    return folder.suffix.lower() in _FOLDERS and folder.is_dir()


def main_file(path: Path) -> Path:
    """The header of a recording in several files, given any of them."""
    headers = map(path.with_suffix, _HEADER_BESIDE.get(path.suffix.lower(), ()))
    return next((header for header in headers if header.is_file()), path)


def _is_binary(head: bytes) -> bool:
    """Whether the bytes are binary. UTF-16 text has zero bytes, but no control characters."""
    has_mark = head.startswith((b"\xff\xfe", b"\xfe\xff", b"\x00\x00\xfe\xff"))
    return not has_mark and (b"\x00" * 4 in head or any(0 < byte < 9 for byte in head))
