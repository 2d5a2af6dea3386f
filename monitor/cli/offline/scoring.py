"""`workload score`."""

import io
import json
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import models
from models.errors import WorkloadError
from monitor.cli.options import Json, NoModel, PolicyFile, Read, option, switch, with_read_options
from monitor.cli.progress import progress_bar
from monitor.printing import print_json, print_warnings, printable, results
from monitor.settings.fields import FLAGS, Group

if TYPE_CHECKING:
    from calibration.experiment.aid import AidedReplay
    from calibration.recording import Marker
    from models.automation import Replay

Summariser = Callable[[Iterator["models.Reading"], list["Marker"]], "Replay | AidedReplay"]
Scored = Iterator[tuple[Path, "models.Reading"]]
Printer = Callable[["models.Reading", dict[str, str]], None]  # also takes its operator and file


def _aid_flag(name: str) -> object:
    facts = FLAGS[name].metadata
    return option(Group.AID, facts["metavar"], facts["help"])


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
    aid: Annotated[str | None, _aid_flag("aid")] = None,
    aid_for: Annotated[list[str] | None, _aid_flag("aid_for")] = None,
    aid_seed: Annotated[int | None, _aid_flag("aid_seed")] = None,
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
    from calibration.recording import Marker
    from calibration.recording.recording import markers_through

    if (file is None) == (manifest is None):
        raise WorkloadError("Name either one FILE or a --manifest to score.")
    if manifest and baseline:
        raise WorkloadError("With --manifest its baseline rows give the rest. Drop --baseline.")
    if as_json and as_csv:
        raise WorkloadError("Choose either --json or --csv.")
    loaded = _load_model(model, no_model, file)
    aid_flags = {"aid": aid, "aid_for": aid_for or None, "aid_seed": aid_seed}
    summarise = _policy_replay(policy, aid_flags, loaded, file)

    names: dict[Path, str] = {}
    markers: defaultdict[Path, list[Marker]] = defaultdict(list)
    duration = 0.0
    if manifest:
        listed = read_manifest(manifest, read, labelled=False)
        names = {block.file: block.written or str(block.file) for block in listed.blocks}
        for row in (block for block in listed.blocks if block.level):
            markers[row.file].append(Marker(row.start, row.end - row.start, row.level, "condition"))
        scored = scoring.score_manifest(listed, loaded)
    elif file:
        parts = open_parts(file, read)
        print_warnings(note for part in parts for note in part.notes)
        duration = sum(part.duration for part in parts)
        if summarise:
            markers[file] = markers_through(scoring.usable_parts(parts, loaded, lambda _: None))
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
            readings = shown(pairs, done)
            if summarise is None:
                for _ in readings:
                    pass
                continue
            summary = summarise(readings, markers[path])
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


def _policy_replay(
    path: Path | None,
    aid_flags: dict[str, Any],
    model: "models.Model | None",
    recording: Path | None,
) -> Summariser | None:
    """Reads the settings and each partner now, so that a mistake shows before any scoring."""
    if path is None:
        if any(flag is not None for flag in aid_flags.values()):
            raise WorkloadError("The aid is replayed beside a policy. Add --policy FILE.")
        return None
    if model is None and aid_flags["aid"] in (None, "adaptive") and not aid_flags["aid_for"]:
        raise WorkloadError("A policy acts on a model's index. Give --model, or drop --policy.")
    from calibration.experiment.aid import load_plan, replay_with_aid
    from calibration.recording.provenance import Provenance, read_provenance
    from models.automation import replay
    from monitor.settings.loading import load_aid_settings, load_policy

    origin = Provenance()
    with suppress(WorkloadError):  # the readers name a damaged description
        origin = read_provenance(recording) if recording else origin
    policy, aid = load_policy(path, recorded=origin.policy), load_aid_settings(path, aid_flags)
    conditions = origin.settings.get("conditions", ())
    plan = load_plan(
        aid.aid, aid.aid_for, aid.aid_seed, has_model=model is not None, conditions=conditions
    )

    def summarise(
        readings: "Iterator[models.Reading]", markers: "list[Marker]"
    ) -> "Replay | AidedReplay":
        if model and not plan.is_experiment:
            return replay(policy, readings, model.levels, model)
        summary = replay_with_aid(policy, plan, readings, markers, model)
        print_warnings(summary.warnings)
        return summary

    return summarise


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
