import ctypes
import sys

import pytest
from brainflow.board_shim import BoardControllerDLL

from calibration.readers.boards import describe_board, find_board
from models.errors import WorkloadError


@pytest.fixture
def unloaded(monkeypatch):
    monkeypatch.setattr(BoardControllerDLL, "_BoardControllerDLL__instance", None)
    return monkeypatch


def test_brainflow_loads_without_pkg_resources(unloaded):
    unloaded.setitem(sys.modules, "pkg_resources", None)
    assert describe_board(find_board("cyton"))["sampling_rate"] == 250


def test_a_native_library_that_cannot_be_loaded_gets_the_mend(unloaded):
    unloaded.setattr(ctypes.cdll, "LoadLibrary", lambda _: ctypes.CDLL("no-such-library"))
    with pytest.raises(WorkloadError, match=r"native library.*no-such-library.*pip install"):
        describe_board(find_board("cyton"))
