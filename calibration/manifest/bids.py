"""A BIDS folder as a manifest's blocks: a subject is a person, and a session a run."""

import json
import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal

from calibration.blocks.rules import MarkerRules
from calibration.manifest.block import BASELINE, Block
from calibration.manifest.from_markers import marker_blocks
from calibration.readers import open_recording
from calibration.readers.annotations import as_moment, is_break
from calibration.readers.bids_sidecars import acquired_at, entities, find_sidecar, read_events
from calibration.readers.finishing import markers_within
from calibration.readers.marked import UNFIT_TABLE
from calibration.readers.opening import with_triggers
from calibration.recording import Marker, ReadOptions, Recording
from calibration.recording.labels import label_notes
from calibration.recording.textfile import read_head
from models.arrays import Floats
from models.errors import WorkloadError
from models.wording import first_few

logger = logging.getLogger(__name__)

LevelSource = Literal["task", "events"]

PROGRAM = "eeg-workload-monitor"
# A key of eeg.json: each block's start, and its row in the manifest that was exported.
MANIFEST_ROWS = "WorkloadManifestRows"
_DESCRIPTION = "dataset_description.json"
_FOLDERS = ("sub-*/eeg/", "sub-*/ses-*/eeg/", "ses-*/eeg/", "eeg/", "")
_ENDINGS = (".vhdr", ".edf", ".bdf", ".set", ".fif", ".xdf")
_SHORTEST_BLOCK_SECONDS = 10.0  # a shorter event is a trial
_NO_RUN = "run-"  # stands for a file with no run index, until `_with_runs_settled`
_NO_RULES = MarkerRules()
# Words that tell a level's place on the scale. The alphabet would put high before low.
_RANKS = {
    word: rank
    for rank, words in enumerate(
        (
            "baseline",
            "rest resting relax relaxed idle",
            "zero",
            "low easy one",
            "medium med mid moderate two",
            "high hard difficult diff three",
            "four",
        )
    )
    for word in words.split()
}


def bids_files(folder: Path) -> list[Path]:
    """The EEG recordings of a data set, a subject or a session. Derivatives are not among them."""
    found = (file for place in _FOLDERS for file in folder.glob(f"{place}sub-*_eeg.*"))
    return sorted(file for file in found if file.suffix.lower() in _ENDINGS and entities(file))


def is_bids(path: Path) -> bool:
    """Whether the path is the folder of a data set, a subject or a session."""
    if not path.is_dir():
        return False
    return (path / _DESCRIPTION).exists() or bool(bids_files(path))


def bids_blocks(
    folder: Path,
    options: ReadOptions,
    rules: MarkerRules = _NO_RULES,
    by: LevelSource | None = None,
) -> list[Block]:
    """Blocks from the lowest level to the highest, as far as `rules` or the levels' names tell.

    Without `by`, a task's events give its levels if the rules name them, if they mark blocks, if
    it is the only task, or if `workload export` wrote them. Otherwise the task is the level.
    """
    rules = replace(rules, heeds_ends=True)
    tasks = defaultdict(list)
    for file in _present(folder):
        tasks[(entities(file) or {}).get("task", "task")].append(_open(file, options))
    events = {m.label for each in tasks.values() for rec in each for m in rec.markers}
    rules.check_each_matches(events | set(tasks))
    prefer_events = len(tasks) == 1 or _is_our_export(folder)
    blocks, from_events = [], []
    for task, recordings in tasks.items():
        if (by or _source(recordings, rules, prefer_events)) == "events":
            from_events.append(task)
            for note in rules.end_notes(m for each in recordings for m in each.markers):
                logger.warning("%s, task %s: %s", folder, task, note)
            found = [block for each in recordings for block in _event_blocks(each, rules)]
        elif not rules.ignores(task) and (level := rules.level_of(task)):
            found = [Block(*_whose(each.path), 0.0, each.duration, level) for each in recordings]
        else:
            continue
        starts = {_whose(each.path)[0]: each.start_time for each in recordings}
        blocks += [
            replace(b, written=_relative(b.file, folder), started=starts[b.file]) for b in found
        ]
    if not blocks:
        raise WorkloadError(
            f"No event or task in {folder} gives a level. Its tasks are {', '.join(tasks)}: "
            "try workload manifest FOLDER --by task"
        )
    blocks = _with_runs_settled(blocks)
    rows = _manifest_rows({block.file for block in blocks})
    if not rules.levels and all((block.file, round(block.start, 6)) in rows for block in blocks):
        return sorted(blocks, key=lambda block: rows[block.file, round(block.start, 6)])
    order = _level_order(blocks, rules)
    for note in label_notes(order):
        logger.warning("%s: %s", folder, note)
    if by is None and not rules.levels:
        _say_what_was_chosen(folder, order, from_events, len(tasks))
    return sorted(blocks, key=lambda block: order.index(block.level))


