"""Recordings: their types, the checks that every reader shares, and the monitor's own format."""

from calibration.recording.recording import BASELINE_MARKER, Marker, ReadOptions, Recording

__all__ = ["BASELINE_MARKER", "Marker", "ReadOptions", "Recording"]
