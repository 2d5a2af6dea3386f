"""Whole studies with random mishaps. After each step the page, the tables and the truth agree.

The page is asked through its `Desk`. The runs are scripted, on simulated EEG. A study takes
seconds, which is too slow for Hypothesis to search or shrink, so the steps are dealt from shuffled
decks. STUDY_SEEDS=50 plays more studies.
"""

import os
import random
import shutil
import time
from collections import Counter, defaultdict
from itertools import islice
from pathlib import Path
from statistics import fmean

import pytest

from calibration.analysis.writing import report_study
from calibration.experiment.design.folder import StudyFolder
from calibration.recording.markers import TLX_SCALES
from models.errors import WorkloadError
from models.model_file import load_model
from monitor.apps.study.desk import Desk
from monitor.apps.study.progress import Progress
from monitor.apps.study.run_plan import plan_run
from tests.calibration.analysis.recorded import table
from tests.monitor.apps.study.desks import SETTINGS
from tests.monitor.apps.study.scripted_run import ENDS_THE_RUN, GOES_ON, MODEL_FILE, ScriptedRun

DESIGNS = {
    "no partners": {"conditions": [{"name": "A", "aid": "off"}, {"name": "B"}]},
    "yoked for everyone": {"conditions": [{"name": "A", "aid": "yoked"}, {"name": "B"}]},
    "a random group": {
        "conditions": [{"name": "A", "aid": "off"}, {"name": "B"}],
        "groups": [{"name": "own"}, {"name": "control", "aid": "random"}],
    },
}
PEOPLE = ("p1", "p2", "p3")
STEPS = (
    *["record"] * 7,
    *["exclude_or_restore_a_block", "exclude_or_restore_a_run_or_a_person"] * 2,
    *["change_the_set_up", "ask_a_lost_tlx_again"] * 2,
    *["finish_a_day", "choose_another_partner", "let_a_sync_program_copy_a_day"],
)


def dealt(cards, chance):
    """Each card once, in a new order each time round."""
    while True:
        yield from chance.sample(cards, len(cards))


