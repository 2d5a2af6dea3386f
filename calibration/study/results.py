"""All that a study's report shows, gathered job by job."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

from calibration.evaluation.confounds import time_order_warnings
from calibration.manifest import BASELINE
from calibration.recording.labels import label_notes
from calibration.scoring.listed import NO_BASELINE
from calibration.scoring.table import Cell, level_names
from calibration.study.differences import OUTCOMES, Difference, differences, person_means
from calibration.study.plan import Choices, Plan
from calibration.study.scored import Scored
from calibration.study.tally import Account, Key, Tally, without_advice
from models.errors import WorkloadError
from models.model import VERDICT_NAMES, Model, Verdict
from models.model_file import load_model
from models.reading import WARNINGS
from models.wording import counted, first_few

_FEW_PEOPLE = 5
_OFTEN = 0.2
_SURE_TO_BLINK = 120.0  # seconds


@dataclass
class Study:
    """What `report_study` found.

    Attributes
    ----------
    rows : list of dict
        The rows of conditions.csv.
    warnings : list of str
        What may make the figures mislead.
    left_out : list of str
        What was left out or corrected, and why.
    choices, models, scored, accounts
        Internal: what the page is drawn from.
    """

    choices: Choices
    rows: list[dict[str, Cell]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    models: dict[Path, Model] = field(default_factory=dict, repr=False)  # without their arrays
    scored: list[Scored] = field(default_factory=list, repr=False)  # without lines and tallies
    accounts: dict[str, Account] = field(default_factory=dict, repr=False)  # by person

    @property
    def level_names(self) -> dict[str, str]:
        """For the levels of every model, the word that ends their columns' names."""
        return level_names(level for model in self.models.values() for level in model.levels)

    @property
    def used_models(self) -> list[Model]:
        """The distinct models that scored a recording."""
        models = (self.models[each.job.model] for each in self.scored if each.job.model)
        return list({model.id: model for model in models}.values())

    @property
    def people(self) -> list[str]:
        """The participant IDs, in order of appearance."""
        return list(dict.fromkeys(str(row["person"]) for row in self.rows))

    @property
    def conditions(self) -> list[str]:
        """The conditions that hold a window: baseline, then in --level's order, then as found."""
        seen = dict.fromkeys(str(row["condition"]) for row in self.rows if row["windows"])
        first = [BASELINE, *(level for _, level in self.choices.rules.levels)]
        return list(dict.fromkeys([*(name for name in first if name in seen), *seen]))

    def differences(self) -> list[Difference]:
        """The rows of differences.csv."""
        conditions = self.conditions
        return [
            found
            for column in OUTCOMES
            for found in differences(column, person_means(self.rows, column), conditions)
        ]


class Gatherer:
    """Builds a `Study`. A run's windows are kept only until the last of its files is in."""

    def __init__(self, plan: Plan, choices: Choices) -> None:
        self.study = Study(choices, warnings=plan.warnings, left_out=plan.left_out)
        self._jobs_left = Counter(run for job in plan.jobs for run in job.runs)
        self._open: dict[Key, Tally] = {}
        self._failures: list[str] = []
        self._without_rest: dict[str, None] = {}  # runs, in order
        self._noted: dict[str, list[str]] = {}  # each note, with the recordings that it is about
        for job in plan.jobs:
            if job.model and job.model not in self.study.models:
                try:
                    self.study.models[job.model] = replace(load_model(job.model), arrays={})
                except WorkloadError:
                    own = job.origin.model and job.origin.model.absolute()
                    if job.model != own:  # else the job fails, and says why
                        raise

    def add(self, scored: Scored) -> None:
        """Take one job's outcome."""
        study = self.study
        if scored.failure:
            self._failures.append(scored.failure)
        else:
            study.scored.append(replace(scored, lines=[], tallies={}))
        for note in scored.notes:
            name, _, text = note.partition(": ")
            if note.endswith(NO_BASELINE):
                self._without_rest[note.removesuffix(NO_BASELINE).removeprefix("Run ")] = None
            elif name in (scored.job.name, scored.job.path.name):
                self._noted.setdefault(text, []).append(name)
            else:
                study.left_out.append(note)
        for person, account in scored.accounts.items():
            study.accounts.setdefault(person, Account()).merge(account)
        for key, tally in scored.tallies.items():
            self._open.setdefault(key, Tally()).merge(tally)
        self._jobs_left.subtract(scored.job.runs)
        for key in [key for key in self._open if not self._jobs_left[key.person, key.run]]:
            study.rows.append(self._open.pop(key).row(key, study.level_names))

    def finish(self) -> Study:
        """The study with its warnings, once every job is in."""
        study = self.study
        if not study.scored:
            reasons = dict.fromkeys(self._failures + study.left_out)
            raise WorkloadError("\n".join(["No recording could be used.", *list(reasons)[:10]]))
        if marked := [each for each in study.scored if not each.job.rows]:
            study.choices.rules.check_each_matches(set().union(*(s.labels for s in marked)))
        for text, names in self._noted.items():
            which = "Every recording" if len(names) == len(study.scored) > 1 else ", ".join(names)
            study.left_out.append(f"{which}: {text}")
        study.left_out += label_notes(study.conditions)
        study.left_out = list(dict.fromkeys(study.left_out + _empty_conditions(study)))
        study.warnings = [*self._failures, *study.warnings, *_cautions(study)]
        if runs := list(self._without_rest):
            many = f"Each of {len(runs)} runs ({first_few(runs, 6)})"
            study.warnings.append((many if runs[1:] else f"Run {runs[0]}") + NO_BASELINE)
        return study


