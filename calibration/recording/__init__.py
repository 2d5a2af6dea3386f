"""Recordings: their types, the checks that every reader shares, and the monitor's own format."""

from calibration.recording.markers import BASELINE_MARKER, MARKER_KINDS, Marker
from calibration.recording.recording import ReadOptions, Recording

__all__ = ["BASELINE_MARKER", "MARKER_KINDS", "Marker", "ReadOptions", "Recording"]
