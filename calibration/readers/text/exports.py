"""Which tool wrote a text table, and so what its columns are and what its rate is."""

import re
from dataclasses import dataclass
from itertools import pairwise

from calibration.readers.text.table import Table
from calibration.recording import ReadOptions
from calibration.recording.units import microvolts_in
from models.channels import EPOC_CHANNELS, standard_name
from models.errors import WorkloadError

STEW_FILE = re.compile(r"sub(\d+)_(lo|hi)\.txt", re.IGNORECASE)
_STEW_SFREQ = 128.0
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_UNIT_IN_LABEL = re.compile(r"(.+?)\s*(?:[(\[](.+)[)\]]|[_ ](\w?V))", re.IGNORECASE)
_UNUSED = "Not Used"


@dataclass(frozen=True)
class Export:
    format: str
    labels: list[str]
    sfreq: float | None = None  # as the file states it
    default_sfreq: float | None = None  # the device's usual rate, where the file states none
    units: list[str] | None = None
    notes: tuple[str, ...] = ()


def identify(table: Table, options: ReadOptions) -> Export:
    header = table.header
    if re.search(r"(?im)^\W*%\s*(OpenBCI|OBCI) ", table.title):
        return _openbci(table)
    listed = re.search(r"(?i)\blabels\s*:([^,;\t\n\"]+)", table.title)
    if listed and any(map(standard_name, listed[1].split())):
        # Also EmotivPRO 1, which kept TestBench's title line.
        return Export("Emotiv TestBench", listed[1].split(), _stated_rate(table.title))
    if header is None:
        return _without_header(table, options)
    labels, units = _labels_and_units(header, table.units)
    folded = [label.casefold() for label in labels]
    if "eeg.counter" in folded or re.search(r"(?i)headset type\s*:", table.title):
        return Export("EmotivPRO", labels, _stated_rate(table.title))
    if "exg channel 0" in folded:
        return _openbci(table)
    if folded[:5] == ["timestamps", "tp9", "af7", "af8", "tp10"]:
        return Export("muse-lsl", labels, default_sfreq=256.0)
    return Export("table", labels, _stated_rate(table.title), units=units)


def _stated_rate(title: str) -> float | None:
    """From `sampling rate:eeg_128;mot_64`, `sampling:128` or `Sample Rate = 250.0 Hz`."""
    name = r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|sampling|sfreq|srate|fs)"
    found = re.search(rf"(?i)rate\s*:[\w.;\s\"]*?\beeg_{_NUMBER}", title) or re.search(
        rf"(?i){name}(?: ?[(\[]Hz[)\]])?\s*[:=]\s*{_NUMBER}(?: ?(k)Hz)?", title
    )
    if found is None:
        return None
    number = re.sub(r",(?=\d{3}$)", "", found[1]).replace(",", ".")
    return float(number) * (1000 if found.lastindex == 2 else 1) or None


def _labels_and_units(header: list[str], unit_row: list[str] | None) -> tuple[list[str], list[str]]:
    labels = list(header)
    units = [*(unit_row or ()), *[""] * len(header)][: len(header)]
    for index, label in enumerate(header):
        match = _UNIT_IN_LABEL.fullmatch(label)
        if match and microvolts_in(match[2] or match[3]):
            labels[index], units[index] = match[1], match[2] or match[3]
    # A column with no name, among named ones, is a row number.
    return [label or _UNUSED for label in labels], units


def _openbci(table: Table) -> Export:
    """The GUI names its columns since version 5; before, only their order tells."""
    sfreq = _stated_rate(table.title)
    if table.header and any(cell.casefold().startswith("exg") for cell in table.header):
        labels = []
        for cell in table.header:
            channel = re.fullmatch(r"(?i)EXG Channel (\d+)", cell)
            known = re.match(r"(?i)timestamp|marker", cell)
            # Numbered from 1, as on the board and on the GUI's screen.
            labels.append(f"Ch{int(channel[1]) + 1}" if channel else cell if known else _UNUSED)
        return Export("OpenBCI GUI", labels + [_UNUSED] * (table.width - len(labels)), sfreq)

    stated = re.search(r"(?i)number of channels\s*=\s*(\d+)", table.title)
    clocks = [index for index in range(1, table.width) if _holds_unix_time(table, index)]
    clocks += [index for index in range(table.width) if ":" in "".join(table.column(index))]
    fitting = [count for count in (16, 8, 4) if count < table.width - len(clocks)]
    n_channels = int(stated[1]) if stated else next(iter(fitting), table.width)
    if not 0 < n_channels < table.width:
        raise WorkloadError(
            f"{table.path} has {table.width} columns, too few for a sample index and "
            f"{n_channels} OpenBCI channels. Export it again."
        )
    # The earliest versions add the accelerometer's three columns only to some rows.
    labels = [_UNUSED] * max(table.width, n_channels + 4)
    labels[1 : n_channels + 1] = _numbered(n_channels)
    if clocks and clocks[0] > n_channels:
        labels[clocks[0]] = "Timestamp"
    notes = (
        () if stated else (f"The file does not count its channels; it is read as {n_channels}.",)
    )
    return Export("OpenBCI GUI", labels, sfreq, notes=notes)


