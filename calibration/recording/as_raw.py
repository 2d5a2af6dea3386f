"""A recording as an MNE Raw."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING

import mne
import numpy as np

from calibration.recording.markers import Marker
from models.arrays import Floats
from models.channels import standard_name

if TYPE_CHECKING:
    from calibration.recording.recording import Recording

_MONTAGES = ("colin27_1005", "standard_1005")  # one montage, under MNE's later and earlier names
_JOIN = ("BAD boundary", "EDGE boundary")  # MNE neither filters nor cuts epochs across this pair
_NO_SIGNAL = "BAD_no_signal"


def as_raw(recording: "Recording") -> mne.io.RawArray:
    """See `Recording.to_mne`."""
    sfreq, volts = recording.sfreq, np.empty((len(recording.ch_names), recording.n_samples))
    done = 0
    for samples in recording.chunks():
        volts[:, done : done + samples.shape[1]] = samples * 1e-6
        done += samples.shape[1]
    dead, spans = _bridge_missing(volts)
    info = mne.create_info(list(recording.ch_names), sfreq, "eeg", verbose="error")
    info["bads"] = [info.ch_names[row] for row in dead]
    raw = mne.io.RawArray(volts, info, verbose="error")
    if recording.start_time is not None:
        raw.set_meas_date(datetime.fromtimestamp(recording.start_time, UTC))
    _place_electrodes(raw)

    events = [(m.onset, m.duration, _description(m)) for m in recording.markers]
    events += [(gap / sfreq, 0.0, label) for gap in recording.gaps for label in _JOIN]
    bad = [(m.onset, m.onset + m.duration) for m in recording.markers if m.kind == "bad"]
    events += [
        (start / sfreq, (stop - start) / sfreq, _NO_SIGNAL)
        for start, stop in spans
        if not any(begin * sfreq < start + 1 and stop - 1 < end * sfreq for begin, end in bad)
    ]
    if events:
        raw.set_annotations(mne.Annotations(*zip(*events, strict=True)), emit_warning=False)
    return raw


def _bridge_missing(volts: Floats) -> tuple[list[int], list[list[int]]]:
    """Replace NaN, which MNE's filters would spread, with straight lines.

    Returns the rows that have no sample at all, and each span in which another lacks samples.
    """
    dead, lacking = [], np.zeros(volts.shape[1], bool)
    for row, channel in enumerate(volts):
        missing = ~np.isfinite(channel)
        if missing.all():
            dead.append(row)
            channel[:] = 0
        elif missing.any():
            known = np.flatnonzero(~missing)
            channel[missing] = np.interp(np.flatnonzero(missing), known, channel[known])
            lacking |= missing
    edges = np.flatnonzero(np.diff(lacking, prepend=False, append=False))
    return dead, edges.reshape(-1, 2).tolist()


def _place_electrodes(raw: mne.io.RawArray) -> None:
    # Where some names are only sockets, as BioSemi's A1 to H32, C3 among them is no electrode.
    if 2 * sum(standard_name(name) is not None for name in raw.ch_names) > len(raw.ch_names):
        name = next(each for each in _MONTAGES if each in mne.channels.get_builtin_montages())
        raw.set_montage(name, match_case=False, on_missing="ignore", verbose="error")


def _description(marker: Marker) -> str:
    text = marker.label if marker.value is None else f"{marker.label}={marker.value:g}"
    reads_as_bad = marker.kind != "bad" and text.casefold().startswith(("bad", "edge"))
    return f"{marker.kind}/{text}" if reads_as_bad or marker.kind in ("note", "fault") else text
