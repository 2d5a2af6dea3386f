"""An evaluation over a grid of recipe settings."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import joblib

from calibration.evaluation.results import Evaluation, RecipeResult
from models.channels import REGIONS, region_of
from models.errors import WorkloadError
from models.reading import POWER_BANDS
from models.recipe import CLASSIFIERS, Recipe
from models.recipes import change_recipe

MAX_SETTINGS = 2000
_BEST_IS_OPTIMISTIC = (
    "The best of many settings owes some of its figure to luck, since these same held-out data "
    "chose it. Confirm it on new recordings before you quote it."
)

GridPoint = dict[str, str]  # axis: value, as the user wrote it
Evaluator = Callable[[Sequence[Recipe]], Evaluation]


@dataclass(frozen=True, eq=False)
class Sweep:
    """An evaluation of one recipe at each point of a grid.

    Attributes
    ----------
    settings : tuple of dict
        For each of the evaluation's results, its value on each axis.
    evaluation : Evaluation
        With a result for each point.
    """

    settings: tuple[GridPoint, ...]
    evaluation: Evaluation

    def ranked(self) -> Evaluation:
        """The evaluation with the most accurate result first."""
        results = sorted(self.evaluation.results, key=lambda result: -result.accuracy)
        return replace(self.evaluation, results=tuple(results))

    def cells(self) -> list[tuple[GridPoint, RecipeResult]]:
        """Each point of the grid with its result."""
        return list(zip(self.settings, self.evaluation.results, strict=True))

    def to_dict(self) -> dict[str, Any]:
        """What `workload sweep --json` prints."""
        results = [{"setting": setting, **result.to_dict()} for setting, result in self.cells()]
        return {**self.evaluation.to_dict(), "results": results}


def expand(axes: Mapping[str, Sequence[str]], ch_names: Sequence[str]) -> dict[str, list[str]]:
    """Spells out `each`, and joins regions and channels into the one axis `electrodes`."""
    present = set(map(region_of, ch_names))
    every = {
        "region": [region for region in REGIONS if region in present],
        "channel": list(ch_names),
        "band": list(POWER_BANDS),
        "classifier": list(CLASSIFIERS),
    }
    expanded: dict[str, list[str]] = {}
    for axis, values in axes.items():
        for value in values:
            spelled = every[axis] if value == "each" and axis in every else [value]
            name = "electrodes" if axis in ("region", "channel") else axis
            expanded[name] = list(dict.fromkeys([*expanded.get(name, []), *spelled]))
    return expanded


def sweep_grid(base: Recipe, axes: Mapping[str, Sequence[str]], evaluator: Evaluator) -> Sweep:
    """Every combination of the axes' values."""
    combinations = itertools.islice(itertools.product(*axes.values()), MAX_SETTINGS + 1)
    settings = [dict(zip(axes, values, strict=True)) for values in combinations]
    if len(settings) > MAX_SETTINGS:
        raise WorkloadError(f"The grid has over {MAX_SETTINGS} settings. Sweep fewer at a time.")
    return _run(base, settings, evaluator)


def pick_electrodes(
    base: Recipe, ch_names: Sequence[str], count: int, evaluator: Evaluator
) -> Sweep:
    """Adds, again and again, the electrode that helps most."""
    if not 1 <= count <= len(ch_names):
        raise WorkloadError(f"--pick takes 1 to {len(ch_names)}, the number of electrodes.")
    chosen: list[str] = []
    cells: list[tuple[GridPoint, RecipeResult]] = []
    for size in range(1, count + 1):
        added = [name for name in ch_names if name not in chosen]
        step = _run(base, [{"electrodes": "+".join([*chosen, name])} for name in added], evaluator)
        best = max(step.cells(), key=lambda cell: cell[1].accuracy)
        chosen = best[0]["electrodes"].split("+")
        for setting, result in step.cells():
            last = setting["electrodes"].split("+")[-1]
            cells.append(({"added": last, "count": str(size)}, result))
    settings, results = zip(*cells, strict=True)
    return Sweep(settings, replace(step.evaluation, results=results))


def _run(base: Recipe, settings: Sequence[GridPoint], evaluator: Evaluator) -> Sweep:
    recipes = {_recipe_for(base, setting): setting for setting in settings}
    evaluation = evaluator(list(recipes))
    return Sweep(
        tuple(recipes[result.recipe] for result in evaluation.results),
        replace(evaluation, warnings=(*evaluation.warnings, _BEST_IS_OPTIMISTIC)),
    )


def _recipe_for(base: Recipe, setting: GridPoint) -> Recipe:
    name = " ".join(f"{axis}={value}" for axis, value in setting.items())
    changes: dict[str, Any] = {"name": name[:200]}
    for axis, value in setting.items():
        parts = value.split("+")
        if axis == "electrodes":
            named = [] if value == "all" else parts
            changes["regions"] = [part.lower() for part in named if part.lower() in REGIONS]
            changes["channels"] = [part for part in named if part.lower() not in REGIONS]
        elif axis == "band":
            if value != "all":
                changes["bands"] = [part.split("-") if "-" in part else part for part in parts]
        elif axis != "classifier" or value != base.classifier.kind:
            changes[axis] = value
    return change_recipe(base, changes)


@contextmanager
def dask_cluster(address: str, n_workers: int) -> Iterator[None]:
    """Sends joblib's work to a scheduler's address, or to a new cluster on loopback for `local`."""
    try:
        from distributed import Client
    except ImportError as error:
        raise WorkloadError(
            '--dask needs the optional extra. In the checkout, run: pip install ".[dask]"'
        ) from error
    try:
        client = (
            Client(
                n_workers=joblib.effective_n_jobs(n_workers),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address="127.0.0.1:0",
                silence_logs=50,
            )
            if address == "local"
            else Client(address, timeout=10)
        )
    except (OSError, ValueError) as error:
        raise WorkloadError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Start one, or use --dask local."
        ) from error
    with client, joblib.parallel_config(backend="dask"):
        yield
