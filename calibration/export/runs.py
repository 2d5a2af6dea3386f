"""The files of one BIDS run: the EEG as BrainVision, and its sidecars."""

import logging
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from calibration.export.events import EventRow
from calibration.export.tables import write_json, write_table
from calibration.export.visits import Part
from calibration.manifest.bids import MANIFEST_ROWS
from calibration.readers import LATER_RUNS
from calibration.recording import Recording
from calibration.recording.writer import RecordingWriter

logger = logging.getLogger(__name__)

_CHUNK_SECONDS = 8
# MNE's pair of marks for a join, across which it neither filters nor cuts epochs.
_GAP_LABELS = ("BAD boundary", "EDGE boundary")


def write_run(stem: Path, part: Part, facts: dict[str, object]) -> Path:
    """Write the files whose names begin with `stem`, and return the EEG's header.

    `facts` are the entries of eeg.json that the recording itself does not tell.
    """
    recording = part.recording
    for note in recording.notes:
        if not note.startswith(LATER_RUNS):  # they are sessions of their own
            logger.warning("%s: %s", recording.path, note)
    names = _plain_names(recording)
    header = stem.with_name(f"{stem.name}_eeg.vhdr")
    _write_eeg(header, recording, names)
    facts = facts | {
        "SamplingFrequency": float(recording.sfreq),
        "SoftwareFilters": "n/a",
        "RecordingDuration": (recording.n_samples - 1) / recording.sfreq,
        "RecordingType": "discontinuous" if recording.gaps else "continuous",
        "EEGChannelCount": len(names),
    }
    facts |= {MANIFEST_ROWS: part.rows} if part.rows else {}
    write_json(header.with_suffix(".json"), facts)
    status = ["bad" if own in recording.bad_channels else "good" for own in recording.ch_names]
    channels = [
        {"name": name, "type": "EEG", "units": "µV", "status": own}
        for name, own in zip(names, status, strict=True)
    ]
    write_table(stem.with_name(f"{stem.name}_channels.tsv"), channels)
    if events := _event_rows(part.events, recording):
        write_table(stem.with_name(f"{stem.name}_events.tsv"), events)
    return header


def _plain_names(recording: Recording) -> list[str]:
    """Channel names that the header and the table spell alike for every reader."""
    names: list[str] = []
    for number, own in enumerate(recording.ch_names, start=1):
        name = re.sub(r"^[^A-Za-z0-9]|[^\w .:+-]", "_", own.strip(), flags=re.ASCII)
        names.append(f"{name}_{number}" if name in names else name)
        if names[-1] != own:
            logger.warning("%s: the channel %r is exported as %r.", recording.path, own, names[-1])
    return names


def _write_eeg(header: Path, recording: Recording, names: Sequence[str]) -> None:
    times = dict(recording.gap_times)
    with RecordingWriter(header, names, recording.sfreq, recording.start_time) as writer:
        for start, stop in pairwise([0, *recording.gaps, recording.n_samples]):
            writer.gap(times.get(start))
            for samples in recording.chunks(start, stop, _CHUNK_SECONDS):
                first = writer.n_samples
                writer.write(samples, recording.filled_mask(first, first + samples.shape[1]))
        for marker in recording.markers:
            sample = round(marker.onset * recording.sfreq)
            writer.mark(marker.label, sample, marker.duration, marker.kind, marker.value)


def _event_rows(events: Sequence[EventRow], recording: Recording) -> list[dict[str, object]]:
    gaps = [
        EventRow(gap / recording.sfreq, 0, label, "bad")
        for gap in recording.gaps
        for label in _GAP_LABELS
    ]
    return [
        {
            "onset": float(event.onset),
            "duration": float(event.duration),
            "trial_type": event.label,
            "sample": round(event.onset * recording.sfreq),
            "kind": event.kind,
            **event.details,
        }
        for event in sorted([*events, *gaps], key=lambda event: event.onset)
        if recording.start_time is None or not event.repeats_dates
    ]
