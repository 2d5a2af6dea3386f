"""The flags of the commands that work on a live stream."""
