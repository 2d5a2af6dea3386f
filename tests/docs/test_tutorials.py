"""The tutorials' own commands, with only ports, durations and the simulator's speed changed."""

import re
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from models import load_model, save_model
from tests.browser.conftest import browser, page  # noqa: F401
from tests.docs import walks
from tests.docs.reader import Reader, missing_lines
from tests.support.participant import QuickParticipant

# The protocol `quick`, with shorter steps.
SHORT_PROTOCOL = """
block_seconds = 12
rest_seconds = 0
baseline_seconds = 8
practice_seconds = 0
[levels]
low = 0
high = 2
"""


@pytest.fixture(autouse=True)
def practice_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def hurried(name, **changes):
    Path("short.toml").write_text(SHORT_PROTOCOL)
    changes |= dict.fromkeys(("sim:epoc", "sim:epoc?speed=2"), "sim:epoc?speed=16")
    for source in ("sim:epoc?fault=swapped", "sim:epoc?fault=noise"):
        changes[source] = f"{source}&speed=8"
    return Reader(name, changes | {"quick": str(Path("short.toml").resolve())}, walks.FREE_PORTS)


@pytest.mark.browser
def test_your_first_level(page):  # noqa: F811
    # The page retries until the monitor has taken over its port.
    page.expected_errors += ["WebSocket connection", "ERR_CONNECTION_REFUSED"]
    reader = hurried("first-level")
    # On a busy machine, faster letters would go unanswered.
    slower = (*walks.FREE_PORTS["calibrate"], "--source", "sim:epoc?speed=8")
    reader.added = walks.FREE_PORTS | {"calibrate": slower}
    walks.first_level(reader, page, QuickParticipant)
    reader.check()


@pytest.mark.browser
def test_a_small_study(page, model, monkeypatch):  # noqa: F811
    def visit(reader, ada, url):
        """tests/browser/study/test_visits.py sits through such visits."""
        save_model(replace(load_model(model), owner="pilot"), Path("my-study/models/pilot.model"))
        reader.picture(page, "study-prepare")

    monkeypatch.setattr("calibration.analysis.output.FORMATS", ("svg",))
    reader = hurried("small-study", **{"60": "20"})
    printed = walks.small_study(reader, page, visit)
    reader.check()
    people, mean, low, high, *_ = map(float, printed.split()[1::2])
    assert people == 6
    assert 0 < low < mean < high
    files = re.findall(r"(?m)^\| `([\w/-]+\.\w+)`", reader.text)
    assert {Path("my-study/results", name).is_file() for name in files} == {True}


def test_automation_in_your_own_program():
    reader = hurried("automation")
    lines = walks.automation(reader, None)
    reader.check()
    assert all(("assist" in line) == ("held back" in line) for line in lines)
    assert 0.3 < tomllib.loads(Path("policy.toml").read_text())["policy"]["assist_above"] < 1


def test_output_that_a_page_shows_and_that_did_not_come_is_found():
    shown = ["Good: 84% right …", "  a   (b) 1.5", "", "…", "Weak: 84% right"]
    assert missing_lines(shown, "Good: 100% right, or so\na (b) 22\n") == ["Weak: 84% right"]
