"""Recognising which tool wrote a table with no header, from the values in its columns."""

import re
from collections import Counter
from itertools import pairwise, permutations
from statistics import median

from calibration.readers.text.layout import Export, numbered, stated_rate, unix_time_unit
from calibration.readers.text.table import Table
from calibration.recording import ReadOptions
from calibration.recording.channels import UNICORN_LABELS
from calibration.recording.textfile import read_text
from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError

STEW_FILE = re.compile(r"sub(\d+)_(lo|hi)\.txt", re.IGNORECASE)
_STEW_SFREQ = 128.0
_ENOBIO_CHANNELS = (32, 20, 8)
_ENOBIO_EXTRAS = {
    0: [],
    1: ["Aux"],
    3: ["Acc X", "Acc Y", "Acc Z"],
    4: ["Acc X", "Acc Y", "Acc Z", "Aux"],
}
_NEUROSITY_COLUMNS = 11
_RATE_SLACK = 0.2  # the rate at the top of a table is rough, since samples come in bursts


def identify_by_columns(table: Table, options: ReadOptions) -> Export:
    """For a table with no header: by the file's name, the options or what the columns hold."""
    if STEW_FILE.fullmatch(table.path.name) and table.width == len(EPOC_CHANNELS):
        return Export("STEW", list(EPOC_CHANNELS), default_sfreq=_STEW_SFREQ)
    # These come first: one --board may be meant for other files of a manifest.
    if export := _enobio(table) or _neurosity(table, options) or _unicorn(table):
        return export
    if options.board is not None:
        return _brainflow(table, options.board)
    names_all = options.montage is not None and options.montage.count(",") == table.width - 1
    if not names_all:
        _refuse_brainflow(table)
    return _plain(table, named=options.montage is not None)


def _enobio(table: Table) -> Export | None:
    """Neuroelectrics' .easy: nV, perhaps an accelerometer, then a marker and Unix milliseconds."""
    width, first = table.width, table.numbers(0)
    if table.path.suffix.lower() != ".easy":
        in_nanovolts = _is_whole(first) and median(map(abs, first)) > 1e5
        ends_so = unix_time_unit(table, width - 1) == 1e-3 and _holds_markers(table, width - 2)
        if not (in_nanovolts and ends_so) or unix_time_unit(table, 0) or _counts(first):
            return None
    info_path = table.path.with_suffix(".info")
    info = read_text(info_path, "latin-1") if info_path.is_file() else ""
    stated = re.search(r"(?i)number of EEG channels:\s*(\d+)", info)
    counts = [int(stated[1])] if stated else _ENOBIO_CHANNELS
    count = next((count for count in counts if width - 2 - count in _ENOBIO_EXTRAS), None)
    if count is None:
        if table.path.suffix.lower() != ".easy":
            return None
        raise WorkloadError(
            f"{table.path} has {width} columns, which fits no Enobio or Starstim with "
            f"{' or '.join(map(str, counts))} channels. Put its own .info file beside it."
        )
    sites = dict(re.findall(r"(?m)^\s*Channel (\d+):[ \t]*(\S+)", info))
    names = [sites.get(str(number), f"Ch{number}") for number in range(1, count + 1)]
    rate = re.search(r"(?i)EEG sampling rate:\s*([1-9]\d*)", info)
    return Export(
        "Enobio",
        [*names, *_ENOBIO_EXTRAS[width - 2 - count], "Marker", "Timestamp"],
        sfreq=float(rate[1]) if rate else None,
        default_sfreq=500.0,
        units=["nV"] * count,
    )


def _neurosity(table: Table, options: ReadOptions) -> Export | None:
    """A counter, 8 channels, a marker's text and Unix milliseconds."""
    if table.width != _NEUROSITY_COLUMNS or unix_time_unit(table, 10) != 1e-3:
        return None
    if not _counts(table.numbers(0)) or not _holds_markers(table, 9):
        return None
    unnamed = "Neurosity's file names no channels. For a Crown's, give --montage crown."
    labels = ["Counter", *numbered(8), "Marker", "Timestamp"]
    if options.board is None:
        return Export("Neurosity", labels, notes=() if options.montage else (unnamed,))
    from calibration.readers.boards import describe_board, find_board

    board = find_board(options.board)
    if re.match("CROWN|NOTION", board.name):
        labels[1:9] = describe_board(board)["eeg_names"].split(",")
    return Export("Neurosity", labels)


def _unicorn(table: Table) -> Export | None:
    if table.width != len(UNICORN_LABELS):
        return None
    battery, counter, valid = (table.numbers(index) for index in (14, 15, 16))
    if _counts(counter) and set(valid) <= {0, 1} and all(0 <= level <= 100 for level in battery):
        note = "The columns have no names, and are read as a Unicorn's. --montage renames them."
        return Export("Unicorn", list(UNICORN_LABELS), default_sfreq=250.0, notes=(note,))
    return None