def _without_header(table: Table, options: ReadOptions) -> Export:
    width = table.width
    if STEW_FILE.fullmatch(table.path.name) and width == len(EPOC_CHANNELS):
        return Export("STEW", list(EPOC_CHANNELS), default_sfreq=_STEW_SFREQ)
    if options.board is not None:
        return _brainflow(table, options.board)
    clocks = [index for index in range(width) if _holds_unix_time(table, index)]
    names_every_column = options.montage is not None and options.montage.count(",") == width - 1
    if clocks and clocks[0] >= max(2, width - 2) and not names_every_column:
        from calibration.recording.boards import boards_with

        if fitting := boards_with(width) or boards_with(width + 1):
            raise WorkloadError(
                f"{table.path} has no header and looks like a BrainFlow file, whose columns "
                f"depend on the board. Name it with --board. These fit: {', '.join(fitting)}."
            )
    left_out = {clocks[0]: "Timestamp"} if clocks else {}
    if width > 1 and 0 not in left_out and _rises_evenly(table.numbers(0)):
        left_out[0] = _UNUSED
    names = iter(_numbered(width))
    notes = tuple(
        f"Column {index + 1} counts time or samples, so it is not read as EEG."
        for index in left_out
    )
    labels = [left_out.get(index) or next(names) for index in range(width)]
    return Export("table", labels, _stated_rate(table.title), units=table.units, notes=notes)


def _brainflow(table: Table, name: str) -> Export:
    from calibration.recording.boards import boards_with, describe_board, find_board, short_name

    board = find_board(name)
    description = describe_board(board)
    clock, width = description["timestamp_channel"], table.width
    before_markers = width == description["num_rows"] - 1 and _holds_unix_time(table, clock)
    if width != description["num_rows"] and not before_markers:
        fitting = boards_with(width)
        raise WorkloadError(
            f"{table.path} has {width} columns, but the board {short_name(board)} writes "
            f"{description['num_rows']}. Check --board"
            + (f"; these fit: {', '.join(fitting)}." if fitting else ", or leave it out.")
        )
    rows = description["eeg_channels"]
    names = description.get("eeg_names", "").split(",")
    if len(names) != len(rows) or not all(names):
        names = _numbered(len(rows))
    labels = dict(zip(rows, names, strict=True))
    labels |= {clock: "Timestamp", description.get("marker_channel"): "Marker"}
    return Export(
        "BrainFlow",
        [labels.get(index, _UNUSED) for index in range(width)],
        default_sfreq=float(description["sampling_rate"]),
    )


def _numbered(count: int) -> list[str]:
    return [f"Ch{number}" for number in range(1, count + 1)]


def _holds_unix_time(table: Table, index: int) -> bool:
    """In seconds or milliseconds, between 2001 and 2096."""
    cells = table.column(index)
    if not cells or (len(cells[-1]) < 10 and "e" not in cells[-1].lower()):
        return False
    values = table.numbers(index)[1:] or table.numbers(index)
    return bool(values) and all(1e9 < value < 4e9 or 1e12 < value < 4e12 for value in values)


def _rises_evenly(values: list[float]) -> bool:
    """Like a time or a sample counter, which may start again now and then."""
    steps = sorted(after - before for before, after in pairwise(values))
    if len(steps) < 20:
        return False
    least, most = steps[len(steps) // 20], steps[-1 - len(steps) // 20]
    return least > 0 and most <= 1.5 * least
