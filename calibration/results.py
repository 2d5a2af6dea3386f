"""The public path of `Evaluation`."""

from calibration.evaluation.results import Evaluation

__all__ = ["Evaluation"]