def _manifest_rows(files: set[Path]) -> dict[tuple[Path, float], int]:
    """By file and start. The rows' order is that of the levels, and of a run's files."""
    rows = {}
    for file in files:
        with suppress(OSError, ValueError, KeyError, TypeError):
            for start, row in json.loads(file.with_suffix(".json").read_bytes())[MANIFEST_ROWS]:
                rows[file, round(start, 6)] = int(row)
    return rows


def _is_our_export(folder: Path) -> bool:
    description = folder / _DESCRIPTION
    return description.is_file() and PROGRAM.encode() in read_head(description, 2**16)


def _present(folder: Path) -> list[Path]:
    files = bids_files(folder)
    absent = [file for file in files if not file.exists()]
    if absent:
        names = first_few([file.name for file in absent], 3)
        message = f"{folder} has only links for {names}. Fetch them, as with `datalad get`."
        if len(absent) == len(files):
            raise WorkloadError(message)
        logger.warning("%s Recordings left out: %d of %d.", message, len(absent), len(files))
    if not files:
        raise WorkloadError(
            f"{folder} is a BIDS folder with no EEG, such as sub-01/eeg/sub-01_task-rest_eeg.edf."
        )
    return [file for file in files if file not in absent]


def _open(file: Path, options: ReadOptions) -> Recording:
    """Open a recording. Levels depend on events.tsv, so a fault in it is an error here."""
    recording = open_recording(file, options)
    for note in (note for note in recording.notes if note.startswith(UNFIT_TABLE)):
        logger.warning("%s: %s", file.name, note)
    try:
        started = acquired_at(file, options.encoding)
    except WorkloadError as error:
        logger.warning("%s Until then the order of the files is unknown.", error)
        started = None
    if table := find_sidecar(file, "events"):
        events, notes = read_events(table, options.encoding)
        for note in notes:
            logger.warning("%s: %s", file.name, note)
        kept = tuple(as_moment(e, recording.sfreq) for e in events if not is_break(e))
        recording = with_triggers(replace(recording, markers=kept or recording.markers), options)
    inside = markers_within(recording.markers, recording.duration)
    if outside := len(recording.markers) - len(inside):
        logger.warning("%s: events that lie outside the EEG are left out: %d.", file.name, outside)

    def read(start: int, stop: int) -> Floats:  # so that a large data set is not all held open
        return open_recording(file, options).read(start, stop)

    return replace(recording, path=file, markers=inside, read=read, start_time=started)


def _source(
    recordings: Sequence[Recording], rules: MarkerRules, prefer_events: bool
) -> LevelSource:
    labels = {m.label for each in recordings for m in each.markers if not rules.skips(m)}
    if rules.levels:
        return "events" if any(map(rules.names, labels)) else "task"
    if prefer_events:
        return "events" if labels else "task"
    lengths = [pair for recording in recordings for pair in _event_lengths(recording, rules)]
    long = [(label, seconds) for label, seconds in lengths if seconds >= _SHORTEST_BLOCK_SECONDS]
    mostly_long = 2 * sum(seconds for _, seconds in long) > sum(seconds for _, seconds in lengths)
    return "events" if mostly_long and len({label for label, _ in long}) > 1 else "task"


def _event_lengths(recording: Recording, rules: MarkerRules) -> list[tuple[str, float]]:
    """Each event's label and its length: its duration, or else the time until the next event."""
    events = [m for m in _without_trials(recording.markers) if not rules.skips(m)]
    ends = [*(event.onset for event in events), recording.duration][1:]
    return [(m.label, m.duration or end - m.onset) for m, end in zip(events, ends, strict=True)]


