"""BrainFlow's boards: their names, and which row of their data holds what. No device is opened."""

import re
from difflib import get_close_matches
from typing import Any

from brainflow.board_shim import BoardIds, BoardShim

from models.errors import WorkloadError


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
    return str(board.name).lower().replace("_board", "")


def describe_board(board: Any) -> dict[str, Any]:
    """BrainFlow's own description of a board that records EEG."""
    description = BoardShim.get_board_descr(board) if board in _boards_with_rows() else {}
    if not description.get("eeg_channels"):
        raise WorkloadError(
            f"The board {short_name(board)} has no EEG channels of its own. "
            "Name the board that recorded the EEG."
        )
    return dict(description)


def boards_with(n_rows: int) -> list[str]:
    """The EEG boards whose data has this many rows."""
    described = ((board, BoardShim.get_board_descr(board)) for board in _boards_with_rows())
    return [
        short_name(board)
        for board, description in described
        if description["num_rows"] == n_rows and description.get("eeg_channels")
    ]


def _boards_with_rows() -> list[Any]:
    # Those below the synthetic board only pass on another board's data.
    return [board for board in BoardIds if board.value >= BoardIds.SYNTHETIC_BOARD.value]


def _key(name: str) -> str:
    return re.sub(r"board|[\W_]", "", name.lower()) if re.search(r"(?i)[a-z]", name) else "?"
