"""A recorded run's figures from the readings that it logged, so that nothing has to be scored."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from calibration.analysis.blocks import BlockResult
from calibration.analysis.sorter import Sorter
from calibration.analysis.tally import WITH_MEDIAN
from calibration.blocks.account import RunAccount
from calibration.blocks.block import RunBlock
from calibration.manifest import Block
from calibration.recording.provenance import read_log, read_provenance
from calibration.scoring.table import Cell
from models.clock import Clock
from models.model_file import load_model
from models.reading import Reading

_ROUNDING = 1e-3


def logged_cells(folder: Path, run: RunAccount) -> dict[RunBlock, dict[str, Cell]]:
    """Each block's `index_mean`, `valid_share` and so on, counted as blocks.csv counts them.

    Raises WorkloadError if the folder's copy of its model is damaged.
    """
    origin = read_provenance(folder)
    model = load_model(origin.model) if origin.model else None
    results = {
        block: BlockResult(
            Block(folder, "", "", block.start, block.end, block.condition), "", tracked=block
        )
        for block in run.blocks
    }
    # Without a model, a window is valid if it has every measure that the headset can give.
    measures = {
        message.get("elapsed"): {name: message.get(name) for name in WITH_MEDIAN}
        for message in (() if origin.model_id else read_log(folder, "measures"))
    }
    expected = [n for n in WITH_MEDIAN if any(own[n] is not None for own in measures.values())]
    sorter = Sorter(list(results.values()), [("", "")], model, 0.0, expected)
    # A run that was killed did not get to list what the disk had lost.
    has_losses = bool(origin.losses or (origin.closed is False and run.clock.gaps))
    for seconds, message in _in_recording(folder, run, sorter.window, has_losses=has_losses):
        reading = Reading(
            elapsed=seconds,
            measures=measures.get(message["elapsed"]),
            warnings=tuple(message.get("warnings") or ()),
            status=message.get("status", "poor_signal"),
            level=message.get("level"),
            index=message.get("index"),
            model=message.get("model") or "",
        )
        sorter.add(reading, None)
    sorter.finish({})
    return {block: result.cells for block, result in results.items()}


def _in_recording(
    folder: Path, run: RunAccount, window: float, *, has_losses: bool
) -> Iterator[tuple[float, dict[str, Any]]]:
    """Each reading with its second in the recording, without those whose window the disk broke."""
    live = Clock()
    for message in read_log(folder, "reading"):
        seconds, has_signal = message.get("elapsed"), message.get("status") != "no_signal"
        if not isinstance(seconds, int | float):
            continue
        if has_losses:
            now = live.follow(seconds, message.get("time"), has_signal=has_signal)
            seconds = run.clock.signal_at(now)
            has_signal &= now - run.clock.at(seconds - window + _ROUNDING) < window
        if has_signal and seconds <= run.seconds + _ROUNDING:
            yield seconds, message
