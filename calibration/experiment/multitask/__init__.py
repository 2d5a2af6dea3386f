"""The multitask: its scenario files, the script of a block, and its scores."""
