"""The flags and the printed results of the commands that work on files."""
