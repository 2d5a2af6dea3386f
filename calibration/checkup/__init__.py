"""The check-up: whether a headset reads a head, and what to mend if it does not."""
