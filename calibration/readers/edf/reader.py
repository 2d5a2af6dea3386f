"""EDF and BDF: their samples, annotations and trigger channels."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from calibration.readers import emotiv
from calibration.readers.annotations import annotation, with_annotations_applied
from calibration.readers.edf.records import EdfFile
from calibration.readers.finishing import finish, whole_rate
from calibration.readers.marked import Marked
from calibration.readers.side_channels import SideChannels
from calibration.readers.triggers.biosemi import TRIGGER_BITS
from calibration.recording import Marker, ReadOptions, Recording
from calibration.recording.headset import StatusChannels
from calibration.recording.labels import clean_label
from calibration.recording.limits import MAX_MARKERS
from calibration.recording.units import common_unit
from models.arrays import Floats
from models.errors import WorkloadError

# A time-stamped annotation list: onset, optional duration, then texts.
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*|\.\d+)?)?\x14([^\x00]*)")


def read_edf(path: Path, options: ReadOptions) -> Recording:
    """An EDF or BDF file, with or without annotations and gaps."""
    file = EdfFile(path, options)
    signals = file.decode(0, 1)
    labels = [signal.label for signal in signals]
    units = [signal.physical_dimension for signal in signals]
    marked = Marked(path, options)
    of_emotiv = [row for row in emotiv.marker_rows(labels) or () if row is not None]
    channels = marked.channels(labels, units=units, used=[*of_emotiv, *StatusChannels(labels).rows])
    rows, names, length = _at_one_rate(file, signals, channels.rows, channels.names)
    sfreq = whole_rate(length / file.record_seconds)
    gains, offsets, unit = _calibration(path, [signals[row] for row in rows])
    markers, segments = _annotations(file, sfreq)
    rates = [signal.samples_per_data_record / file.record_seconds for signal in signals]
    in_step = [label if rates[row] == rates[rows[0]] else "" for row, label in enumerate(labels)]
    counter, flag = (
        row if row is not None and in_step[row] else None
        for row in (channels.counter, channels.filled_flag)
    )
    side = SideChannels(in_step, replace(channels, counter=counter, filled_flag=flag), scaled=True)
    for first in range(0, file.n_records if side.rows else 0, file.records_per_batch):
        batch = file.decode(first, first + file.records_per_batch)
        side.push({row: _codes(file, batch[row]) for row in side.rows})
    started = file.start_time
    times = [] if started is None else [(at * length, started + time) for at, time in segments]
    held: tuple[int, Floats] = (0, np.empty((len(rows), 0)))

    def read(start: int, stop: int) -> Floats:
        nonlocal held
        first, digital = held
        if start < first or stop > first + digital.shape[1]:
            record = start // length
            end = max(-(-stop // length), record + file.records_per_batch)
            decoded = file.decode(record, end)
            first, digital = held = record * length, np.stack([decoded[r].digital for r in rows])
        samples: Floats = digital[:, start - first : stop - first] * gains + offsets
        return samples

    draft = Recording(
        path=path,
        format="BDF" if file.is_bdf else "EDF",
        ch_names=names,
        sfreq=sfreq,
        n_samples=file.n_records * length,
        read=read,
        start_time=times[0][1] if times else None,
        markers=(*emotiv.with_plain_labels(markers), *side.markers(sfreq, rates.__getitem__)),
        gaps=tuple(record * length for record, _ in segments[1:]),
        gap_times=tuple(times[1:]),
        notes=(*file.notes, *channels.notes, *side.notes),
        headset=tuple(side.headset.changes),
    )
    draft = emotiv.with_marker_table(side.losses.mend(draft), options.encoding)
    draft = marked.with_events(with_annotations_applied(draft))
    return marked.with_bad_channels(finish(draft, options, unit))


def _at_one_rate(
    file: EdfFile, signals: Any, rows: list[int], names: tuple[str, ...]
) -> tuple[list[int], tuple[str, ...], int]:
    lengths = [signals[row].samples_per_data_record for row in rows]
    counts = Counter(lengths)
    usual = max(counts, key=lambda length: (counts[length], length))
    kept = [index for index, length in enumerate(lengths) if length == usual]
    if len(kept) < len(rows):
        others = ", ".join(name for index, name in enumerate(names) if index not in kept)
        file.notes.append(f"Left out, since their rate differs from the other channels': {others}.")
    return [rows[index] for index in kept], tuple(names[index] for index in kept), usual


def _scale_of(path: Path, signal: Any) -> tuple[float, float]:
    """Gain and offset from a signal's digital values to its physical ones."""
    values = {}
    for field in ("physical_min", "physical_max", "digital_min", "digital_max"):
        try:
            values[field] = float(getattr(signal, field))
        except ValueError:
            raise WorkloadError(
                f"{path}: the header field '{field.replace('_', ' ')}imum' of {signal.label} "
                "is not a valid number. Export the file again."
            ) from None
    if values["digital_max"] == values["digital_min"]:
        raise WorkloadError(
            f"{path}: the header fields 'digital minimum' and 'digital maximum' of "
            f"{signal.label} are equal, so its samples have no scale. Export the file again."
        )
    gain = (values["physical_max"] - values["physical_min"]) / (
        values["digital_max"] - values["digital_min"]
    )
    return gain, values["physical_min"] - gain * values["digital_min"]


def _calibration(path: Path, signals: list[Any]) -> tuple[Floats, Floats, str | None]:
    """Gains and offsets that bring every channel to the unit that most of them have."""
    unit, factors = common_unit([signal.physical_dimension for signal in signals])
    scales = np.array([_scale_of(path, signal) for signal in signals]) * factors[:, None]
    return scales[:, :1], scales[:, 1:], unit


def _annotations(file: EdfFile, sfreq: float) -> tuple[list[Marker], list[tuple[int, float]]]:
    """Markers in signal time, and the first record of each continuous segment with its time."""
    found: list[tuple[float, float, str]] = []
    starts: list[tuple[int, float]] = []
    expected = 0.0
    for record, content in enumerate(file.annotation_records()):
        lists = _ANNOTATION.findall(content)
        time = float(lists[0][0]) if lists and lists[0][2].startswith(b"\x14") else expected
        if not starts or (file.discontinuous and abs(time - expected) > 1 / sfreq):
            starts.append((record, time))
        expected = time + file.record_seconds
        for onset, duration, texts in lists if len(found) <= MAX_MARKERS else ():
            seconds = float(duration or 0)
            found += [
                (float(onset), seconds, clean_label(t)) for t in texts.split(b"\x14") if t.strip()
            ]
    if not starts:
        return [], [(0, 0.0)]
    records, times = np.array(starts).T
    edges = np.append(records, file.n_records) * file.record_seconds

    def signal_time(time: float) -> float:
        segment = max(0, int(np.searchsorted(times, time, side="right")) - 1)
        end = edges[segment + 1] if segment + 1 < len(times) else np.inf
        return round(float(min(edges[segment] + time - times[segment], end)), 9)

    spans = ((signal_time(at), signal_time(at + length), text) for at, length, text in found)
    markers = [annotation(start, round(end - start, 9), text) for start, end, text in spans]
    return markers, starts


def _codes(file: EdfFile, signal: Any) -> Floats:
    """The values of a signal that is not EEG."""
    digital, gain, offset = signal.digital, 1.0, 0.0
    if file.is_bdf and signal.label.casefold() == "status":
        digital = digital & TRIGGER_BITS  # the upper byte is the amplifier's own state
    else:
        with suppress(WorkloadError):  # a channel with no scale holds plain codes
            gain, offset = _scale_of(file.path, signal)
    values: Floats = digital * gain + offset
    return values
