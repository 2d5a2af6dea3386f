"""Text exports and plain tables. They are parsed once, into a temporary file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration.readers.finishing import finish
from calibration.readers.spool import Spool
from calibration.readers.text.columns import Clock, MarkerColumns
from calibration.readers.text.exports import Export, identify
from calibration.readers.text.rows import RowReader
from calibration.readers.text.table import Table, find_table
from calibration.readers.timing import Timing, analyse, settle_rate, usual_rate
from calibration.recording import ReadOptions, Recording
from calibration.recording.channels import pick_eeg
from calibration.recording.limits import MIN_FILE_SFREQ, check_sfreq
from calibration.recording.units import common_unit
from models.channels import standard_name
from models.errors import WorkloadError


def read_text_export(path: Path, options: ReadOptions) -> Recording:
    if options.sfreq is not None:
        check_sfreq(options.sfreq, "--sfreq")
    table = find_table(path, options.encoding)
    export = identify(table, options)
    if table.width > len(export.labels):
        raise WorkloadError(
            f"{path}, line {table.first_line} has {table.width} cells, but the header names "
            f"{len(export.labels)} columns. Give each column a name, and write 1.5 for 1,5."
        )
    columns, names = pick_eeg(export.labels, _column_types(table, export), options.montage)
    rest = ["" if index in columns else label for index, label in enumerate(export.labels)]
    clock, marker_columns = Clock(table, rest), MarkerColumns(table, rest)
    if not (options.sfreq or export.sfreq or export.default_sfreq or clock.converters):
        raise _no_rate(path, "states no sampling rate and has no timestamps")

    units = [*(export.units or ()), *[""] * len(export.labels)]
    unit, factors = common_unit([units[index] for index in columns])
    reader = RowReader(
        table,
        dict(zip(columns, names, strict=True)),
        clock.converters | marker_columns.converters,
        len(export.labels),
    )
    samples = Spool(len(columns))
    n_missing = 0
    for block in reader.blocks():
        eeg, times, codes = np.hsplit(block, [len(columns), len(columns) + len(clock.converters)])
        n_missing += int(np.isnan(eeg).sum())
        with np.errstate(over="ignore"):
            samples.append(eeg * factors)
        clock.push(times)
        marker_columns.push(codes)

    timing = analyse(clock.times)
    sfreq, notes = _rate_of(path, export, options.sfreq, timing)
    if n_missing:
        notes.append(f"EEG cells that are empty or NaN count as bad signal: {n_missing} of them.")
    draft = Recording(
        path=path,
        format=export.format,
        ch_names=names,
        sfreq=sfreq,
        n_samples=samples.n_rows,
        read=samples.read,
        start_time=clock.start_time,
        markers=tuple(marker_columns.markers(sfreq)),
        gaps=timing.gaps,
        notes=(*export.notes, *reader.notes, *notes),
    )
    return finish(draft, replace(options, sfreq=None), unit)


def _column_types(table: Table, export: Export) -> list[str]:
    """A column of words is not EEG. Where EEG is known to belong, the words are an error."""
    probe = replace(table, head=table.head[:10] + table.head[-10:])
    return [
        "eeg"
        if export.format != "table"
        or standard_name(label)
        or 2 * len(probe.numbers(index)) >= _n_known(probe.column(index))
        else "annotation"
        for index, label in enumerate(export.labels)
    ]


def _n_known(cells: list[str]) -> int:
    return sum(cell.casefold() != "nan" for cell in cells)


def _rate_of(
    path: Path, export: Export, given: float | None, timing: Timing
) -> tuple[float, list[str]]:
    if timing.rate is not None and timing.rate < MIN_FILE_SFREQ / 2:
        timing = Timing()  # a row number, or time in an unknown unit
    if (stated := export.sfreq or given) is not None:
        return settle_rate(stated, given, timing)
    measured = timing.rate
    usual = usual_rate(measured) if measured else None
    if (default := export.default_sfreq) is not None:
        # Lost samples lower the measured rate a little; another setting changes it a lot.
        if usual is not None and timing.seconds > 1 and not 0.9 < usual / default < 1.1:
            return usual, [f"The timestamps give {usual:g} Hz, not the usual {default:g} Hz."]
        return settle_rate(default, None, timing)
    if measured is None:
        raise _no_rate(path, "states no sampling rate, and its timestamps do not give one")
    sfreq = usual or round(measured, 2)
    return sfreq, [f"The rate, {sfreq:g} Hz, comes from the timestamps. --sfreq overrides it."]


def _no_rate(path: Path, cause: str) -> WorkloadError:
    return WorkloadError(f"{path} {cause}. Give the samples a second with --sfreq.")
