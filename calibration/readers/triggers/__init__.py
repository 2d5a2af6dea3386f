"""Trigger codes, from a channel beside the EEG or from a marker stream, in files and live alike."""
