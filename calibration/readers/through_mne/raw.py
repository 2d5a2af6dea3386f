"""Recordings that MNE reads, and its Raw objects."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from calibration.readers import emotiv
from calibration.readers.annotations import annotation, with_annotations_applied
from calibration.readers.finishing import finish, naming_errors, whole_rate
from calibration.readers.marked import Marked
from calibration.readers.side_channels import SideChannels
from calibration.recording import ReadOptions, Recording
from calibration.recording.channels import Channels, is_trigger
from calibration.recording.markers import MARKER_KINDS, stored_marker
from calibration.recording.units import microvolts_in
from calibration.recording.writer import FORMAT_VERSION, PART_FILE
from models.arrays import Floats
from models.errors import WorkloadError

QUIET = "critical"  # MNE logs to standard output, which --json keeps for itself
_BAD_SPAN = re.compile(r"BAD([_ /].*)?", re.IGNORECASE)
_EGI_HOUSEKEEPING = ("sync", "TREV")
_SCAN_VALUES = 2**20

Fetch = Callable[[list[int], int, int], Floats]  # rows, start and stop to volts


def from_raw(raw: object, options: ReadOptions) -> Recording:
    """An mne.io.Raw as a Recording, which reads from it and never changes it."""
    if not isinstance(raw, mne.io.BaseRaw):
        raise WorkloadError(
            f"A recording is a path or a continuous mne.io.Raw, not {type(raw).__name__}. "
            "mne.io.RawArray makes one from an array."
        )
    file = next(iter(raw.filenames), None)
    path = Path(file or "Raw")
    with naming_errors(path, "MNE Raw"):
        # Sidecars tell of the file, and this Raw may have been cropped or marked since.
        return read_raw(raw, path, "MNE Raw", options, marked=Marked(None, options))


def read_raw(
    raw: Any,
    path: Path,
    kind: str,
    options: ReadOptions,
    *,
    unit: str = "V",
    fetch: Fetch | None = None,
    notes: Sequence[str] = (),
    marked: Marked | None = None,
    annotate: Callable[[Recording], Recording] | None = None,
) -> Recording:
    """The EEG of a Raw, with its markers, gaps and bad channels.

    Parameters
    ----------
    unit : str
        The file's own, before MNE made it volts. It is what `--unit` corrects.
    fetch : callable, optional
        Reads the samples in place of MNE.
    annotate : callable, optional
        Adds the markers and gaps in place of MNE's annotations.
    """
    marked = marked or Marked(path, options)
    types = raw.get_channel_types()
    triggers = [row for row, kind in enumerate(types) if kind == "stim"]
    channels = marked.channels(raw.ch_names, types=types, bad=raw.info["bads"], used=triggers)
    volts: Fetch = fetch or partial(raw.get_data, verbose=QUIET)
    draft = draft_of(raw, path, kind, channels.rows, channels.names, unit, volts)
    side = _scan(raw, volts, channels)
    markers = tuple(side.markers(draft.sfreq))
    notes = (*notes, *channels.notes, *side.notes)
    draft = replace(draft, markers=markers, notes=notes, headset=tuple(side.headset.changes))
    draft = annotate(draft) if annotate else _with_annotations(draft, raw)
    draft = side.losses.mend(marked.with_events(draft))
    return marked.with_bad_channels(finish(draft, options, unit))


def draft_of(
    raw: Any,
    path: Path,
    kind: str,
    rows: list[int],
    names: tuple[str, ...],
    unit: str,
    volts: Fetch,
) -> Recording:
    """A Recording of these channels of a Raw, with samples in `unit` and no markers yet."""
    scale = 1e6 / (microvolts_in(unit) or 1)
    date = raw.info["meas_date"]
    return Recording(
        path=path,
        format=kind,
        ch_names=names,
        sfreq=whole_rate(raw.info["sfreq"]),
        n_samples=int(raw.n_times),
        read=lambda start, stop: volts(rows, start, stop) * scale,
        start_time=date.timestamp() + raw.first_time if date else None,
    )


def _scan(raw: Any, volts: Fetch, channels: Channels) -> SideChannels:
    types, labels = raw.get_channel_types(), raw.ch_names
    rows = [row for row, name in enumerate(labels) if types[row] == "stim" or is_trigger(name)]
    # Neuromag's summed channel repeats what its single lines say.
    rows = [row for row in rows if labels[row] in ("STI101", "STI 014")] or rows
    # EGI's reader gives each kind of event twice: as annotations, and as a channel of that name.
    twins = {*raw.annotations.description, *_EGI_HOUSEKEEPING}
    rows = [row for row in rows if labels[row] not in twins]
    # A Raw may have been filtered or resampled, after which its counter counts nothing.
    side = SideChannels(labels, replace(channels, counter=None), rows, scaled=True)
    is_eeg = np.array([types[row] == "eeg" for row in side.rows])
    step = max(1, _SCAN_VALUES // len(labels))
    for start in range(0, raw.n_times if side.rows else 0, step):
        values = volts(side.rows, start, min(start + step, raw.n_times))
        # MNE scales some channels that it took for EEG from µV to volts.
        values[is_eeg & (np.abs(values).max(axis=1) < 0.5)] *= 1e6
        side.push(dict(zip(side.rows, values, strict=True)))
    return side


def _with_annotations(draft: Recording, raw: Any) -> Recording:
    markers, of_channels = [], set()
    is_recorded = any(PART_FILE.fullmatch(Path(file or "").name) for file in raw.filenames)
    for each in raw.annotations:
        duration = float(np.nan_to_num(each["duration"]))
        is_moment = duration * draft.sfreq < 1.01  # GDF and EEGLAB give one a sample's length
        # MNE puts the BrainVision marker type before the monitor's own markers.
        label = re.sub(r"^Comment/(?=workload/)", "", str(each["description"]))
        marker = annotation(
            float(each["onset"] - raw.first_time), duration * (not is_moment), label
        )
        if _BAD_SPAN.fullmatch(label) and marker.duration:  # MNE ignores the letter case
            marker = replace(marker, kind="bad")
        type_, _, text = label.partition("/")
        if is_recorded and type_.lower() in MARKER_KINDS:
            marker = stored_marker(marker.onset, marker.duration, type_, text, FORMAT_VERSION)
        markers.append(marker)
        of_channels |= {marker} if each.get("ch_names") else set()
    draft = replace(draft, markers=(*draft.markers, *emotiv.with_plain_labels(markers)))
    return with_annotations_applied(draft, of_channels)