class Study:
    def __init__(self, root, design, chance):
        self.root, self.chance = root, chance
        self.mishaps = dealt(("whole",) * 3 + GOES_ON + ENDS_THE_RUN, chance)
        self.changes = dealt(("day", "condition", "aid"), chance)
        self.desk, self.model = Desk(StudyFolder(self.root), SETTINGS), load_model(MODEL_FILE)
        self.clock = time.time() - 3600
        # The truth. A visit is a person and a day.
        self.runs = {}  # each run's name, and its visit
        self.blocks = []
        self.excluded = set()  # people and runs
        self.given_up = defaultdict(set)  # by visit
        self.orders = {}  # of the visits that have a run
        self.n_copies = 0
        self.reported = None
        self.do("set_up", set_up={"source": "sim:epoc", "markers": "Task", "days": 2} | design)
        (self.root / "models").mkdir()
        for person in PEOPLE:
            self.do("add", person=person)
            shutil.copy(MODEL_FILE, self.desk.study.model_file(person))

    def do(self, action, **fields):
        self.desk.obey({"action": action, **fields})

    @property
    def design(self):
        return self.desk.study.design

    def is_kept(self, block):
        person, _ = self.runs[block.run]
        return not (block.is_excluded or self.excluded & {person, block.run})

    def blocks_of(self, visit):
        return [block for block in self.blocks if self.runs[block.run] == visit]

    def done(self, visit):
        return {b.condition for b in self.blocks_of(visit) if b.is_whole and self.is_kept(b)}

    def counts(self, block):
        is_repeated = not block.is_whole and block.condition in self.done(self.runs[block.run])
        return self.is_kept(block) and not is_repeated

    def order(self, visit):
        return self.design.participant(visit[0]).order_on(visit[1])

    def due(self, visit):
        return [n for n in self.order(visit) if n not in self.done(visit) | self.given_up[visit]]

    def open_visits(self):
        days = range(1, self.design.days + 1)
        visits = ((p, day) for day in days for p in PEOPLE if p not in self.excluded)
        return [visit for visit in visits if self.due(visit)]

    def planned(self, visit):
        progress = Progress(self.desk.study)
        try:
            return plan_run(SETTINGS, progress, visit[0], progress.day(*visit))
        except WorkloadError as error:
            assert "The aid in" in str(error)
            return None

    def record(self):
        plans = {visit: plan for visit in self.open_visits() if (plan := self.planned(visit))}
        if not plans:
            return
        # Mostly the earliest, so that days get finished and repeated.
        visit = self.chance.choice([*plans][:1] * len(plans) + [*plans])
        planned, order = plans[visit]
        assert order == [name for name in self.due(visit) if name in order] != []
        self.check_partners(visit, planned, order)
        self.clock += 60
        run = ScriptedRun(self.root, planned, self.clock)
        for condition in order:
            if not run.is_over:
                print("  ", visit, condition, mishap := next(self.mishaps))
                run.play(condition, mishap, self.chance.randint(1, 5))
        run.close(self.model)
        self.runs[run.name], self.orders[visit] = visit, self.order(visit)
        self.blocks += run.blocks
        self.do("refresh")

    def check_partners(self, visit, planned, order):
        participant, aids = (
            self.design.participant(visit[0]),
            dict(rule.split("=", 1) for rule in planned.aid_for),
        )
        for name in self.due(visit):
            kind = self.design.aid_of(participant, name)
            if kind not in ("yoked", "random"):
                assert (name in order, aids[name]) == (True, kind)
            elif name in order:
                (copied,) = (
                    b
                    for b in self.blocks
                    if aids[name] == f"{kind}:{self.root / b.run}#{b.condition}@{b.start:.3f}"
                )
                assert (copied.is_whole, self.is_kept(copied), copied.aid) == (1, 1, "adaptive")
                assert self.runs[copied.run] in {(p, visit[1]) for p in {*PEOPLE} - {visit[0]}}

    def exclude_or_restore_a_block(self):
        if not self.blocks:
            return
        block = self.chance.choice([*self.blocks, *[b for b in self.blocks if b.is_excluded] * 5])
        what = {"person": self.runs[block.run][0], "run": block.run, "start": block.start}
        for _ in range(self.chance.randint(1, 2)):  # a double click
            self.do("restore" if block.is_excluded else "exclude", text="A phone rang", **what)
        block.is_excluded = not block.is_excluded

    def exclude_or_restore_a_run_or_a_person(self):
        choices = [(run, is_person) for run in self.runs for is_person in (False, True)]
        out = [(run, p) for run, p in choices if (self.runs[run][0] if p else run) in self.excluded]
        run, is_person = self.chance.choice(choices + out * 5)
        person = self.runs[run][0]
        what = person if is_person else run
        action = "restore" if what in self.excluded else "exclude"
        self.do(action, person=person, run=None if is_person else run, text="Asleep")
        self.excluded ^= {what}

    def finish_a_day(self):
        if not (visits := self.open_visits()):
            return
        visit = self.chance.choice(visits[:3])
        self.given_up[visit] |= {*self.due(visit)}
        self.do("finish_day", person=visit[0], day=visit[1])

    def change_the_set_up(self):
        shown = self.desk.overview["set_up"]
        first, *others = shown["conditions"]
        changed = {
            "day": {"days": 3},
            "condition": {"conditions": [first, others[0], {"name": "C", "aid": "always"}]},
            "aid": {
                "conditions": [
                    first | {"aid": "off" if first["aid"] != "off" else "always"},
                    *others,
                ]
            },
        }[next(self.changes)]
        self.do("set_up", set_up=shown | changed, shown=shown)

    def choose_another_partner(self):
        for each in self.design.participants:
            if each.partner and (others := self.desk.person(each.id)["partners"]):
                self.do("partner", person=each.id, partner=self.chance.choice(others))

    def let_a_sync_program_copy_a_day(self):
        folder = self.desk.study.record_folder(*self.chance.choice([*self.runs.values()]))
        self.n_copies += 1
        shutil.copytree(folder, folder.with_name(f"{folder.name} ({self.n_copies})"))
        self.desk.close()
        self.desk = Desk(StudyFolder(self.root), SETTINGS)  # and start the program again

    def unrated(self, person):
        visits = [visit for visit in self.runs.values() if visit[0] == person]
        whole = [
            block for visit in visits[-1:] for block in self.blocks_of(visit) if block.is_whole
        ]
        return next((b for b in whole[-1:] if b.tlx is None and self.is_kept(b)), None)

    def ask_a_lost_tlx_again(self):
        if not (block := next(filter(None, map(self.unrated, PEOPLE)), None)):
            return
        person, day = self.runs[block.run]
        self.do("rate", person=person, day=day)
        block.tlx = 95
        self.desk.answer(self.desk.participants_view()["tlx"], dict.fromkeys(TLX_SCALES, 95))
        self.desk.close()

    def the_table_shows_what_is_due(self):
        assert bool(self.desk.overview["notices"]) == bool(self.n_copies)
        for row in self.desk.overview["people"]:
            person = row["id"]
            due = [day for who, day in self.open_visits() if who == person]
            if unrated := self.unrated(person):
                assert (row["next"]["action"], row["next"]["day"]) == (
                    "rate",
                    self.runs[unrated.run][1],
                )
            else:
                assert (row["next"] and row["next"]["day"]) == min(due, default=None)
            for cell in row["days"] if person not in self.excluded else ():
                visit = person, cell["number"]
                assert cell["done"] == len(self.done(visit))
                assert (cell["state"] == "done") == (not self.due(visit))

    def orders_stay_and_nobody_waits_for_ever(self):
        assert {visit: self.order(visit) for visit in self.orders} == self.orders
        for each in self.design.participants:
            assert len(each.order_on(1)) < 2 or each.order_on(1) != each.order_on(2)
        waiting = self.open_visits()
        for day in {day for _, day in waiting}:
            visits = [visit for visit in waiting if visit[1] == day]
            if any(
                self.design.aid_of(self.design.participant(visit[0]), name) == "adaptive"
                for visit in visits
                for name in self.due(visit)
            ):
                assert any(map(self.planned, visits))

    def panels(self):
        return [
            (run["name"], block)
            for person in PEOPLE
            for day in self.desk.person(person)["days"]
            for run in day["runs"]
            for block in run["blocks"]
        ]

    def the_panels_show_each_block_as_it_was(self):
        keys = ("condition", "start", "counts", "aid", "isa", "tlx")
        shown = [(run, not block["cut"], *map(block.get, keys)) for run, block in self.panels()]
        assert Counter(shown) == Counter(
            (b.run, b.is_whole, b.condition, b.start, self.counts(b), b.aid, b.isa, b.tlx)
            for b in self.blocks
        )

    def the_report_agrees(self):
        counted = [block for block in self.blocks if self.counts(block)]
        state = repr((counted, self.runs, self.n_copies, self.design.conditions))
        if not counted or state == self.reported:
            return
        self.reported = state
        report_study(self.root, self.root / "results", figures=False)
        rows = [
            r for r in table(self.root / "results/conditions.csv") if r["condition"] != "baseline"
        ]
        expected = defaultdict(list)
        for block in counted:
            expected[*self.runs[block.run], block.run, block.condition].append(block)
        found = [
            (
                r["person"],
                int(r["day"]),
                r["condition"],
                float(r["seconds"]),
                number(r, "isa"),
                number(r, "tlx_raw"),
            )
            for r in rows
        ]
        assert Counter(found) == Counter(
            (
                person,
                day,
                condition,
                sum(b.seconds for b in own),
                fmean(b.isa for b in own),
                own[-1].tlx,
            )
            for (person, day, _, condition), own in expected.items()
        )
        in_report = {
            (Path(row["file"]).relative_to(self.root).as_posix(), float(row["start"])): row
            for row in table(self.root / "results/blocks.csv")
        }
        for run, block in self.panels():
            row = in_report.get((run, block["start"]))
            assert block["counts"] == bool(row and not row["left_out"])
            assert row is None or bool(row["cut"]) == bool(block["cut"])
            if block["counts"]:
                assert row["aid"] == block["aid"]
                reported = number(row, "index_mean"), number(row, "valid_share") or 0
                assert reported == pytest.approx((block["index"], block["valid"] or 0), abs=1e-3)


def number(row, column):
    return float(row[column]) if row.get(column) else None


@pytest.mark.parametrize("seed", range(int(os.environ.get("STUDY_SEEDS", len(DESIGNS)))))
def test_the_page_the_tables_and_the_truth_agree(seed, tmp_path, monkeypatch):
    monkeypatch.setattr("models.model_file._try_out", lambda *_: None)  # a fifth of the time
    chance = random.Random(seed)
    study = Study(tmp_path, [*DESIGNS.values()][seed % len(DESIGNS)], chance)
    for step in ["record", *islice(dealt(STEPS, chance), len(STEPS))]:
        print(step)  # pytest shows it after a failure
        getattr(study, step)()
        study.the_table_shows_what_is_due()
        study.orders_stay_and_nobody_waits_for_ever()
        study.the_panels_show_each_block_as_it_was()
        study.the_report_agrees()
