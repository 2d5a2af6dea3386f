"""Compares recipes person by person in the live test, clean and with real gaze.

    python -m benchmarks.accuracy.compare_recipes default-0.3 default mine.toml

The first recipe is the reference. Recipes that clean the signal alike share that work.
"""

import argparse
import json
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from benchmarks.real_eeg import DATA
from calibration import Block, read_manifest
from calibration.arguments import load_recipe
from calibration.evaluation.decisions import summarise_live
from calibration.evaluation.eye_movements import find_gaze
from calibration.evaluation.live import LiveBlock, runs_of, samples_of, stream_run
from calibration.evaluation.stress import REAL_GAZE, real_gaze
from calibration.fitting.corpus import Cleaning, Corpus, FrameEdit, Segment
from calibration.fitting.preparation import prepare
from calibration.fitting.splits import Fold, make_folds
from models import Recipe
from models.decoding.examples import extract
from models.decoding.fitting import fit_decoder
from models.features.registry import build_features
from models.model import assemble
from monitor.printing import print_table


class DataSet(NamedTuple):
    manifest: str
    split: str
    tests: dict[str, tuple[str, ...]]  # each one's levels; the models learn those of the first


DATA_SETS = {
    "nback": DataSet("manifest.csv", "run", {"n-back": ("0-back", "2-back", "3-back")}),
    "sam40": DataSet(
        "live.csv", "run", {"arithmetic": ("relax", "arithmetic"), "Stroop": ("relax", "stroop")}
    ),
    "eegmat": DataSet("manifest.csv", "person", {"new people": ("rest", "arithmetic")}),
}
_AFTER_CLEANING = {
    "name", "features", "selection", "classifier", "smoothing", "hysteresis", "robustness",
    "gaze_robustness",
}  # fmt: skip
Figures = dict[str, dict[str, dict[str, float]]]  # by test, person and the figure's name


class KeepingCorpus(Corpus):
    """Keeps the windows that it has cleaned, until `kept` is replaced for another cleaner."""

    kept: dict[Hashable, list[Segment]]

    def segments(
        self, blocks: Sequence[Block], cleaning: Cleaning, edit: FrameEdit | None = None
    ) -> Iterator[Segment]:
        key = tuple(blocks), edit is None  # real gaze is the only edit
        if key not in self.kept:
            self.kept[key] = list(super().segments(blocks, cleaning, edit))
        return iter(self.kept[key])


def stream_recipes(
    corpus: KeepingCorpus, folds: dict[str, Fold], levels: Sequence[str], recipes: Sequence[Recipe]
) -> Iterator[tuple[Recipe, str, list[LiveBlock]]]:
    """Train recipes that clean alike on one fold, and stream each test's held-out runs."""
    first = next(iter(folds.values()))
    corpus.kept = {}
    corpus.keep_people_of([*first.training, *first.test])
    prepared = prepare(corpus, first.training, levels, recipes[0], first.test)
    corpus.kept = {}
    names, examples = prepared.ch_names, prepared.examples
    for recipe in recipes:
        decoder = fit_decoder(recipe, extract(recipe, names, examples))
        takes_baseline = bool(examples.baselines)
        model = assemble(recipe, names, levels, takes_baseline, prepared.cleaner_arrays, decoder)
        for test, fold in folds.items():
            for run in runs_of(corpus, fold):
                assert corpus.gaze
                gaze = real_gaze(corpus.gaze, names, recipe, samples_of(corpus, run, model))
                yield recipe, test, stream_run(corpus, run, model, {REAL_GAZE: gaze})


def measure(name: str, recipes: Sequence[Recipe], gaze: Path | None) -> dict[Recipe, Figures]:
    file, split, tests = DATA_SETS[name]
    manifest = read_manifest(DATA / name / file)
    if not (gaze := find_gaze(manifest, gaze)):
        raise SystemExit(f"There is no recording of gaze in {DATA / 'gaze'}. Give one with --gaze.")
    corpus = KeepingCorpus(manifest, [level for own in tests.values() for level in own], gaze)
    alike = defaultdict(list)
    for recipe in recipes:
        bank = build_features(recipe, corpus.channels_for(recipe))[1]
        alike[recipe.model_dump_json(exclude=_AFTER_CLEANING), repr(bank)].append(recipe)
    levels = next(iter(tests.values()))
    each_test = [make_folds(corpus.labelled, split, levels, own, None)[0] for own in tests.values()]
    streamed = defaultdict(list)
    for same_training in zip(*each_test, strict=True):
        folds = dict(zip(tests, same_training, strict=True))
        for group in alike.values():
            for recipe, test, blocks in stream_recipes(corpus, folds, levels, group):
                streamed[recipe, test, blocks[0].block.person] += blocks
    figures: dict[Recipe, Figures] = {recipe: {test: {} for test in tests} for recipe in recipes}
    for (recipe, test, person), blocks in streamed.items():
        figures[recipe][test][person] = figures_of(blocks, tests[test], recipe)
    return figures