def _plain(table: Table, *, named: bool) -> Export:
    others = {}
    for index in range(table.width if table.width > 1 else 0):
        values = table.numbers(index)
        if unix_time_unit(table, index):
            others[index] = "Timestamp"
        elif _counts(values) or (index == 0 and _rises_evenly(values)):
            others[index] = f"column {index + 1} (it counts time or samples)"
    # Recorders end a row with its time and a marker, in either order.
    for clock, beside in permutations((table.width - 2, table.width - 1)):
        if others.get(clock) == "Timestamp" and beside > 0 and _holds_markers(table, beside):
            others.setdefault(beside, "Marker")
    notes = [
        f"Column {index + 1} is read as {'time' if label == 'Timestamp' else 'markers'}, not EEG."
        for index, label in others.items()
        if label in ("Timestamp", "Marker")
    ]
    if others and not named:
        notes.append("The columns have no names. If another is not EEG, put - for it in --montage.")
    names = iter(numbered(table.width))
    labels = [others.get(index) or next(names) for index in range(table.width)]
    return Export("table", labels, stated_rate(table.title), units=table.units, notes=tuple(notes))


def _refuse_brainflow(table: Table) -> None:
    """Ask for --board if the table looks like BrainFlow's, whose EEG columns depend on it."""
    last_two = range(max(2, table.width - 2), table.width)
    if not any(unix_time_unit(table, index) == 1 for index in last_two):
        return
    if fitting := _boards_that_fit(table):
        raise WorkloadError(
            f"{table.path} has no header and looks like a BrainFlow file, whose columns "
            f"depend on the board. Name it with --board. These fit: {', '.join(fitting)}."
        )
    if _boards_that_fit(table, any_rate=True):
        raise WorkloadError(
            f"{table.path} has no header. Its columns are laid out as BrainFlow's, but at no "
            "board's usual rate. If BrainFlow wrote it, name the board that you used; if not, "
            "name every column with --montage, with - for each that is not EEG."
        )


def _boards_that_fit(table: Table, *, any_rate: bool = False) -> list[str]:
    """The BrainFlow boards whose rate and time, counter and marker columns match the table."""
    from calibration.readers.boards import eeg_boards

    fitting = []
    for name, board in eeg_boards().items():
        clock, marker = board["timestamp_channel"], board["marker_channel"]
        if board["num_rows"] - table.width not in (0, 1) or unix_time_unit(table, clock) != 1:
            continue
        has_markers = marker == table.width or _holds_markers(table, marker)
        times = table.numbers(clock)
        rate = (len(times) - 1) / max(times[-1] - times[0], 1e-9)
        at_rate = any_rate or abs(rate / board["sampling_rate"] - 1) < _RATE_SLACK
        if has_markers and at_rate and _is_whole(table.numbers(board["package_num_channel"])):
            fitting.append(name)
    return fitting


def _brainflow(table: Table, name: str) -> Export:
    from calibration.readers.boards import (
        counter_cycle,
        describe_board,
        find_board,
        row_labels,
        short_name,
    )

    board = find_board(name)
    description = describe_board(board)
    clock, width = description["timestamp_channel"], table.width
    timed = [index for index in range(width) if unix_time_unit(table, index)]
    before_markers = width == description["num_rows"] - 1 and clock in timed
    if width != description["num_rows"] and not before_markers:
        written = description["num_rows"]
        cause = f"has {width} columns, but the board {short_name(board)} writes {written}"
    elif timed and clock not in timed:
        cause = (
            f"has its timestamps in column {timed[0] + 1}, but the board {short_name(board)} "
            f"writes them in column {clock + 1}"
        )
    else:
        labels = row_labels(description)[:width]
        rate = float(description["sampling_rate"])
        return Export("BrainFlow", labels, default_sfreq=rate, counter_cycle=counter_cycle(board))
    fitting = _boards_that_fit(table)
    mend = f"; these fit: {', '.join(fitting)}." if fitting else ", or leave it out."
    raise WorkloadError(f"{table.path} {cause}. Check --board{mend}")


def _holds_markers(table: Table, index: int) -> bool:
    return 2 * sum(map(bool, table.numbers(index))) <= len(table.head)


def _is_whole(values: list[float]) -> bool:
    return bool(values) and all(value.is_integer() for value in values)


def _counts(values: list[float]) -> bool:
    """Whether the values look like a sample counter, which may wrap."""
    steps = Counter(after - before for before, after in pairwise(values))
    return steps.total() >= 20 and max(steps[1], steps[2]) > 0.85 * steps.total()


def _rises_evenly(values: list[float]) -> bool:
    """Whether the values rise in even steps, as time does, apart from a few resets."""
    steps = sorted(after - before for before, after in pairwise(values))
    if len(steps) < 20:
        return False
    least, most = steps[len(steps) // 20], steps[-1 - len(steps) // 20]
    return least > 0 and most <= 1.5 * least
