"""The check-up of a live headset, and its file for a bug report."""
