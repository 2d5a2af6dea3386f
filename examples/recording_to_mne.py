"""Open a recording in MNE, and compare the spectra of its marked conditions.

    python examples/recording_to_mne.py [RECORDING]

RECORDING is any file that `workload inspect` reads, or a folder that `--record` wrote. Without
one, the EEG is simulated. The figure is saved as spectra.png.
"""

import sys
import tempfile
from pathlib import Path

import mne
import numpy as np
from matplotlib.figure import Figure

from calibration import open_recording

WINDOW_SECONDS = 2


def conditions(recording):
    """Each condition's windows: from its marker for that marker's duration, or to the next one."""
    starts, ends = ("marker", "condition", "baseline"), ("end", "abort")
    # Other kinds of marker, such as trials and ratings, lie within a condition.
    edges, windows = [each for each in recording.markers if each.kind in (*starts, *ends)], {}
    following = [*(each.onset for each in edges), recording.duration][1:]
    for marker, next_onset in zip(edges, following, strict=True):
        end = marker.onset + marker.duration if marker.duration else next_onset
        onsets = np.arange(marker.onset, end - WINDOW_SECONDS, WINDOW_SECONDS)
        if len(onsets) and marker.kind in starts and marker.label != "end":
            windows.setdefault(marker.label, []).extend(onsets)
    return windows or {"all": np.arange(0, recording.duration - WINDOW_SECONDS, WINDOW_SECONDS)}


def compare(path):
    recording = open_recording(path)
    # The Raw is in volts, and has the electrodes' positions and the markers as annotations.
    raw = recording.to_mne()
    print(raw)

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for name, onsets in conditions(recording).items():
        events = np.array([(sample, 0, 1) for sample in raw.time_as_index(onsets)])
        last = WINDOW_SECONDS - 1 / raw.info["sfreq"]
        epochs = mne.Epochs(raw, events, tmin=0, tmax=last, baseline=None, detrend=1)
        spectrum = epochs.compute_psd("welch", fmin=1, fmax=40, picks="eeg")
        # The median over windows resists blinks. Then average the channels, in µV²/Hz.
        power, hz = np.median(spectrum.get_data(), axis=0).mean(axis=0) * 1e12, spectrum.freqs
        theta, alpha = (power[(low <= hz) & (hz < high)].mean() for low, high in ((4, 8), (8, 13)))
        print(f"{name}: theta {theta:.1f}, alpha {alpha:.1f} µV²/Hz")
        axes.semilogy(hz, power, label=name)
    axes.set(xlabel="Frequency (Hz)", ylabel="Power (µV²/Hz)", title=Path(path).name)
    axes.legend()
    figure.savefig("spectra.png", dpi=150)
    print("Wrote spectra.png.")


mne.set_log_level("error")
if len(sys.argv) > 1:
    compare(sys.argv[1])
else:
    from simulate import simulate_calibration

    print("The EEG is simulated.")
    with tempfile.TemporaryDirectory() as folder:
        compare(simulate_calibration(Path(folder), 20).with_name("simulated-run1.vhdr"))
