"""An experiment with the multitask, inside the running monitor."""
