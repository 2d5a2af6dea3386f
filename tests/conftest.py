"""How to write a cheap live test.

- Stay in process where you can: `run_workload` (support/commands.py) for a command that ends by
  itself, `refusal` and `score` (support/service.py). A `Monitor` is a real process,
  forked with its imports done; `cold=True` costs two more seconds of CPU.
- Use the fast clock: `sim:epoc?speed=8` for `run`, `demo` and `calibrate`, and `Headset(speed=8)`
  for a real LSL outlet. Wait for a condition, never for a duration.
- Shorten a time-out with `monkeypatch`, or in a subprocess with `Monitor(timeouts={...})`.
- Do not train: take the `model` fixture, and keep anything else that is costly with
  `shared_folder` or `shared_value` (support/shared), which make it once for all workers.
- Take ports from `free_port()`, or ask for port 0. Each worker has LSL ports and an LSL session of
  its own. Mark a test `lsl_discovery` if it lists streams or uses LSL's usual ports: those run one
  after another.
"""

import gc
import os
import shutil
import signal
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from tests.support.shared import shared_folder  # noqa: E402
from tests.support.shared.ports import keep_lsl_apart  # noqa: E402

keep_lsl_apart()
gc.set_threshold(20_000)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would the processes that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

collect_ignore = ["windows", "openmatb"]  # for `make test-windows` and `make test-openmatb`


@pytest.hookimpl(tryfirst=True)  # before pytest-xdist reads the groups
def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("lsl_discovery"):
            item.add_marker(pytest.mark.xdist_group("lsl_discovery"))


def pytest_collection_finish():
    """Otherwise each full collection of garbage walks through every imported library."""
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """Under CI=true a skip is a failure, so nothing goes untested unnoticed."""
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"Skipped under CI=true: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def model():
    """The file of the model for `sim:epoc` that all tests share. Only read it."""
    from models.model_file import save_model
    from tests.support.eeg import simulated_model

    def save(folder):
        save_model(simulated_model(), folder / "simulated.model")

    return shared_folder("model file", save) / "simulated.model"


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the real recordings in ../shared/data are absent")
    return SHARED_DATA


@pytest.fixture(scope="session")
def mosquitto_path():
    path = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")
    if path is None:
        pytest.skip("Mosquitto is not installed")
    return path


@pytest.fixture(scope="session")
def chromium_path():
    """The headless shell is the same engine without a browser's windows, and costs less."""
    names = ("chromium-headless-shell", "chromium", "chromium-browser")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("Chromium is not installed")
    return path


@pytest.fixture
def no_figures(monkeypatch):
    """A study's report has its tables and its page, but no figure is drawn."""
    monkeypatch.setattr("calibration.analysis.output.FORMATS", ())
