"""Manifests: tables that say which part of which recording was at which level."""

from calibration.manifest.block import BASELINE, EYE_CALIBRATION, Block, Manifest
from calibration.manifest.checks import check_overlaps, check_within
from calibration.manifest.reading import load_blocks, read_manifest
from calibration.manifest.writing import write_manifest

__all__ = [
    "BASELINE",
    "EYE_CALIBRATION",
    "Block",
    "Manifest",
    "check_overlaps",
    "check_within",
    "load_blocks",
    "read_manifest",
    "write_manifest",
]
