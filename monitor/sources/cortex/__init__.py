"""Emotiv's Cortex API."""
