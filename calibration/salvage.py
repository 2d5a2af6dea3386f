"""Keeping what there is of a recording that was cut short."""

from itertools import pairwise
from pathlib import Path

from calibration.recording import Recording
from calibration.writer import RecordingWriter
from models.errors import WorkloadError


def save_copy(recording: Recording, path: Path) -> None:
    """Write the EEG, the markers and the gaps as a new BrainVision recording."""
    if path.suffix != ".vhdr":
        raise WorkloadError(f"The copy is a BrainVision file, so end its name in .vhdr: {path}")
    with RecordingWriter(path, recording.ch_names, recording.sfreq, recording.start_time) as writer:
        for start, stop in pairwise((0, *recording.gaps, recording.n_samples)):
            writer.gap()
            for chunk in recording.chunks(start, stop):
                writer.write(chunk)
        for marker in recording.markers:
            writer.mark(marker.label, round(marker.onset * recording.sfreq), marker.duration)