def figures_of(
    blocks: Sequence[LiveBlock], levels: Sequence[str], recipe: Recipe
) -> dict[str, float]:
    """One person's figures. With no level to rank, the AUC is that of chance."""
    live = summarise_live(blocks, levels, recipe.hop / recipe.sfreq)
    assert live
    clean, with_gaze = (
        0.5 if a is None else a for a in (live.figures.auc, live.stress[REAL_GAZE].auc)
    )
    return {
        "AUC": clean,
        "with gaze": with_gaze,
        "assist when hardest": live.figures.assist[levels[-1]],
        "when easy": live.assist_when_easy or 0.0,
    }


def difference(own: Sequence[float], reference: Sequence[float]) -> str:
    """The mean difference with its 95% t interval over people."""
    changes = np.subtract(own, reference)
    margin = stats.t.ppf(0.975, len(changes) - 1) * stats.sem(changes)
    return f"{changes.mean():+.3f} ± {margin:.3f}"


def by_person(figures: Figures, tests: Sequence[str], figure: str) -> list[float]:
    """Each person once, with the mean of their tests."""
    values = defaultdict(list)
    for name, data_set in DATA_SETS.items():
        for test in data_set.tests.keys() & set(tests):
            for person, own in figures[test].items():
                values[name, person].append(own[figure])
    return [float(np.mean(own)) for own in values.values()]


def print_comparison(results: dict[str, Figures], title: str, tests: Sequence[str]) -> None:
    reference = next(iter(results.values()))
    print(f"\n{title}, {len(by_person(reference, tests, 'AUC'))} people")
    shares = ["assist when hardest", "when easy"]
    rows = [["recipe", "range", "AUC", "difference", "with gaze", "difference", *shares]]
    for name, figures in results.items():
        areas = by_person(figures, tests, "AUC")
        rows.append([name, f"{min(areas):.2f}-{max(areas):.2f}"])
        for figure in ("AUC", "with gaze"):
            own, others = (by_person(each, tests, figure) for each in (figures, reference))
            rows[-1] += [f"{np.mean(own):.3f}", "" if own == others else difference(own, others)]
        rows[-1] += [f"{np.mean(by_person(figures, tests, share)):.0%}" for share in shares]
    print_table(rows)


def print_people(results: dict[str, Figures]) -> None:
    rows = [["AUC, and with gaze", *results]]
    for test, people in next(iter(results.values())).items():
        for person in people:
            own = (figures[test][person] for figures in results.values())
            rows.append(
                [f"{test}, {person}", *(f"{f['AUC']:.2f} {f['with gaze']:.2f}" for f in own)]
            )
    print_table(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("recipes", nargs="*", default=["default-0.3", "default"])
    parser.add_argument("--data", nargs="+", choices=DATA_SETS, default=list(DATA_SETS))
    parser.add_argument("--gaze", type=Path, help="a recording of someone who looks around")
    parser.add_argument(
        "--keep", type=Path, help="a folder that keeps figures by recipe name, to be used again"
    )
    arguments = parser.parse_args()
    recipes = [load_recipe(name) for name in arguments.recipes]
    results: dict[str, Figures] = {recipe.name: {} for recipe in recipes}
    if len(results) < len(recipes):
        raise SystemExit("Two recipes have the same name. Rename one.")
    for name in arguments.data:
        for recipe, figures in kept_or_measured(name, recipes, arguments.gaze, arguments.keep):
            results[recipe.name] |= figures
    print_people(results)
    tests = [test for name in arguments.data for test in DATA_SETS[name].tests]
    for test in tests:
        print_comparison(results, test, [test])
    print_comparison(results, "all tests", tests)


def kept_or_measured(
    name: str, recipes: Sequence[Recipe], gaze: Path | None, folder: Path | None
) -> Iterator[tuple[Recipe, Figures]]:
    files = {r: folder / f"{r.name}.{name}.json" for r in recipes} if folder else {}
    known = {recipe: json.loads(f.read_text()) for recipe, f in files.items() if f.is_file()}
    if lacking := [recipe for recipe in recipes if recipe not in known]:
        with threadpool_limits(1):
            known |= measure(name, lacking, gaze)
    for recipe, file in files.items():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(known[recipe]))
    yield from known.items()


if __name__ == "__main__":
    main()
