"""The review of recorded runs: its routes, and what they send to the page."""

from monitor.web.review.routes import ReviewPages

__all__ = ["ReviewPages"]
