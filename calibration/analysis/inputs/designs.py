"""Days, groups, orders and exclusions, from a study folder or a manifest's further columns."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from calibration.analysis.blocks import RATINGS
from calibration.analysis.inputs.jobs import Job, Plan
from calibration.analysis.inputs.participants import Excluded
from calibration.experiment.design.folder import STUDY_FILE, Run, StudyFolder
from calibration.experiment.design.study_file import Design, Exclusion
from calibration.manifest import Block
from calibration.manifest.table import read_cells
from calibration.recording.numerals import parse_number
from models.errors import WorkloadError


def apply_designs(jobs: Sequence[Job], plan: Plan) -> list[Job]:
    """The jobs that no study.toml above them excludes. What it says of them goes in the plan."""
    by_root = defaultdict(list)
    for job in jobs:
        folder = job.path.resolve()
        above = (place for place in (folder, *folder.parents) if (place / STUDY_FILE).is_file())
        by_root[next(above, None)].append(job)
    return [
        job
        for root, own in by_root.items()
        for job in (own if root is None else _apply(StudyFolder(root), own, plan))
    ]


def _apply(study: StudyFolder, jobs: Sequence[Job], plan: Plan) -> list[Job]:
    design, people = study.design, plan.people
    plan.conditions += design.condition_names
    plan.rules = replace(
        plan.rules,
        levels=plan.rules.levels or design.rules.levels,
        ignored=(*plan.rules.ignored, *design.rules.ignored),
    )
    runs = {run.folder.resolve(): run for run in study.runs()}
    known = {(run.person.casefold(), name) for run in runs.values() for name in (None, run.name)}
    for each in design.excluded:
        if each.run and (each.person.casefold(), each.run) not in known:
            plan.warnings.append(
                f"{each.person} has no run {each.run!r}, which {STUDY_FILE} excludes."
            )
    kept = []
    for job in jobs:
        if (run := runs.get(job.path.resolve())) is None:
            kept.append(job)
            continue
        person, name = job.runs[0]
        excluded = [
            Excluded(person, each.run and name, each.start, each.reason, each.condition)
            for each in exclusions_of(run, design)
        ]
        people.excluded += [each for each in excluded if each not in people.excluded]
        blocks = tuple((each.start, each.reason) for each in excluded if each.start is not None)
        if len(blocks) < len(excluded):
            continue
        kept.append(replace(job, excluded=blocks))
        people.days[person, name] = day = str(run.day)
        if participant := design.participant(run.person):
            if participant.group:
                people.groups[person] = participant.group
            if order := participant.order_on(run.day):
                people.orders[person, day] = order
    return kept


def exclusions_of(run: Run, design: Design) -> list[Exclusion]:
    """The exclusions of the run, of its blocks and of its person."""
    own = (each for each in design.excluded if each.person.casefold() == run.person.casefold())
    return [each for each in own if each.run in (None, run.name)]


def note_columns(path: Path, blocks: Sequence[Block], encoding: str | None, plan: Plan) -> None:
    """Take a manifest's optional columns `day`, `group` and the ratings into the plan."""
    rows, people = read_cells(path, encoding), plan.people
    for block in blocks:
        cells, where = rows[block.row], f"{path}, row {block.row}"
        person = people.names.of(block.person)
        day, group = cells.get("day"), cells.get("group")
        if day and people.days.setdefault((person, block.run), day) != day:
            raise WorkloadError(f"{where}: run {block.run} is on two days. Give each day its runs.")
        if group and people.groups.setdefault(person, group) != group:
            raise WorkloadError(f"{where}: {person} is in two groups. Give each person one.")
        for name in RATINGS:
            if (text := cells.get(name, "")).casefold() in ("", "na", "n/a", "nan"):
                continue
            value = parse_number(text, "," if "," in text else ".")
            if value is None or not math.isfinite(value):
                plan.left_out.append(f"{where}: {name} is {text[:40]!r}, not a number.")
            else:
                plan.ratings.setdefault((block.file, block.row), {})[name] = value
