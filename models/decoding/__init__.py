"""Cleaned windows to probabilities and a steady level."""
