import pytest


@pytest.fixture
def no_page(monkeypatch):
    monkeypatch.setattr("calibration.analysis.page.write_study_page", lambda study, path: None)
