"""From the paths that the user gave to one job for each recording and model."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from calibration.analysis.inputs.columns import further_columns
from calibration.analysis.inputs.designs import apply_designs
from calibration.analysis.inputs.exported import (
    by_session,
    exported_exclusions,
    groups_and_days,
    origin_of,
    own_facts,
)
from calibration.analysis.inputs.jobs import Choices, Job, Plan
from calibration.analysis.inputs.participants import Excluded
from calibration.experiment.design.days import named_day
from calibration.experiment.design.folder import STUDY_FILE
from calibration.manifest import BASELINE, Block, Manifest, check_overlaps, read_manifest
from calibration.manifest.bids import bids_blocks, bids_files, is_bids
from calibration.manifest.block import RunKey, by_file, run_of
from calibration.manifest.from_markers import person_of
from calibration.manifest.table import is_manifest
from calibration.readers.formats import is_one_recording
from calibration.recording import ReadOptions
from calibration.recording.folders import is_calibration, recorded_folders
from calibration.recording.writer import list_parts
from models.errors import WorkloadError
from models.wording import first_few


def plan_study(inputs: Sequence[Path | Manifest], choices: Choices) -> Plan:
    """The jobs for manifests, BIDS folders and recordings, with what is left out of them."""
    plan = Plan(rules=choices.rules)
    paths = [each for each in inputs if isinstance(each, Path)]
    listed = [block for each in inputs if isinstance(each, Manifest) for block in each.blocks]
    marked: dict[Path, Path] = {}
    for path in {path.resolve(): path for path in paths}.values():
        if not path.exists():
            raise WorkloadError(f"{path} does not exist. Name a manifest or a recorded folder.")
        if _is_bids_data_set(path):
            rows = Manifest(tuple(_bids_rows(path, choices, plan)))
            listed += rows.blocks
            plan.eye_rows += rows.eye_blocks
        elif _is_manifest(path, choices.options):
            listed += _manifest_rows(path, choices, plan)
        else:
            marked |= {found.resolve(): found for found in _recordings_in(path, plan)}
    uses_markers = marked or any(map(_is_bids_data_set, paths))
    if not uses_markers and (choices.rules.levels or choices.rules.ignored):
        raise WorkloadError(
            "--level and --ignore choose among markers, but a manifest's level column gives its "
            "conditions. Drop them, or edit the manifest."
        )
    files = by_file(listed)
    for resolved, path in marked.items():
        if resolved in files or any(part in files for part in list_parts(resolved)):
            raise WorkloadError(
                f"{path} is also in a manifest, so it would count twice. Name one or the other."
            )
    listed = [replace(block, person=plan.people.names.of(block.person)) for block in listed]
    plan.jobs += _listed_jobs(listed, choices)
    plan.jobs += apply_designs(_marked_jobs(list(marked.values()), choices, plan), plan)
    plan.warnings += plan.people.names.notes()
    return plan


def _bids_rows(path: Path, choices: Choices, plan: Plan) -> list[Block]:
    """A data set's blocks. Sessions that were exported from recordings become jobs instead."""
    people = plan.people
    try:
        groups, days = groups_and_days(path)
    except WorkloadError as error:
        groups, days = {}, {}
        plan.warnings.append(f"{error} Until then the groups and days are not known.")
    people.groups |= {people.names.of(person): group for person, group in groups.items()}
    people.days |= {(people.names.of(person), run): day for (person, run), day in days.items()}
    sessions = by_session([file.absolute() for file in bids_files(path)])
    sources = {folder: own_facts(files[0]).get("Source") for folder, files in sessions.items()}
    if "recording" not in sources.values():
        return bids_blocks(path, choices.options, choices.rules)
    blocks = []
    for folder, files in sessions.items():
        name = (
            (path / folder.relative_to(path.absolute())).as_posix()
            if folder.is_relative_to(path.absolute())
            else path.as_posix()
        )
        if sources[folder] == "calibration":
            plan.left_out.append(f"{name} is left out, since it is a calibration.")
        elif sources[folder] != "recording":
            blocks += bids_blocks(folder, choices.options, choices.rules)
        else:
            run = people.names.of(folder.parent.name), folder.name
            excluded = exported_exclusions(files[0])
            people.excluded += [Excluded(*run, start, reason) for start, reason in excluded]
            own = tuple((start, why, None) for start, why in excluded if start is not None)
            if len(own) == len(excluded):
                model, origin = _chosen(None, choices), origin_of(files[0])
                plan.jobs.append(Job(folder, name, (run,), model, origin, None, tuple(files), own))
    return blocks


def _is_bids_data_set(path: Path) -> bool:
    """Not LabRecorder's folder: it has BIDS file names, but raw markers in XDF files."""
    return is_bids(path) and {file.suffix.lower() for file in bids_files(path)} != {".xdf"}


def _is_manifest(path: Path, options: ReadOptions) -> bool:
    try:
        return path.is_file() and is_manifest(path, options.encoding)
    except WorkloadError:
        return False  # a damaged recording, whose job says what is wrong with it


def _manifest_rows(path: Path, choices: Choices, plan: Plan) -> list[Block]:
    manifest = read_manifest(path, choices.options, labelled=False)
    blocks = manifest.blocks
    plan.eye_rows += manifest.eye_blocks
    if unlabelled := [str(block.row) for block in blocks if not block.level]:
        plan.left_out.append(
            f"{path}: rows with no level are only in blocks.csv: {first_few(unlabelled)}."
        )
    check_overlaps([block for block in blocks if block.level], path)
    uses_own_models = not (choices.model or choices.no_model)
    for block in blocks:
        if uses_own_models and block.model and not block.model.is_file():
            raise WorkloadError(
                f"{path}, row {block.row}: the model {block.model} does not exist. Give its path "
                "from the manifest's folder, or leave the cell empty."
            )
    columns = further_columns(path, blocks, choices.options.encoding, plan.people.names.of)
    plan.people.days |= columns.days
    plan.people.groups |= columns.groups
    plan.values |= columns.values
    plan.left_out += columns.notes
    return list(blocks)


