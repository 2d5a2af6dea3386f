"""report.html and its figures."""

from calibration.analysis.page.document import write_study_page

__all__ = ["write_study_page"]
