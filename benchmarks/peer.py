"""The chain that a competent user would write from the libraries, for comparison.

meegkit's ASR, SciPy's filters and Welch, MNE's CSP and a scikit-learn classifier. It leaves out
what the monitor also does each hop (quality, bridging, calibrated probabilities, smoothing).
"""

from collections.abc import Callable, Iterator
from typing import Any

import mne
import numpy as np
from meegkit.asr import ASR
from mne.decoding import CSP
from scipy import signal
from sklearn.base import clone

from models.arrays import Floats

SFREQ, WINDOW, HOP = 128, 256, 64
CSP_BANDS = [(low, low + 4) for low in range(4, 40, 4)]
POWER_BANDS = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 45)]


def hops(samples: Floats) -> Iterator[Floats]:
    for start in range(0, samples.shape[1] - HOP + 1, HOP):
        yield samples[:, start : start + HOP]


class Peer:
    def __init__(self, recordings: list[Floats], labels: list[int], *, stateful: bool) -> None:
        """Unless `stateful`, each window is band-passed anew with filtfilt, as is usual."""
        mne.set_log_level("ERROR")
        self.stateful = stateful
        self.conditioning = np.vstack(
            [signal.butter(2, 1, "highpass", fs=SFREQ, output="sos")]
            + [signal.tf2sos(*signal.iirnotch(mains, 12, SFREQ)) for mains in (50, 60)]
        )
        self.bank = [signal.butter(4, b, "bandpass", fs=SFREQ, output="sos") for b in CSP_BANDS]
        filtered = [signal.sosfilt(self.conditioning, x - x[:, :1]) for x in recordings]
        self.asr = ASR(sfreq=SFREQ, cutoff=20)
        self.asr.fit(np.hstack(filtered))
        n_channels = len(recordings[0])
        self.state = np.zeros((len(self.conditioning), n_channels, 2))
        self.bank_states = [np.zeros((len(sos), n_channels, 2)) for sos in self.bank]
        self.window = np.zeros((n_channels, WINDOW))
        self.banded = np.zeros((len(self.bank), n_channels, WINDOW))

        windows, banded, self.labels = [], [], []
        for recording, label in zip(filtered, labels, strict=True):
            for count, hop in enumerate(hops(recording), 1):
                bands = self.filter_bank(self.asr.transform(hop))
                if count * HOP >= WINDOW:
                    windows.append(self.window)
                    banded.append(bands)
                    self.labels.append(label)
        by_band = np.array(banded).swapaxes(0, 1)
        self.csps = [
            CSP(4, reg=1e-4, log=True, component_order=order).fit(epochs, self.labels)
            for order in ["alternate" if len(set(labels)) == 2 else "mutual_info"]
            for epochs in by_band
        ]
        self.training_vectors = self.features(np.array(windows), by_band)

    def fit_classifier(self, estimator: Any) -> None:
        self.classifier = clone(estimator).fit(self.training_vectors, self.labels)

    def condition(self, hop: Floats) -> Floats:
        filtered, self.state = signal.sosfilt(self.conditioning, hop, zi=self.state)
        return filtered

    def filter_bank(self, cleaned: Floats) -> Floats:
        self.window = np.hstack([self.window[:, HOP:], cleaned])
        if not self.stateful:
            return np.array([signal.sosfiltfilt(sos, self.window) for sos in self.bank])
        steps = zip(self.bank, self.bank_states, strict=True)
        newest, self.bank_states = zip(
            *(signal.sosfilt(s, cleaned, zi=z) for s, z in steps), strict=True
        )
        self.banded = np.concatenate([self.banded[..., HOP:], newest], axis=-1)
        return self.banded

    def features(self, windows: Floats, by_band: Floats) -> Floats:
        freqs, density = signal.welch(windows, SFREQ, nperseg=SFREQ)
        powers = [
            density[..., (freqs >= low) & (freqs < high)].sum(-1) for low, high in POWER_BANDS
        ]
        patterns = [csp.transform(epochs) for csp, epochs in zip(self.csps, by_band, strict=True)]
        return np.hstack([*patterns, *np.log(powers)])

    def stages(self) -> dict[str, Callable[[Any], Any]]:
        """Each takes what the one before it gives."""
        return {
            "conditioning": self.condition,
            "ASR": self.asr.transform,
            "filter bank": self.filter_bank,
            "features": lambda bands: self.features(self.window[None], bands[:, None]),
            "classifier": self.classifier.predict_proba,
        }
