"""`workload score`."""

import json
import sys
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from models.errors import WorkloadError
from monitor.cli.options import Json, option, with_read_options
from monitor.cli.progress import progress_bar
from monitor.printing import print_warnings, printable
from monitor.settings.fields import Group

if TYPE_CHECKING:
    from calibration.recording import ReadOptions
    from models.reading import Reading


@with_read_options()
def score(
    read: "ReadOptions",
    model: Annotated[Path, option(Group.MONITORING, "FILE", "The model file.")],
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="A recording, or a folder that --record wrote."),
    ] = None,
    manifest: Annotated[
        Path | None, option(Group.MONITORING, "FILE", "Score each file that this manifest names.")
    ] = None,
    baseline: Annotated[
        list[str] | None,
        option(Group.MONITORING, "START:END", "Seconds of rest to refer to. May be repeated."),
    ] = None,
    baseline_seconds: Annotated[
        float,
        option(
            Group.MONITORING, "N", "Without --baseline, rest is the first so many seconds.", min=0
        ),
    ] = 30.0,
    policy: Annotated[
        Path | None,
        option(Group.MONITORING, "FILE", "Replay this settings file's automation policy."),
    ] = None,
    operator: Annotated[str, option(Group.OUTPUT, "ID", "The readings' operator ID.")] = "default",
    as_json: Json = False,
) -> None:
    """Give the readings for a recording, as fast as possible."""
    from calibration import scoring
    from calibration.manifest import read_manifest
    from calibration.readers import open_parts
    from models.model_file import load_model

    if (file is None) == (manifest is None):
        raise WorkloadError("Name either one FILE or a --manifest to score.")
    if manifest and baseline:
        raise WorkloadError("With --manifest its baseline rows give the rest. Drop --baseline.")
    loaded = load_model(model)
    rules = None
    if policy:
        from monitor.automation import replay
        from monitor.settings import load_policy

        rules = load_policy(policy)

    names: dict[Path, str] = {}
    duration = 0.0
    if manifest:
        listed = read_manifest(manifest, read, labelled=False)
        names = {block.file: block.written or str(block.file) for block in listed.blocks}
        scored = scoring.score_manifest(listed, loaded)
    elif file:
        parts = open_parts(file, read)
        print_warnings(note for part in parts for note in part.notes)
        duration = sum(part.duration for part in parts)
        spans = [_span(text) for text in baseline or []]
        readings = scoring.score(parts, loaded, baselines=spans, baseline_seconds=baseline_seconds)
        scored = ((file, reading) for reading in readings)

    statuses: Counter[str] = Counter()
    with progress_bar(shown=not sys.stdout.isatty()) as progress:

        def shown(pairs: "Iterator[tuple[Path, Reading]]", done: int) -> "Iterator[Reading]":
            for path, reading in pairs:
                statuses[reading.status] += 1
                progress("Scoring", done / len(names) if names else reading.elapsed / duration)
                extra = {"file": names[path]} if names else {}
                message = {**reading.to_dict(), "operator": operator, **extra}
                print(json.dumps(message) if as_json else _line(reading, names.get(path)))
                yield reading

        for done, (path, pairs) in enumerate(groupby(scored, lambda pair: pair[0])):
            if rules is None:
                for _ in shown(pairs, done):
                    pass
                continue
            summary = replay(rules, shown(pairs, done), loaded.levels)
            if as_json:
                print(json.dumps({"file": str(path), **summary.to_dict()}), file=sys.stderr)
            else:
                print(summary.text())
    if not statuses["ok"]:
        print_warnings([_why_no_level(statuses)])


def _span(text: str) -> tuple[float, float]:
    try:
        start, end = map(float, text.split(":"))
    except ValueError as error:
        raise WorkloadError(
            f"--baseline {text!r} is not START:END. Give seconds, such as --baseline 0:30."
        ) from error
    return start, end


def _line(reading: "Reading", file: str | None) -> str:
    cells = [*([file] if file else []), f"{reading.elapsed:8.1f} s"]
    if reading.probabilities is None:
        cells.append(f"{reading.status}: {reading.reason}")
    else:
        width = max(map(len, reading.probabilities))
        cells += [f"{reading.level:<{width}}", f"index {reading.index:.2f}"]
        cells += [f"p({level}) {p:.2f}" for level, p in reading.probabilities.items()]
    if reading.bad_channels:
        cells.append(f"bad: {', '.join(reading.bad_channels)}")
    return printable("  ".join(cells))


def _why_no_level(statuses: Counter[str]) -> str:
    if statuses["poor_signal"] > statuses["baseline"]:
        return (
            "No window got a level: the signal is poor throughout. Check it with workload inspect."
        )
    if statuses:
        return "No window got a level: the baseline took the whole recording. Try --baseline 0:10."
    return "No window got a level: the recording is shorter than one window."
