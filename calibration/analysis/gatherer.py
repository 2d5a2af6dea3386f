"""Builds a `Study` from its jobs' outcomes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from calibration.analysis.blocks import RATINGS, BlockResult, flag_long_blocks
from calibration.analysis.cautions import empty_conditions, study_cautions
from calibration.analysis.inputs.columns import implausible
from calibration.analysis.inputs.jobs import Choices, Plan
from calibration.analysis.inputs.participants import Spellings
from calibration.analysis.results import Study, name_values, task_cells
from calibration.analysis.scored import Scored
from calibration.analysis.spectra import Spectrum
from calibration.analysis.statistics.anova import unused_factors
from calibration.analysis.statistics.differences import rounded
from calibration.analysis.tally import Account, Key, Tally
from calibration.manifest import BASELINE
from calibration.recording.labels import label_notes
from calibration.scoring.listed import NO_BASELINE
from calibration.scoring.table import csv_line
from models.errors import WorkloadError
from models.model_file import load_model
from models.wording import first_few


class Gatherer:
    """Keeps a run's windows only until the last of its files is in."""

    def __init__(self, plan: Plan, choices: Choices) -> None:
        self.study = Study(choices, warnings=plan.warnings, left_out=plan.left_out)
        self.study.participants, self.study.planned = plan.people, plan.conditions
        self._values, self._eye_rows, self._tasks = plan.values, plan.eye_rows, plan.tasks
        self._jobs_left = Counter(run for job in plan.jobs for run in job.runs)
        self._open: dict[Key, Tally] = {}
        self._failures: list[str] = []
        self._sent_names = {*RATINGS, "tlx_raw"}  # of values whose columns precede the last ones
        self._without_rest: dict[str, None] = {}  # runs, in order
        self._remarks: dict[str, list[str]] = {}  # each with the recordings that it is about
        self._conditions = Spellings("condition")
        for name in (BASELINE, *plan.conditions, *(level for _, level in choices.rules.levels)):
            self._conditions.of(name)
        for job in plan.jobs:
            if job.model and job.model not in self.study.models:
                try:
                    self.study.models[job.model] = replace(load_model(job.model), arrays={})
                except WorkloadError:
                    own = job.origin.model and job.origin.model.absolute()
                    if job.model != own:  # else the job fails, and says why
                        raise

    def add(self, scored: Scored) -> Iterator[str]:
        """Take one job's outcome, and return its lines of readings.csv."""
        study, spelled = self.study, self._conditions.of
        for result in scored.blocks:
            block = result.block = replace(result.block, level=spelled(result.block.level))
            listed = self._values.get((block.file, block.row), block.values)
            sent = self._plausible(result)
            self._sent_names |= sent.keys()
            result.values = sent | {name: [v] for name, v in listed.items()}
        for (person, condition), spectrum in scored.spectra.items():
            study.spectra.setdefault((person, spelled(condition)), Spectrum()).merge(spectrum)
        study.blocks += scored.blocks
        study.notes += [
            n._replace(condition=n.condition and spelled(n.condition)) for n in scored.notes
        ]
        study.warnings += scored.warnings
        if scored.failure:
            self._failures.append(scored.failure)
        else:
            study.scored.append(replace(scored, lines=[], tallies={}, spectra={}))
        self._add_remarks(scored)
        for person, account in scored.accounts.items():
            study.accounts.setdefault(person, Account()).merge(account)
        for key, tally in scored.tallies.items():
            own = key._replace(condition=spelled(key.condition))
            self._open.setdefault(own, Tally()).merge(tally)
        self._jobs_left.subtract(scored.job.runs)
        for key in [key for key in self._open if not self._jobs_left[key.person, key.run]]:
            study.rows.append(key._asdict() | self._open.pop(key).cells(study.level_names))
        starts = {
            key: csv_line(
                key._asdict() | {"condition": spelled(key.condition) or None}, Key._fields
            )
            for key in dict(scored.lines)
        }
        return (f"{starts[key][:-1]},{rest}" for key, rest in scored.lines)

    def _plausible(self, result: BlockResult) -> dict[str, list[float]]:
        """A block's values without those that cannot be measurements, which are named."""
        kept = defaultdict(list)
        for name, values in result.values.items():
            for value in values:
                if why := implausible(name, value):
                    note = f"{result.file}: {name} is {value:g}, {why}, so it is left out."
                    self.study.left_out.append(note)
                else:
                    kept[name].append(value)
        return dict(kept)

    def _add_remarks(self, scored: Scored) -> None:
        for remark in scored.remarks:
            name, _, text = remark.partition(": ")
            if remark.endswith(NO_BASELINE):
                self._without_rest[remark.removesuffix(NO_BASELINE).removeprefix("Run ")] = None
            elif name in (scored.job.name, scored.job.path.name):
                self._remarks.setdefault(text, []).append(name)
            else:
                self.study.left_out.append(remark)

    def finish(self) -> Study:
        """The study with its warnings, once every job is in."""
        study = self.study
        if not study.scored:
            reasons = list(dict.fromkeys(self._failures + study.warnings + study.left_out))
            reasons += ["Every run is excluded."] * (not reasons)
            more = [f"And {len(reasons) - 3} more."] * (len(reasons) > 3)
            raise WorkloadError("\n".join(["No recording could be used.", *reasons[:3], *more]))
        if marked := [each for each in study.scored if not each.job.rows]:
            labels = set().union(*(s.labels for s in marked), self._tasks)
            study.choices.rules.check_each_matches(labels)
        departures = study.participants.settle(study.blocks)
        study.blocks += [
            BlockResult(b, b.written, left_out="Eye calibration") for b in self._eye_rows
        ]
        self._add_task_cells()
        for text, names in self._remarks.items():
            which = "Every recording" if len(names) == len(study.scored) > 1 else ", ".join(names)
            study.left_out.append(f"{which}: {text}")
        study.left_out += label_notes(study.conditions)
        study.left_out += unused_factors(study.rows) if study.choices.factors is None else []
        study.left_out = list(dict.fromkeys(study.left_out + empty_conditions(study)))
        study.warnings = [
            *(*self._failures, *study.warnings, *self._conditions.notes()),
            *(*flag_long_blocks(study.blocks), *departures, *study_cautions(study)),
        ]
        if runs := list(self._without_rest):
            many = f"Each of {len(runs)} runs ({first_few(runs, 6)})"
            study.warnings.append((many if runs[1:] else f"Run {runs[0]}") + NO_BASELINE)
        for factor in study.choices.factors or ():
            if len({row[factor] for row in study.rows} - {None}) < 2:
                raise WorkloadError(
                    f"--factor {factor} needs at least two {factor}s. Give them in study.toml, or "
                    f"in a manifest's column {factor}."
                )
        return study

    def _add_task_cells(self) -> None:
        study = self.study
        study.value_columns = named = name_values(study)
        study.listed_columns = [named[name] for name in named if name not in self._sent_names]
        blocks = defaultdict(list)
        for result in study.blocks:
            if result.counts:
                blocks[result.block.person, result.block.run, result.block.level].append(result)
        for row in study.rows:
            person, run, condition = (str(row[name]) for name in Key._fields)
            row |= study.participants.cells(person, run)
            own = blocks[person, run, condition]
            lost = sum(result.clock_seconds - result.seconds for result in own)
            row |= rounded(task_cells(own, study.value_columns))
            row |= rounded({"clock_seconds": float(row["seconds"] or 0) + lost})
            row["cut_blocks"] = sum(bool(result.cut) for result in own)
