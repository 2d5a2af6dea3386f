"""Recordings in, a model and its report out."""
