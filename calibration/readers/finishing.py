"""The checks that every format goes through on its way to becoming a Recording."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration.recording import Marker, ReadOptions, Recording
from calibration.recording.labels import label_notes, marker_label
from calibration.recording.limits import MAX_MARKERS, check_sfreq
from calibration.recording.units import microvolt_scale
from models.arrays import Floats
from models.errors import WorkloadError

_PROBES = 4  # places where the amplitude is judged, since a recording may start flat
_PROBE_SECONDS = 4


@contextmanager
def naming_errors(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises into a message that names the file."""
    try:
        yield
    except WorkloadError as error:
        if str(path) in str(error):
            raise
        raise WorkloadError(f"{path}: {error}") from error
    except Exception as error:
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        if isinstance(error, MemoryError | PermissionError):
            raise WorkloadError(f"Cannot read {path}: {cause}.") from error
        # A library's error does not tell a broken file from a sound one that it does not know.
        raise WorkloadError(
            f"Cannot read {path} as {kind} ({cause}). It may be cut short, of another type, or a "
            "variant of the format that is not read. Copy it again, or export it as EDF."
        ) from error


def cut_short(path: Path, evidence: str, options: ReadOptions) -> str:
    """Refuse a truncated file or, if the user wants it salvaged, give the note that says so."""
    if not options.salvage:
        raise WorkloadError(
            f"{path} is cut short (truncated): {evidence}. Copy it again. If the recorder "
            "crashed, --salvage reads what there is."
        )
    return f"The file is cut short: {evidence}. What there is was read."


def whole_rate(sfreq: float) -> float:
    """Undo the rounding of a rate that was stored as an interval, such as 3333.33 µs."""
    return float(round(sfreq) if abs(sfreq - round(sfreq)) < 1e-5 * sfreq else round(sfreq, 9))


def finish(draft: Recording, options: ReadOptions, unit: str | None) -> Recording:
    """Check a reader's draft, whose samples are in `unit`, and give it in µV."""
    check_sfreq(draft.sfreq, "The sampling rate")
    if draft.n_samples <= 0:
        raise WorkloadError(f"{draft.path} holds no samples. Record, copy or export it again.")
    factor, unit_note = microvolt_scale(_probe(draft), unit, options.unit)
    notes = [*draft.notes, *filter(None, [unit_note])]
    if options.sfreq is not None and abs(options.sfreq - draft.sfreq) > 1e-3 * draft.sfreq:
        notes.append(f"The file states {draft.sfreq:g} Hz, so --sfreq was not used.")
    cleaned = (replace(marker, label=marker_label(marker.label)) for marker in draft.markers)
    markers = tuple(marker for marker in cleaned if marker.label)
    notes += label_notes(marker.label for marker in markers)
    return in_bounds(replace(draft, markers=markers, notes=tuple(notes)), factor)


def in_bounds(draft: Recording, factor: float = 1.0) -> Recording:
    """Scale the samples, and keep reads, markers and gaps inside the recording."""

    def read(start: int, stop: int) -> Floats:
        start, stop = max(start, 0), min(stop, draft.n_samples)
        if stop <= start:
            return np.empty((len(draft.ch_names), 0))
        with naming_errors(draft.path, draft.format), np.errstate(over="ignore", invalid="ignore"):
            samples = draft.read(start, stop)
            if samples.shape != (len(draft.ch_names), stop - start):
                raise ValueError("it ends sooner than it did when it was opened")
            return np.multiply(samples, factor, dtype=np.float64)

    markers = markers_within(draft.markers, draft.duration)
    notes = draft.notes
    if outside := len(draft.markers) - len(markers):
        share = f"{outside} of the {len(draft.markers)} markers"
        notes += (f"{share} lie outside the EEG, and were left out.",)
    if len(markers) > MAX_MARKERS:
        notes += (f"Only the first {MAX_MARKERS} markers were read.",)
    gaps = tuple(sorted({int(gap) for gap in draft.gaps if 0 < gap < draft.n_samples}))
    times = tuple(each for each in draft.gap_times if 0 < each[0] < draft.n_samples)
    return replace(
        draft, read=read, markers=markers[:MAX_MARKERS], gaps=gaps, gap_times=times, notes=notes
    )


def markers_within(markers: Iterable[Marker], duration: float) -> tuple[Marker, ...]:
    """The markers inside a recording, in order. One that began before it starts at 0."""
    kept = []
    for marker in markers:
        if 0 <= marker.onset <= duration:
            kept.append(marker)
        elif marker.onset < 0 < marker.onset + marker.duration:
            kept.append(replace(marker, onset=0.0, duration=marker.onset + marker.duration))
    return tuple(sorted(kept, key=lambda marker: marker.onset))


def _probe(draft: Recording) -> Floats:
    length = min(round(_PROBE_SECONDS * draft.sfreq), 2**19 // len(draft.ch_names))
    with np.errstate(over="ignore", invalid="ignore"):
        if draft.n_samples <= _PROBES * length:
            return draft.read(0, draft.n_samples)
        starts = np.linspace(0, draft.n_samples - length, _PROBES).astype(int).tolist()
        return np.hstack([draft.read(start, start + length) for start in starts])
