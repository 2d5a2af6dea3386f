"""BrainFlow's boards: their names, and which row of their data holds what. No device is opened."""

import math
import re
import sys
from difflib import get_close_matches
from importlib.resources import files
from typing import Any

from brainflow import board_shim
from brainflow.board_shim import BoardIds, BoardShim

from models.errors import WorkloadError

_REINSTALL = "pip install --force-reinstall --no-deps brainflow"
_MENDS = {
    "win32": f"Install Microsoft's Visual C++ Redistributable, or run: {_REINSTALL}",
    "darwin": f"Run: {_REINSTALL}",
    "linux": f"On x86-64, run: {_REINSTALL}. On other processors, build BrainFlow from its source.",
}


def find_board(name: str) -> Any:
    """The BoardIds member for `cyton`, `Cyton-Daisy`, `CYTON_BOARD` or `0`."""
    for board in BoardIds:
        if _key(name) == _key(board.name) or name.strip() == str(board.value):
            return board
    known = [short_name(board) for board in _boards_with_rows()]
    close = get_close_matches(name.lower(), known, cutoff=0.5) or ["cyton", "ganglion", "muse_2"]
    raise WorkloadError(
        f"BrainFlow has no board {name!r}. Give its number or its name, such as {', '.join(close)}."
    )


def short_name(board: Any) -> str:
    """A BrainFlow board's name as --board takes it, such as cyton."""
    return str(board.name).lower().replace("_board", "")


def counter_cycle(board: Any) -> float:
    """Package numbers count packets modulo this. A Muse S Athena's do so only in their low byte."""
    return 256 if "ATHENA" in board.name else math.inf


def describe_board(board: Any) -> dict[str, Any]:
    """BrainFlow's own description of a board that records EEG."""
    load_library()
    description = BoardShim.get_board_descr(board) if board in _boards_with_rows() else {}
    if not description.get("eeg_channels"):
        raise WorkloadError(
            f"The board {short_name(board)} has no EEG channels of its own. "
            "Name the board that recorded the EEG."
        )
    return dict(description)


def eeg_boards() -> dict[str, dict[str, Any]]:
    """The description of each board that records EEG, by its short name."""
    load_library()
    described = {short_name(b): BoardShim.get_board_descr(b) for b in _boards_with_rows()}
    return {name: each for name, each in described.items() if each.get("eeg_channels")}


def row_labels(description: dict[str, Any]) -> list[str]:
    """A label for each row of a board's data: its electrode, or what else it holds."""
    labels = [f"other {row}" for row in range(description["num_rows"])]
    for key, rows in description.items():
        kind = key.removesuffix("s").removesuffix("_channel")
        if "_channel" in key and isinstance(rows, list):
            for number, row in enumerate(rows, start=1):
                labels[row] = f"{kind} {number}"
        elif "_channel" in key:
            labels[rows] = kind
    if description["name"].startswith("AntNeuro"):
        labels[description["other_channels"][0]] = "trigger"  # the amplifier's own port
    rows = description["eeg_channels"]
    names = description.get("eeg_names", "").split(",")
    if len(names) != len(rows) or not all(names):
        names = [f"Ch{number}" for number in range(1, len(rows) + 1)]
    for row, name in zip(rows, names, strict=True):
        labels[row] = name
    return labels


def load_library() -> None:
    """Load BrainFlow's native library, or say why it cannot be loaded."""
    # BrainFlow asks for the files of its module, which before Python 3.12 only a package has.
    # It then falls back on pkg_resources, which current setuptools lacks.
    board_shim.files = lambda _module: files("brainflow")
    try:
        board_shim.BoardControllerDLL.get_instance()
    except (OSError, ImportError) as error:
        mend = _MENDS.get(sys.platform, _MENDS["linux"])
        raise WorkloadError(
            f"BrainFlow's native library cannot be loaded ({error}). {mend}"
        ) from error


def _boards_with_rows() -> list[Any]:
    # Those below the synthetic board only pass on another board's data.
    return [board for board in BoardIds if board.value >= BoardIds.SYNTHETIC_BOARD.value]


def _key(name: str) -> str:
    return re.sub(r"board|[\W_]", "", name.lower()) if re.search(r"(?i)[a-z]", name) else "?"
