"""Readers for every supported file format."""

from calibration.readers.opening import LATER_RUNS, open_parts, open_recording

__all__ = ["LATER_RUNS", "open_parts", "open_recording"]
