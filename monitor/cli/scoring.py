"""`workload score`."""

import io
import json
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import models
from models.errors import WorkloadError
from monitor.cli.options import Json, NoModel, PolicyFile, Read, option, switch, with_read_options
from monitor.cli.progress import progress_bar
from monitor.printing import print_json, print_warnings, printable, results
from monitor.settings.fields import Group

if TYPE_CHECKING:
    from models.automation import Policy

Scored = Iterator[tuple[Path, "models.Reading"]]
Printer = Callable[["models.Reading", dict[str, str]], None]  # also takes its operator and file


@with_read_options()
def score(
    read: Read,
    model: Annotated[
        Path | None, option(Group.MONITORING, "FILE", "The model. A recorded folder has its own.")
    ] = None,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="A recording, or a folder that --record wrote."),
    ] = None,
    manifest: Annotated[
        Path | None, option(Group.MONITORING, "FILE", "Score each file that this manifest names.")
    ] = None,
    no_model: NoModel = False,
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
    policy: PolicyFile = None,
    operator: Annotated[str, option(Group.OUTPUT, "ID", "The readings' operator ID.")] = "default",
    as_json: Json = False,
    as_csv: Annotated[
        bool, switch(Group.OUTPUT, "--csv", "Print a table, and nothing else, on stdout.")
    ] = False,
) -> None:
    """Give the readings for a recording, as fast as possible."""
    from calibration import scoring
    from calibration.manifest import read_manifest
    from calibration.readers import open_parts

    if (file is None) == (manifest is None):
        raise WorkloadError("Name either one FILE or a --manifest to score.")
    if manifest and baseline:
        raise WorkloadError("With --manifest its baseline rows give the rest. Drop --baseline.")
    if as_json and as_csv:
        raise WorkloadError("Choose either --json or --csv.")
    loaded = _load_model(model, no_model, file)
    rules = _load_policy(policy, loaded)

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

    show: Printer = _print_json if as_json else _print_line
    if as_csv:
        show = _csv_printer(
            loaded.levels if loaded else (), [operator, *names.values()], bool(names)
        )
    statuses: Counter[str] = Counter()
    with progress_bar(shown=not results().isatty()) as progress:

        def shown(pairs: Scored, done: int) -> Iterator["models.Reading"]:
            for path, reading in pairs:
                statuses[reading.status] += 1
                progress("Scoring", done / len(names) if names else reading.elapsed / duration)
                show(reading, {"operator": operator, **({"file": names[path]} if names else {})})
                yield reading

        for done, (path, pairs) in enumerate(groupby(scored, lambda pair: pair[0])):
            if rules is None or loaded is None:
                for _ in shown(pairs, done):
                    pass
                continue
            from models.automation import replay

            summary = replay(rules, shown(pairs, done), loaded.levels, loaded)
            if as_json:
                print(json.dumps({"file": str(path), **summary.to_dict()}), file=sys.stderr)
            else:
                print(summary.text(), file=sys.stderr if as_csv else sys.stdout)
    if not (statuses["ok"] or statuses["no_model"]):
        print_warnings([_why_no_level(statuses)])


def _load_model(path: Path | None, no_model: bool, recording: Path | None) -> "models.Model | None":
    if path and no_model:
        raise WorkloadError("--model and --no-model contradict each other. Drop one.")
    if path or no_model:
        return models.load_model(path) if path else None
    from calibration.recording.provenance import Provenance, read_provenance

    origin = read_provenance(recording) if recording else Provenance()
    if origin.model:
        return models.load_model(origin.model)
    if origin.version and not origin.model_id:  # it was recorded with no model
        return None
    raise WorkloadError("Name the model with --model, or ask for the measures with --no-model.")


def _load_policy(path: Path | None, model: "models.Model | None") -> "Policy | None":
    if path is None:
        return None
    if model is None:
        raise WorkloadError("A policy acts on a model's index. Give --model, or drop --policy.")
    from monitor.settings import load_policy

    return load_policy(path)


def _print_json(reading: "models.Reading", labels: dict[str, str]) -> None:
    print_json({**reading.to_dict(), "measures": reading.measures, **labels})


def _csv_printer(levels: Sequence[str], labels: Sequence[str], with_file: bool) -> Printer:
    """The header waits for the first reading, so that an error leaves no half table."""
    from calibration.scoring import table

    names = table.level_names(levels)
    columns = ["operator", *table.reading_columns(names), *["file"] * with_file]
    is_ascii = all(text.isascii() for text in (*levels, *labels))
    header = ("" if is_ascii else table.BYTE_ORDER_MARK) + table.csv_header(columns)
    if isinstance(output := results(), io.TextIOWrapper):
        output.reconfigure(encoding="utf-8", errors="replace")

    def show(reading: "models.Reading", labels: dict[str, str]) -> None:
        nonlocal header
        output.write(header + table.csv_line(table.reading_row(reading, names) | labels, columns))
        header = ""

    return show


def _span(text: str) -> tuple[float, float]:
    try:
        start, end = map(float, text.split(":"))
    except ValueError as error:
        raise WorkloadError(
            f"--baseline {text!r} is not START:END. Give seconds, such as --baseline 0:30."
        ) from error
    return start, end


def _print_line(reading: "models.Reading", labels: dict[str, str]) -> None:
    cells = [*filter(None, [labels.get("file")]), f"{reading.elapsed:8.1f} s"]
    if reading.status == "no_model":
        measures = (reading.measures or {}).items()
        cells += [f"{name} {value:.3g}" for name, value in measures if value is not None]
    elif reading.probabilities is None:
        cells.append(f"{reading.status}: {reading.reason}")
    else:
        width = max(map(len, reading.probabilities))
        cells += [f"{reading.level:<{width}}", f"index {reading.index:.2f}"]
        cells += [f"p({level}) {p:.2f}" for level, p in reading.probabilities.items()]
    if reading.warnings:
        cells.append(f"warning: {', '.join(reading.warnings)}")
    if reading.bad_channels:
        cells.append(f"bad: {', '.join(reading.bad_channels)}")
    print(printable("  ".join(cells)))


def _why_no_level(statuses: Counter[str]) -> str:
    if statuses["poor_signal"] > statuses["baseline"]:
        return (
            "No window got a level: the signal is poor throughout. Check it with workload inspect."
        )
    if statuses:
        return "No window got a level: the baseline took the whole recording. Try --baseline 0:10."
    return "No window got a level: the recording is shorter than one window."
