"""report.html and its figures."""

from calibration.study.page.document import write_study_page

__all__ = ["write_study_page"]