def _empty_conditions(study: Study) -> list[str]:
    notes = []
    if short := [row for row in study.rows if not row["windows"]]:
        names = first_few((repr(row["condition"]) for row in short), 8)
        notes.append(
            f"{len(short)} rows of conditions.csv are empty, since no window lies wholly inside "
            f"their blocks: {names}. If these mark trials or answers, name them with --ignore."
        )
    have = {(row["person"], row["condition"]) for row in study.rows if row["windows"]}
    people = study.people
    for condition in study.conditions:
        if lacking := [person for person in people if (person, condition) not in have]:
            notes.append(
                f"{condition!r} is missing for {', '.join(lacking)}, so its differences are "
                "over the other people."
            )
    return notes


def _lacking(study: Study) -> list[str]:
    """People whose figures are absent or zero for a reason other than their workload."""
    modelled = {person for each in study.scored if each.job.model for person, _ in each.job.runs}
    cautions = []
    if modelled and (bare := [person for person in study.people if person not in modelled]):
        cautions.append(f"There is no model for {', '.join(bare)}, so the index is of the others.")
    watched: dict[str, float] = defaultdict(float)  # seconds, or minus infinity after a blink
    for row in study.rows:
        if isinstance(seconds := row["seconds"], float) and row["blink_rate"] is not None:
            watched[str(row["person"])] += -math.inf if row["blink_rate"] else seconds
    if still := [person for person, seconds in watched.items() if seconds > _SURE_TO_BLINK]:
        who = "anyone" if len(still) == len(study.people) > 1 else ", ".join(still)
        cautions.append(
            f"No blink was found for {who}. If blinks were removed from the files, or the "
            "reference hides them, the blink rate means nothing."
        )
    return cautions


def _cautions(study: Study) -> list[str]:
    cautions = []
    origins = [each.job.origin for each in study.scored]
    if count := sum(origin.simulated for origin in origins):
        cautions.append(
            f"Simulated EEG, not a person's, is in {count} of {len(origins)} recordings."
        )
    if count := sum(origin.replayed for origin in origins):
        cautions.append(f"{count} of {len(origins)} recordings are replays of earlier recordings.")
    verdicts = Counter(model.held_out.verdict for model in study.used_models)
    doubts: tuple[Verdict, ...] = ("chance", "unknown")
    if doubted := [f"“{VERDICT_NAMES[v]}” for {verdicts[v]}" for v in doubts if verdicts[v]]:
        cautions.append(
            f"The verdict is {' and '.join(doubted)} of {counted(verdicts.total(), 'model')}, so "
            "read the index with care. The standard measures use no model."
        )
    cautions += _lacking(study)
    for kind, sentence in WARNINGS.items():
        if often := [p for p, a in study.accounts.items() if a.warned[kind] > _OFTEN * a.windows]:
            whose = f"over {_OFTEN:.0%} of windows of {', '.join(often)}"
            cautions.append(f"{without_advice(sentence)}: {whose}.")
    blocks = [b for each in study.scored for b in each.blocks if b.level != BASELINE]
    if not study.conditions:
        cautions.append(
            "No window lies wholly inside a condition. Choose the markers that start conditions "
            "with --level, and pass over those of trials with --ignore."
        )
    elif len({block.level for block in blocks}) > 1:
        cautions += [
            text.replace("Level is", "Condition is") for text in time_order_warnings(blocks)
        ]
    n_people = len(study.people)
    if n_people == 1:
        cautions.append("With one person there are no intervals, which are always over people.")
    elif 1 < n_people < _FEW_PEOPLE:
        cautions.append(
            f"With {n_people} people the intervals are wide, and rest on the assumption that "
            "differences are normally distributed."
        )
    return cautions
