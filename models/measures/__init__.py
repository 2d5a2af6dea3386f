"""The standard EEG measures of workload, which need no model. docs/measures.md defines them."""

from models.measures.measurement import EYE_MEASURES, EYE_UNITS, MEASURES, UNITS, Measurement
from models.measures.stream import WINDOW_SECONDS, Measures

__all__ = [
    "EYE_MEASURES",
    "EYE_UNITS",
    "MEASURES",
    "UNITS",
    "WINDOW_SECONDS",
    "Measurement",
    "Measures",
]
