"""Text exports and plain tables. They are parsed once, into a temporary file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration.readers import emotiv
from calibration.readers.finishing import finish
from calibration.readers.spool import Spool
from calibration.readers.text.columns import Clock, EventColumns, MarkerColumns
from calibration.readers.text.exports import identify
from calibration.readers.text.layout import UNUSED, Export
from calibration.readers.text.rows import RowReader
from calibration.readers.text.table import Table, filled_width, find_table
from calibration.readers.timing import (
    Timing,
    analyse,
    measured_rate,
    settle_rate,
    times_after,
    usual_rate,
)
from calibration.recording import ReadOptions, Recording
from calibration.recording.channels import Channels, choose_channels
from calibration.recording.limits import MIN_FILE_SFREQ
from calibration.recording.units import common_unit
from models.arrays import Floats
from models.channels import standard_name
from models.errors import WorkloadError


class _Contents:
    """What the rows of a table hold, gathered in one pass."""

    def __init__(self, table: Table, export: Export, montage: str | None) -> None:
        self._table, self._export = table, export
        labels, types = export.labels, _column_types(table, export)
        self._units = [*(export.units or ()), *[""] * len(labels)][: len(labels)]
        chosen = choose_channels(labels, types, self._units, montage)
        eeg = chosen.rows
        rest = ["" if index in eeg else label for index, label in enumerate(labels)]
        self.clock = Clock(table, rest)
        markers, self.events = MarkerColumns(table, rest, chosen), EventColumns(rest)
        self.side = markers.side
        self._others = self.clock.converters | markers.converters | self.events.converters
        # Again, now that it is known which of the other columns are used.
        used = [*self._others, *(index for index, label in enumerate(rest) if label == UNUSED)]
        self.channels: Channels = choose_channels(labels, types, self._units, montage, used=used)
        self.unit, self._factors = common_unit([self._units[index] for index in eeg])
        self.samples = Spool(len(eeg))
        self._n_missing = 0

    def read(self) -> list[str]:
        """Read every row, and give the notes on them."""
        reader = RowReader(
            self._table,
            dict(zip(self.channels.rows, self.channels.names, strict=True)),
            self._others,
            len(self._export.labels),
            last_is_optional=self._export.last_is_optional,
        )
        for batch in reader.batches():
            eeg, others = np.hsplit(batch, [len(self.channels.rows)])
            self._push(eeg, dict(zip(self._others, others.T, strict=True)))
        missing = f"EEG cells that are empty or NaN count as bad signal: {self._n_missing} of them."
        return [*reader.notes, missing] if self._n_missing else reader.notes

    def _push(self, eeg: Floats, columns: dict[int, Floats]) -> None:
        missing = np.isnan(eeg)
        kept = np.ones(len(eeg), bool)
        if self._export.has_event_rows:
            kept &= ~missing.all(axis=1)
        times = self.clock.push(columns, kept)
        self.events.push(columns, self.samples.n_rows + np.cumsum(kept) - kept, times)
        if not kept.all():
            eeg, missing = eeg[kept], missing[kept]
            columns = {index: column[kept] for index, column in columns.items()}
        if (counter := self.channels.counter) is not None:
            with np.errstate(invalid="ignore"):
                columns[counter] = np.fmod(columns[counter], self._export.counter_cycle)
        self._n_missing += int(np.count_nonzero(missing))
        with np.errstate(over="ignore"):
            self.samples.append(eeg * self._factors)
        self.side.push(columns)


def read_text_export(path: Path, options: ReadOptions) -> Recording:
    """A known tool's export, or a plain table with a row for each sample."""
    table = find_table(path, options.encoding)
    export = identify(table, options)
    if filled_width(table.head[0]) > len(export.labels) < table.width:
        raise WorkloadError(
            f"{path}, line {table.first_line} has {table.width} cells, but the header names "
            f"{len(export.labels)} columns. Give each column a name, and write 1.5 for 1,5."
        )
    contents = _Contents(table, export, options.montage)
    clock = contents.clock
    if not (options.sfreq or export.sfreq or export.default_sfreq or clock.converters):
        raise WorkloadError(
            f"{path} states no sampling rate and has no timestamps. "
            "Give the samples a second with --sfreq."
        )
    if (step := clock.usual_step() or 0) > 2 / MIN_FILE_SFREQ:
        raise WorkloadError(
            f"{path} has a row every {step:.2g} s, so it is not raw EEG. Export the raw samples."
        )
    row_notes = contents.read()
    timing = analyse(clock.times, contents.side.losses.counter)
    sfreq, rate_notes = _rate_of(export, options.sfreq, timing)
    markers = (*contents.side.markers(sfreq), *contents.events.markers(sfreq))
    marker_notes = (*contents.side.notes, *contents.events.notes)
    draft = Recording(
        path=path,
        format=export.format,
        ch_names=contents.channels.names,
        sfreq=sfreq,
        n_samples=contents.samples.n_rows,
        read=contents.samples.read,
        start_time=clock.start_time(sfreq),
        markers=markers,
        headset=tuple(contents.side.headset.changes),
        gaps=timing.gaps,
        gap_times=times_after(timing.gaps, clock.times),
        notes=(*export.notes, *row_notes, *rate_notes, *marker_notes, *contents.channels.notes),
    )
    draft = emotiv.with_marker_table(contents.side.losses.mend(draft, timing), options.encoding)
    return finish(draft, replace(options, sfreq=None), contents.unit)


def _column_types(table: Table, export: Export) -> list[str]:
    """Type a column of words as an annotation, unless its name or the format says it is EEG."""
    probe = replace(table, head=table.head[:10] + table.head[-10:])
    return [
        "eeg"
        if export.format != "table"
        or standard_name(label)
        or 2 * len(probe.numbers(index)) >= sum(c.lower() != "nan" for c in probe.column(index))
        else "annotation"
        for index, label in enumerate(export.labels)
    ]


def _rate_of(export: Export, given: float | None, timing: Timing) -> tuple[float, list[str]]:
    if timing.rate is not None and timing.rate < MIN_FILE_SFREQ / 2:
        timing = Timing()  # a row number, or time in an unknown unit
    if export.sfreq is not None:
        return settle_rate(export.sfreq, given, timing)
    if given is not None or (default := export.default_sfreq) is None:
        return measured_rate(timing, given)
    # Lost samples lower the measured rate a little; another setting changes it a lot.
    usual = usual_rate(timing.rate) if timing.rate else None
    if usual is not None and timing.seconds > 1 and not 0.9 < usual / default < 1.1:
        return usual, [f"The timestamps give {usual:g} Hz, not the usual {default:g} Hz."]
    return settle_rate(default, None, timing)
