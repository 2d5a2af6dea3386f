"""What a recording or a manifest holds, as plain values for `workload inspect`."""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from calibration.manifest import Manifest
from calibration.readers.opening import unlike_parts
from calibration.recording import Recording
from calibration.recording.provenance import read_provenance
from calibration.recording.writer import list_parts
from models.errors import WorkloadError


def describe_recording(parts: Sequence[Recording]) -> dict[str, Any]:
    """One recording, or the parts of one. The channels and the rate are the first part's."""
    first = parts[0]
    notes = [note for part in parts for note in part.notes] + unlike_parts(parts)
    started = None if first.start_time is None else datetime.fromtimestamp(first.start_time, UTC)
    return {
        "kind": "recording",
        "format": first.format,
        "channels": list(first.ch_names),
        "sfreq": first.sfreq,
        "n_samples": sum(part.n_samples for part in parts),
        "duration": sum(part.duration for part in parts),
        "start_time": started and started.isoformat(),
        "parts": len(parts),
        "gaps": sum(len(part.gaps) for part in parts),
        "filled": sum(stop - start for part in parts for start, stop in part.filled),
        "bad_channels": list(first.bad_channels),
        "markers": dict(Counter(marker.label for part in parts for marker in part.markers)),
        **_provenance_of(first.path, notes),
        **_headset_of(first, notes),
        "notes": list(dict.fromkeys(notes)),
    }


def _headset_of(recording: Recording, notes: list[str]) -> dict[str, Any]:
    """The share of the time for which the headset graded each contact as fair or good."""
    if not recording.headset:
        return {}
    graded: Counter[str] = Counter()
    poor: Counter[str] = Counter()
    stops = [*(sample for sample, _ in recording.headset[1:]), recording.n_samples]
    for (start, status), stop in zip(recording.headset, stops, strict=True):
        graded.update(dict.fromkeys(status.contact, stop - start))
        poor.update(dict.fromkeys(status.poor, stop - start))
    shares = {name: round(poor[name] / count, 2) for name, count in graded.items() if count}
    if worst := [f"{name} ({share:.0%} of the time)" for name, share in shares.items() if share]:
        notes.append(f"The headset reports poor contact at {', '.join(worst)}.")
    elif shares:
        notes.append("The headset reports fair or good contact at every sensor, all the time.")
    charges = [status.battery for _, status in recording.headset if status.battery is not None]
    return {
        "headset_contact": {name: round(1 - share, 2) for name, share in shares.items()},
        "battery": {"start": charges[0], "end": charges[-1]} if charges else None,
    }


def _provenance_of(path: Path, notes: list[str]) -> dict[str, Any]:
    """What a folder that `--record` wrote says of itself. Adds to `notes` what must be known."""
    if path not in list_parts(path.parent):
        return {}
    try:
        known = read_provenance(path)
    except WorkloadError as error:
        notes.append(str(error))
        return {}
    if known.simulated:
        notes.append("This EEG is simulated.")
    if known.replayed:
        notes.append("This EEG was replayed from an earlier recording.")
    tells = known.version is not None  # a version 1 folder does not say how it came about
    return {
        "person": known.person,
        "source": known.source,
        "simulated": known.simulated if tells else None,
        "replayed": known.replayed if tells else None,
        "model": known.model_id,
        "model_file": known.model and str(known.model),
        "version": known.version,
        "settings": known.settings,
    }


def describe_manifest(manifest: Manifest) -> dict[str, Any]:
    """Its counts and people, and the seconds at each level."""
    seconds: dict[str, float] = {}
    for block in (*manifest.blocks, *manifest.eye_blocks):
        seconds[block.level] = round(seconds.get(block.level, 0) + block.end - block.start, 6)
    return {
        "kind": "manifest",
        "blocks": len(manifest.blocks),
        "files": len({block.file for block in manifest.blocks}),
        "people": list(dict.fromkeys(block.person for block in manifest.blocks)),
        "runs": len({(block.person, block.run) for block in manifest.blocks}),
        "seconds": seconds,
    }