def _recordings_in(path: Path, plan: Plan) -> list[Path]:
    """A file itself. For a folder, the recorded folders in it, or else its XDF files."""
    if not path.is_dir() or is_one_recording(path):
        return [path]
    folders = recorded_folders(path)
    sessions = [str(folder) for folder in folders if is_calibration(folder)]
    if sessions and not (path / STUDY_FILE).is_file():  # a study keeps its sessions by design
        why = "since models are trained on them"
        plan.left_out.append(f"Calibration sessions are left out, {why}: {first_few(sessions)}.")
    folders = [folder for folder in folders if str(folder) not in sessions]
    files = sorted(path.rglob("*.xdf"))
    unused = files if folders else [f for f in files if re.search(r"_old\d+$", f.stem)]
    if unused:
        why = "they may repeat the recorded folders" if folders else "LabRecorder set them aside"
        plan.left_out.append(
            f"These files are left out, since {why}: {first_few(f.name for f in unused)}. "
            "Name any that should count."
        )
    if found := folders or [file for file in files if file not in unused]:
        return found
    raise WorkloadError(
        f"{path} holds no folder that --record wrote for a run, and no XDF file. Name the "
        "recordings in it, or a manifest."
    )


def _listed_jobs(blocks: Sequence[Block], choices: Choices) -> Iterator[Job]:
    named: dict[RunKey, set[Path]] = defaultdict(set)
    rests: dict[RunKey, list[Block]] = defaultdict(list)
    for block in blocks:
        named[run_of(block)].update([block.model] if block.model else [])
        rests[run_of(block)] += [block] if block.level == BASELINE else []
    for (person, run), models in named.items():
        if len(models) > 1 and not (choices.model or choices.no_model):
            raise WorkloadError(
                f"Run {run} of {person} has several models: {first_few(sorted(models))}. "
                "Give each run one."
            )
    for file, own in by_file(blocks).items():
        origin = origin_of(file)
        by_model: dict[Path | None, list[RunKey]] = defaultdict(list)
        for run_key in dict.fromkeys(map(run_of, own)):
            model = next(iter(named[run_key]), origin.model)
            by_model[_chosen(model, choices)].append(run_key)
        for model, runs in by_model.items():
            elsewhere = [rest for key in runs for rest in rests[key] if rest.file != file]
            rows = Manifest((*own, *elsewhere), choices.options)
            yield Job(file, own[0].written or str(file), tuple(runs), model, origin, rows)


def _marked_jobs(paths: Sequence[Path], choices: Choices, plan: Plan) -> list[Job]:
    jobs, unnamed = [], []
    stand_ins = _stand_in_people(paths)
    for path in paths:
        try:
            origin = origin_of(path)
        except WorkloadError as error:
            plan.warnings.append(f"{path} is left out. {error}")
            continue
        name = path.resolve().name if path.is_dir() else path.stem
        if re.fullmatch(r"day-\d+/run-\d+", later := f"{path.resolve().parent.name}/{name}"):
            name = later
        person = person_of(path)
        if person is None:
            person = stand_ins[path]
            unnamed.append(person)
        person, model = plan.people.names.of(person), _chosen(origin.model, choices)
        if origin.model_id and model is None and not choices.no_model:
            plan.left_out.append(
                f"{path} has no copy of its model {origin.model_id}, so it gives only the "
                "measures. Name the model with --model."
            )
        jobs.append(Job(path.absolute(), path.as_posix(), ((person, name),), model, origin))
    if unnamed and len(paths) > 1:
        plan.warnings.append(
            f"These recordings do not say whose they are, so each name counts as a person: "
            f"{first_few(unnamed)}. If two are of one person, the intervals are "
            "too narrow. Record with --person, or name the people in a manifest."
        )
    jobs = _with_distinct_runs(jobs)
    plan.people.named_days |= {j.runs[0]: day for j in jobs if (day := named_day(Path(j.name)))}
    return jobs


def _stand_in_people(paths: Sequence[Path]) -> dict[Path, str]:
    """An ID for recordings that have none: the file's name, or its path if that is not unique."""
    owners = {path: _owner(path) for path in paths}
    counts = Counter(owner.name for owner in set(owners.values()))
    return {
        path: owner.name if owner.name and counts[owner.name] == 1 else owner.as_posix()
        for path, owner in owners.items()
    }


def _owner(path: Path) -> Path:
    """Later runs that `--record` put inside a folder are of the same person."""
    if path.is_file():
        return path.with_suffix("")
    return path.parent if re.fullmatch(r"run-\d+", path.name) else path


def _with_distinct_runs(jobs: list[Job]) -> list[Job]:
    """Name a run by its path where one person has two runs of the same name."""
    counts = Counter(job.runs[0] for job in jobs)
    return [
        job if counts[job.runs[0]] == 1 else replace(job, runs=((job.runs[0][0], job.name),))
        for job in jobs
    ]


def _chosen(own: Path | None, choices: Choices) -> Path | None:
    model = None if choices.no_model else choices.model or own
    return model.absolute() if model else None  # a worker may start in another folder
