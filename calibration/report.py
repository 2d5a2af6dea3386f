"""A public path of `write_report`."""

from calibration.evaluation.report.document import write_report

__all__ = ["write_report"]
