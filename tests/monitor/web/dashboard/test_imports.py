import subprocess
import sys

import pytest

HEAVY = {"scipy", "sklearn", "pandas", "matplotlib", "mne", "meegkit", "pylsl", "brainflow"}


@pytest.mark.parametrize("app", ["control_room", "review"])
def test_a_page_that_decodes_no_eeg_starts_without_the_heavy_libraries(app):
    """SciPy's filters alone would double the memory of `workload dashboard`."""
    code = (
        f"import sys, monitor.cli, monitor.apps.{app}; monitor.cli.build_app(); print(*sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    imported = set(done.stdout.split())
    assert "uvicorn" in imported
    assert imported & HEAVY == set()
