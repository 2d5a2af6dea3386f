"""The tables' columns on the aid."""

from collections.abc import Sequence
from statistics import fmean

from calibration.blocks.aid import Assistance
from calibration.scoring.table import Cell
from models.aid import StateSeries

AID_COLUMNS = (
    *("aid", "aided_share", "switches", "episodes"),
    *("episode_mean_seconds", "episode_longest_seconds", "decided_share", "decided_switches"),
)


def aid_cells(blocks: Sequence[Assistance]) -> dict[str, Cell]:
    """The `AID_COLUMNS` and the partner, over some blocks. An episode is cut at a block's edge."""
    cells: dict[str, Cell] = {}
    if kinds := dict.fromkeys(kind for block in blocks for _, kind in block.kinds):
        cells["aid"] = " ".join(kinds)
    for place, name in enumerate(("partner", "partner_block")):
        if copied := dict.fromkeys(filter(None, (block.partner[place] for block in blocks))):
            cells[name] = "; ".join(copied)
    if given := [block.given for block in blocks if block.given]:
        episodes = [length for series in given for length in series.episodes]
        cells |= {
            "aided_share": _share(given),
            "switches": sum(series.switches for series in given),
            "episodes": len(episodes),
            "episode_mean_seconds": fmean(episodes) if episodes else None,
            "episode_longest_seconds": max(episodes, default=None),
        }
    if decided := [block.decided for block in blocks if block.decided]:
        cells["decided_share"] = _share(decided)
        cells["decided_switches"] = sum(series.switches for series in decided)
    return cells


def _share(blocks: Sequence[StateSeries]) -> float | None:
    seconds = sum(series.seconds for series in blocks)
    return sum(sum(series.episodes) for series in blocks) / seconds if seconds else None
