"""The formats that MNE reads, and its Raw objects."""
