"""The public path of `Evaluation` and `RecipeResult`."""

from calibration.evaluation.results import Evaluation, RecipeResult

__all__ = ["Evaluation", "RecipeResult"]
