"""Which tool wrote a text table, by its title and its header."""

import re
from dataclasses import replace
from itertools import pairwise

from calibration.readers.text.headerless import identify_by_columns
from calibration.readers.text.layout import UNUSED, Export, numbered, stated_rate, unix_time_unit
from calibration.readers.text.table import Table, filled_width
from calibration.recording import ReadOptions
from calibration.recording.units import microvolts_in
from models.channels import standard_name
from models.errors import WorkloadError

_UNIT_IN_LABEL = re.compile(r"(.+?)\s*(?:[(\[](.+)[)\]]|[_ ](\w?V))", re.IGNORECASE)


def identify(table: Table, options: ReadOptions) -> Export:
    """The tool that wrote the table, with the columns' labels and the rate that it implies."""
    header = table.header
    if re.search(r"(?im)^\W*%\s*(OpenBCI|OBCI) ", table.title):
        return _openbci(table)
    listed = re.search(r"(?i)\blabels\s*:([^,;\t\n\"]+)", table.title)
    if listed and any(map(standard_name, listed[1].split())):
        # Also EmotivPRO 1, which kept TestBench's title line.
        return Export("Emotiv TestBench", listed[1].split(), stated_rate(table.title))
    if header is None:
        return identify_by_columns(table, options)
    labels, units = _labels_and_units(header, table.units)
    folded = [label.casefold() for label in labels]
    if "eeg.counter" in folded or re.search(r"(?i)headset type\s*:", table.title):
        return Export("EmotivPRO", labels, stated_rate(table.title))
    if "exg channel 0" in folded:
        return _openbci(table)
    if {"raw_tp9", "delta_tp9", "alpha_tp9"} & set(folded) and "timestamp" in folded:
        return _mind_monitor(table, labels)
    if re.match(r"time ?:\d", folded[0]) or (folded[0], folded[-1]) == (
        "time (s)",
        "sampling rate",
    ):
        return _openvibe(table, labels)
    if {"latency", "duration", "marker_value"} <= set(folded):
        raise WorkloadError(
            f"{table.path} is EmotivPRO's table of markers. Name the recording beside it."
        )
    if re.search(r"(?i)DSI-Streamer|Sample_Frequency_\(Hz\)", table.title):
        unit = re.search(r"(?i)Sensor_Data_Units\s*=\W*(\w+)", table.title)
        units = [unit[1] if unit else ""] * len(labels)
        return Export("DSI-Streamer", labels, stated_rate(table.title), units=units)
    if folded[:5] == ["timestamps", "tp9", "af7", "af8", "tp10"]:
        export = Export("muse-lsl", labels, default_sfreq=256.0)
    else:
        export = Export("table", labels, stated_rate(table.title), units=units)
    return _with_late_markers(table, export)


def _with_late_markers(table: Table, export: Export) -> Export:
    """muse-lsl and EEG-ExPy write the header first, and add a column once a marker has come."""
    named = len(export.labels)
    widths = [filled_width(row) for row in table.head]
    since = next((index for index, width in enumerate(widths) if width > named), len(widths))
    appears = len(widths) - since > 5 and all(width == named + 1 for width in widths[since:])
    whole = not any(value % 1 for value in table.numbers(named))
    of_those_tools = export.labels[0].casefold() == "timestamps"
    if not whole or not (of_those_tools or (since > 0 and appears)):
        return export
    notes = ("The last column has no name, and is read as markers.",) if appears else ()
    return replace(export, labels=[*export.labels, "Marker"], notes=notes, last_is_optional=True)


def _mind_monitor(table: Table, labels: list[str]) -> Export:
    folded = [label.casefold() for label in labels]
    bands = [index for index, label in enumerate(folded) if label.startswith(("delta_", "alpha_"))]
    powers = [
        [row[index] for index in bands] for row in table.head if len(row) > max(bands, default=0)
    ]
    # The band powers change ten times a second, so raw EEG repeats them on row after row.
    n_changes = sum(before != after for before, after in pairwise(filter(any, powers)))
    if "raw_tp9" not in folded or (len(powers) > 3 and 2 * n_changes > len(powers)):
        raise WorkloadError(
            f"{table.path} is a Mind Monitor file with about one row a second or no RAW columns, "
            "which is not raw EEG. Set its Recording Interval to Constant, and record again."
        )
    return Export(
        "Mind Monitor",
        [re.sub(r"(?i)^RAW_", "", label) for label in labels],
        default_sfreq=256.0,
        last_is_optional=folded[-1] == "elements",
        has_event_rows=True,
    )


def _openvibe(table: Table, labels: list[str]) -> Export:
    """Since version 2 the rate is in the first column's name; before, in a column of its own."""
    if labels[-1].casefold() == "sampling rate":
        rate = next(iter(table.numbers(len(labels) - 1)), None)
        return Export("OpenViBE", [*labels[:-1], UNUSED], rate, last_is_optional=True)
    stated = re.fullmatch(r"(?i)time ?:(\d+) ?Hz", labels[0])
    if stated is None:
        raise WorkloadError(
            f"{table.path} holds an OpenViBE spectrum or matrix, not raw EEG. "
            "Give its CSV File Writer a Signal stream."
        )
    names = [UNUSED if label.casefold() == "epoch" else label for label in labels[1:]]
    return Export("OpenViBE", ["Time", *names], float(stated[1]))


def _labels_and_units(header: list[str], unit_row: list[str] | None) -> tuple[list[str], list[str]]:
    labels = list(header)
    units = [*(unit_row or ()), *[""] * len(header)][: len(header)]
    for index, label in enumerate(header):
        match = _UNIT_IN_LABEL.fullmatch(label)
        if match and microvolts_in(match[2] or match[3]):
            labels[index], units[index] = match[1], match[2] or match[3]
    # A column with no name, among named ones, is a row number.
    return [label or UNUSED for label in labels], units


def _openbci(table: Table) -> Export:
    """The GUI names its columns since version 5; before, only their order tells."""
    sfreq = stated_rate(table.title)
    if table.header and any(cell.casefold().startswith("exg") for cell in table.header):
        labels = []
        for cell in table.header:
            channel = re.fullmatch(r"(?i)EXG Channel (\d+)", cell)
            # Numbered from 1, as on the board and on the GUI's screen.
            labels.append(f"Ch{int(channel[1]) + 1}" if channel else cell or UNUSED)
        return Export("OpenBCI GUI", labels + [UNUSED] * (table.width - len(labels)), sfreq)

    stated = re.search(r"(?i)number of channels\s*=\s*(\d+)", table.title)
    clocks = [index for index in range(1, table.width) if unix_time_unit(table, index)]
    clocks += [index for index in range(table.width) if ":" in "".join(table.column(index))]
    fitting = [count for count in (16, 8, 4) if count < table.width - len(clocks)]
    n_channels = int(stated[1]) if stated else next(iter(fitting), table.width)
    if not 0 < n_channels < table.width:
        raise WorkloadError(
            f"{table.path} has {table.width} columns, too few for a sample index and "
            f"{n_channels} OpenBCI channels. Export it again."
        )
    # The earliest versions add the accelerometer's three columns only to some rows.
    labels = [
        "Sample Index",
        *(f"Aux {n - n_channels}" for n in range(1, max(table.width, n_channels + 4))),
    ]
    labels[1 : n_channels + 1] = numbered(n_channels)
    for index in (index for index in clocks if index > n_channels):
        labels[index] = "Timestamp" if index == clocks[0] else UNUSED
    notes = (
        () if stated else (f"The file does not count its channels; it is read as {n_channels}.",)
    )
    return Export("OpenBCI GUI", labels, sfreq, notes=notes)
