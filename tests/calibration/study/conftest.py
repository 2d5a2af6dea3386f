import pytest


@pytest.fixture
def no_page(monkeypatch):
    monkeypatch.setattr("calibration.study.page.write_study_page", lambda study, path: None)
