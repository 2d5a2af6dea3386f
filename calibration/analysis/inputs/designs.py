"""Days, groups, orders and exclusions from a study folder, and the runs that are there twice."""

import filecmp
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from calibration.analysis.inputs.jobs import Job, Plan
from calibration.analysis.inputs.participants import Excluded
from calibration.experiment.design.copies import find_copies
from calibration.experiment.design.folder import Run, StudyFolder, find_studies, study_root
from calibration.experiment.design.study_file import Design, Exclusion
from calibration.recording.folders import check_folder

_WHOLE_FILES = (".xdf", ".edf", ".bdf", ".fif", ".csv")  # unlike a header, these hold their EEG


def apply_designs(jobs: Sequence[Job], plan: Plan) -> list[Job]:
    """The jobs that no study.toml above them excludes. What it says of them goes in the plan."""
    roots = {job.path: study_root(job.path) for job in jobs}
    studies = find_studies(filter(None, roots.values()))
    by_root = defaultdict(list)
    for job in _without_backups(jobs, roots, studies, plan):
        by_root[roots[job.path]].append(job)
    return [
        job
        for root, own in by_root.items()
        for job in (
            _without_copies(own, plan) if root is None else _apply(studies[root], own, plan)
        )
    ]


def _without_backups(
    jobs: Sequence[Job],
    roots: Mapping[Path, Path | None],
    studies: Mapping[Path, StudyFolder],
    plan: Plan,
) -> Iterator[Job]:
    """A backup of a whole study has its own study.toml, which lacks the later exclusions."""
    counts = {root: len(study.design.exclusions) for root, study in studies.items()}
    most = max(counts.values(), default=0)
    latest = {path for path, root in roots.items() if root and counts[root] == most}
    folders = {job.path: job for job in jobs if job.path.is_dir()}
    copies = find_copies(folders, latest) if len({*roots.values()}) > 1 else {}
    for job in jobs:
        original = copies.get(job.path)
        if original and roots[original] not in (None, roots[job.path]):
            plan.warnings.append(_is_a_copy(job, folders[original]))
        else:
            yield job


def _is_a_copy(job: Job, original: Job) -> str:
    return f"{job.name} is a copy of {original.name}, and does not count."


def _without_copies(jobs: Sequence[Job], plan: Plan) -> list[Job]:
    folders = {job.path: job for job in jobs if job.path.is_dir()}
    copies = {folders[copy].name: folders[own] for copy, own in find_copies(folders).items()}
    files: dict[int, list[Job]] = defaultdict(list)  # by size
    for job in sorted((job for job in jobs if job.path.is_file()), key=lambda job: len(job.name)):
        alike = files[job.path.stat().st_size]
        same = (each for each in alike if filecmp.cmp(each.path, job.path, shallow=False))
        if job.path.suffix.lower() in _WHOLE_FILES and (original := next(same, None)):
            copies[job.name] = original
        else:
            alike.append(job)
    kept = []
    for job in jobs:
        original = copies.get(job.name)
        if original and (job.origin.started or job.runs[0][0].startswith(original.runs[0][0])):
            damage = check_folder(job.path).values() if job.path.is_dir() else ()
            plan.warnings.append(" ".join([_is_a_copy(job, original), *damage]))
            continue
        kept.append(job)
        if original:
            plan.left_out.append(
                f"{job.name} and {original.name} hold the same EEG, yet count as two people. If "
                "one is a copy, move it away."
            )
    return kept


def _apply(study: StudyFolder, jobs: Sequence[Job], plan: Plan) -> list[Job]:
    design, people = study.design, plan.people
    plan.conditions += design.condition_names
    plan.rules = replace(
        plan.rules,
        levels=plan.rules.levels or design.rules.levels,
        ignored=(*plan.rules.ignored, *design.rules.ignored),
        planned=(*plan.rules.planned, *design.rules.planned),
    )
    found = study.runs()
    plan.warnings += study.notices(found)
    for stray, sentence in study.stray_exclusions(found):
        # An excluded run may since have been deleted, but a person stays listed.
        is_known = stray.run and any(p.id == stray.person for p in design.participants)
        (plan.warnings if is_known else plan.refusals).append(sentence)
    runs = {run.folder.resolve(): run for run in found}
    copies = {copy.resolve() for run in found for copy in run.copies}
    kept = []
    for job in (job for job in jobs if job.path.resolve() not in copies):
        if (run := runs.get(job.path.resolve())) is None:
            kept.append(job)
            continue
        person, name = job.runs[0]
        excluded = [
            Excluded(person, e.run and name, e.start, e.reason, e.condition, is_typed=not e.time)
            for e in exclusions_of(run, design)
        ]
        people.excluded += [each for each in excluded if each not in people.excluded]
        blocks = tuple((e.start, e.reason, e.condition) for e in excluded if e.start is not None)
        if len(blocks) < len(excluded):
            people.days_with_excluded_runs.add((person, str(run.day)))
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
