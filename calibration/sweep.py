"""The public path of `Sweep`."""

from calibration.evaluation.sweep import Sweep

__all__ = ["Sweep"]