def _without_trials(events: Sequence[Marker]) -> tuple[Marker, ...]:
    """Drop the short events (trials) that begin inside a block."""
    blocks = [event for event in events if event.duration >= _SHORTEST_BLOCK_SECONDS]
    spans = [(m.onset, m.onset + m.duration) for m in blocks if not _NO_RULES.skips(m)]
    return tuple(
        event
        for event in events
        if event in blocks or not any(start <= event.onset < end for start, end in spans)
    )


def _event_blocks(recording: Recording, rules: MarkerRules) -> list[Block]:
    events = tuple(event for event in recording.markers if not rules.skips(event))
    if not any(rules.names(m.label) and m.duration < _SHORTEST_BLOCK_SECONDS for m in events):
        events = _without_trials(events)
    _, person, run = _whose(recording.path)
    blocks = marker_blocks(replace(recording, markers=events), person, run, rules)
    if not blocks:
        logger.warning("%s is left out, since no event in it gives a level.", recording.path.name)
    values: dict[float, dict[str, float]] = defaultdict(dict)
    for marker in recording.markers:
        if marker.value is not None and marker.duration:  # a manifest's value spans its block
            values[round(marker.onset, 6)][marker.label] = marker.value
    return [replace(block, values=values[round(block.start, 6)]) for block in blocks]


def _whose(file: Path) -> tuple[Path, str, str]:
    """A recording's full path, person and run. Where there are no sessions, BIDS runs serve."""
    pairs = entities(file) or {}
    run = f"ses-{pairs['ses']}" if "ses" in pairs else f"run-{pairs.get('run', '')}"
    return file.parent.resolve() / file.name, f"sub-{pairs['sub']}", run


def _with_runs_settled(blocks: Sequence[Block]) -> list[Block]:
    """Give run-1 and run-01 one name, and put the files that have no run index into a run.

    Such a file joins its subject's first run. If it is a baseline, it serves each run without one.
    """
    names: dict[str, dict[str, str]] = defaultdict(dict)

    def index_of(block: Block) -> str:
        return block.run.removeprefix("run-").zfill(12)

    numbered = [b for b in blocks if b.run.startswith("run-") and b.run != _NO_RUN]
    for block in sorted(numbered, key=index_of):
        names[block.person].setdefault(index_of(block), block.run)
    rested = {(b.person, names[b.person][index_of(b)]) for b in numbered if b.level == BASELINE}
    settled = []
    for block in blocks:
        runs = list(names[block.person].values()) or ["run-1"]
        if block.run != _NO_RUN:
            runs = [names[block.person].get(index_of(block), block.run)]
        elif block.level == BASELINE:
            runs = [run for run in runs if (block.person, run) not in rested] or runs[:1]
        else:
            runs = runs[:1]
        settled += [replace(block, run=run) for run in runs]
    return settled


def _relative(file: Path, folder: Path) -> str:
    root = folder.resolve()
    return (file.relative_to(root) if file.is_relative_to(root) else file).as_posix()


def _level_order(blocks: Sequence[Block], rules: MarkerRules) -> list[str]:
    levels = [level for level in dict.fromkeys(b.level for b in blocks) if level != BASELINE]
    if rules.levels:
        return [BASELINE, *(level for _, level in rules.levels)]
    ranks = {level: rank for level in levels if (rank := _rank(level)) is not None}
    if len(ranks) == len(levels):
        return [BASELINE, *sorted(levels, key=ranks.__getitem__)]
    return [BASELINE, *sorted(levels, key=lambda level: ranks.get(level) != _RANKS["rest"])]


def _rank(level: str) -> int | None:
    """A level's place on the scale, from a name such as easy, MATBdiff, twoBACK or 3back."""
    words = re.findall(r"[A-Z]{2,}|[A-Z]?[a-z]+|\d{1,3}", re.sub(r"(?i)back\b", "", level))
    known = [_RANKS[word.lower()] for word in words if word.lower() in _RANKS]
    numbers = [_RANKS["zero"] + int(word) for word in words if word.isdecimal()]
    return next(iter(known + numbers), None)


def _say_what_was_chosen(
    folder: Path, order: Sequence[str], from_events: Sequence[str], n_tasks: int
) -> None:
    source = "events" if from_events else "task names"
    if 0 < len(from_events) < n_tasks:
        source = f"events of {', '.join(from_events)} and the other tasks' names"
    logger.warning(
        "%s: the %s give the levels, lowest first: %s. To choose otherwise, see --by and --level "
        "of `workload manifest`.",
        *(folder, source, first_few(order[1:]) or BASELINE),
    )
