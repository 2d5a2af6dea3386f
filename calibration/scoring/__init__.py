"""Readings for recordings, through the same pipeline as a live run."""

from calibration.scoring.listed import ManifestScorer, score_manifest
from calibration.scoring.single import score, usable_parts
from calibration.scoring.table import readings_table

__all__ = ["ManifestScorer", "readings_table", "score", "score_manifest", "usable_parts"]
