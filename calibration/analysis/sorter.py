"""Puts each of a recording's readings in its blocks and its conditions."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence

from calibration.analysis.blocks import BlockResult
from calibration.analysis.tally import Account, Key, Tally
from calibration.manifest import BASELINE
from calibration.manifest.block import RunKey, run_of
from models.decoding.baseline import lies_within
from models.measures import WINDOW_SECONDS
from models.measures.measurement import FRAME, SFREQ
from models.model import Model
from models.reading import Reading

_MEASURES_HOP = FRAME / SFREQ


class Sorter:
    """Takes readings in time order. `results` holds every block of the file, `runs` the job's."""

    def __init__(
        self,
        results: Sequence[BlockResult],
        runs: Sequence[RunKey],
        model: Model | None,
        skip_seconds: float,
        expected_measures: Sequence[str],
    ) -> None:
        self.tallies: defaultdict[Key, Tally] = defaultdict(Tally)
        self.accounts: defaultdict[str, Account] = defaultdict(Account)
        self._runs, self._skip, self._expected = runs, skip_seconds, expected_measures
        self._hop = model.recipe.hop / model.recipe.sfreq if model else _MEASURES_HOP
        # With another hop, a reading's measures are of a window that ended a little earlier.
        lag = _MEASURES_HOP if self._hop % _MEASURES_HOP else 0.0
        self.window = max(model.recipe.seconds if model else 0.0, WINDOW_SECONDS + lag)
        self._blocks = [(r, Tally(r.seconds)) for r in sorted(results, key=lambda r: r.block.start)]
        self._ahead = deque(self._blocks)
        self._begun: list[tuple[BlockResult, Tally]] = []
        self._run = run_of(self._ahead[0][0].block) if results else runs[0]
        spans = defaultdict(list)
        for result in filter(self._is_counted, results):
            spans[_key(result)].append((result.block.start, result.block.end))
        for key, own in spans.items():
            self.tallies[key].seconds = _covered(own)

    def add(self, reading: Reading, state: str | None) -> Key | None:
        """Count a reading, and return its key in readings.csv. None if it is another job's."""
        inside = self._blocks_of(reading)
        for result, tally in inside:
            tally.add(reading, state, self._hop, self._is_valid(reading, result.block.level))
        counted = (_key(result) for result, _ in inside if self._is_counted(result))
        keys = sorted(dict.fromkeys(counted), key=lambda key: key.condition == BASELINE)
        for key in keys:
            is_valid = self._is_valid(reading, key.condition)
            self.tallies[key].add(reading, state, self._hop, is_valid)
            self.accounts[key.person].add_inside(reading, is_valid)
        if not keys and self._run not in self._runs:
            return None
        key = keys[0] if keys else Key(*self._run, "")
        self.accounts[key.person].add(reading, is_inside=bool(keys))
        return key

    def finish(self, level_names: Mapping[str, str]) -> None:
        """Give each block the figures of its windows."""
        for result, tally in self._blocks:
            tally.missing = self._missing_windows(result, tally)
            if tally.missing and self._is_counted(result):
                self.tallies[_key(result)].missing += tally.missing
                self.accounts[result.block.person].fates["missing"] += tally.missing
            result.cells = tally.cells(level_names)

    def _missing_windows(self, result: BlockResult, tally: Tally) -> int:
        if result.clock_seconds - result.seconds < self._hop:
            return 0
        due = (result.clock_seconds - self._skip - self.window) / self._hop + 1
        return max(0, math.floor(due + 1e-3) - tally.windows)

    def _is_counted(self, result: BlockResult) -> bool:
        return result.counts and run_of(result.block) in self._runs

    def _blocks_of(self, reading: Reading) -> list[tuple[BlockResult, Tally]]:
        """The blocks that contain the whole window."""
        end = reading.elapsed
        while self._ahead and self._ahead[0][0].block.start < end:
            self._begun.append(self._ahead.popleft())
            self._run = run_of(self._begun[-1][0].block)
        self._begun = [(r, tally) for r, tally in self._begun if r.block.end > end - 1]
        return [
            (result, tally)
            for result, tally in self._begun
            if lies_within(end, self.window, result.block.start + self._skip, result.block.end)
        ]

    def _is_valid(self, reading: Reading, condition: str) -> bool:
        if reading.status == "no_model":
            return all((reading.measures or {}).get(name) is not None for name in self._expected)
        return reading.status == "ok" or (reading.status == "baseline" and condition == BASELINE)


def _key(result: BlockResult) -> Key:
    return Key(result.block.person, result.block.run, result.block.level)


def _covered(spans: Iterable[tuple[float, float]]) -> float:
    """Seconds in any of the spans, which may overlap."""
    total, reached = 0.0, 0.0
    for start, end in sorted(spans):
        total += max(0.0, end - max(start, reached))
        reached = max(reached, end)
    return total
