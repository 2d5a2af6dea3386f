"""Electrode quality without a model, for the fit check."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from models.arrays import Floats
from models.cleaning.conditioning import Conditioner
from models.cleaning.filter_design import conditioning_filter
from models.cleaning.quality import QualityJudge
from models.reading import FAULTS, SignalReport

_SFREQ, _BLOCK, _WINDOW_BLOCKS = 128.0, 64, 4


class SignalCheck:
    def __init__(self, ch_names: Sequence[str], sfreq: float) -> None:
        self._ch_names = tuple(ch_names)
        sections = conditioning_filter(1.0, (50, 60), _SFREQ)
        self._conditioner = Conditioner(len(ch_names), sfreq, _SFREQ, _BLOCK, sections)
        self._judge = QualityJudge(_WINDOW_BLOCKS)
        self._recent: deque[Floats] = deque(maxlen=_WINDOW_BLOCKS)

    def gap(self) -> None:
        self._conditioner.gap()
        self._judge.reset()
        self._recent.clear()

    def push(self, samples: Floats) -> list[SignalReport]:
        """One report for each half second completed."""
        reports = []
        for block in self._conditioner.push(samples):
            faults, quality = self._judge.judge(block)
            self._recent.append(block.samples)
            named = tuple(FAULTS[fault] for fault in faults)
            reports.append(
                SignalReport(self._ch_names, quality, named, np.hstack(self._recent), _SFREQ)
            )
        return reports
