"""An evaluation or a sweep as one self-contained HTML file."""

import os
from collections.abc import Iterator, Sequence

from calibration.arguments import as_path
from calibration.evaluation.report import html, plots
from calibration.evaluation.results import Evaluation, RecipeResult
from calibration.evaluation.sweep import Sweep
from models.errors import WorkloadError
from models.model import VERDICT_NAMES

_LEGEND = (
    "Accuracy is balanced, for single unsmoothed windows. ECE is the mean gap between stated "
    "probability and share right. Coverage is the share of windows that got a reading. The last "
    "two columns are for the smoothed level: the median time to follow a real change (changes "
    "followed, of all), and switches to a wrong level."
)
_LIVE_LEGEND = (
    "Each held-out run is streamed with only the rest before its first block as baseline, and the "
    "default policy decides. AUC is how well the index ranks the higher levels above the lowest "
    "and rest; 0.5 is chance. Then come the share of each level's readings in assist, the median "
    "time to reach it at the highest level, "
    "and how often it began at rest or at the lowest level."
)
_RIVALS_LEGEND = (
    "The AUC of the model beside that of three predictors that know nothing of workload: 1-4 Hz "
    "power around the eyes, 30-45 Hz power at the temples, and the time since the run began. All "
    "are fitted on the same folds and scored on the same readings. The last column compares "
    "blocks with their neighbours on both sides, where a steady drift gets 0.5."
)
_PATTERNS_LEGEND = (
    "What the model reads: its activation patterns (Haufe et al. 2014). Orange is more power "
    "where its output is high than where it is low, and purple is less. Frontal delta suggests "
    "the eyes, and gamma at the edges suggests muscle. The head is grey far from any electrode."
)
_STRESS_LEGEND = (
    "Each disturbance is no workload, and is added after the baseline. The index should not move: "
    "its mean change is in standard deviations of the undisturbed index. Levels kept is the share "
    "of readings that still got a level."
)


def write_report(outcome: Evaluation | Sweep, path: str | os.PathLike[str]) -> None:
    """Write one self-contained HTML page of tables and plots.

    Parameters
    ----------
    outcome : Evaluation or Sweep
        What to show.
    path : str or path
        The file to write. An earlier one is replaced.
    """
    if not isinstance(outcome, Evaluation | Sweep):
        raise WorkloadError(f"outcome is a {type(outcome).__name__}. Give what evaluate returns.")
    html.write_page(as_path("path", path), "Workload report", _body(outcome))


def _body(outcome: Evaluation | Sweep) -> Iterator[str]:
    evaluation = outcome.ranked() if isinstance(outcome, Sweep) else outcome
    detailed = evaluation.results[:1] if isinstance(outcome, Sweep) else evaluation.results
    yield html.element("h1", "Workload on held-out data")
    yield html.element("p", evaluation.title, "quiet")
    if is_single := len(evaluation.results) == 1:
        yield _verdict(evaluation.results[0])
    if evaluation.warnings:
        yield html.bullets(evaluation.warnings, "warning")
    if isinstance(outcome, Sweep):
        yield html.figure(plots.heat_map(outcome), "Heat map of every setting; darker is better.")
    yield html.table(evaluation.table())
    yield html.element("p", _LEGEND, "quiet small")
    if not isinstance(outcome, Sweep):
        caption = (
            "Accuracy with its 95% interval. Grey ticks are people; the dashed line is chance."
        )
        yield html.figure(plots.comparison(evaluation), caption)
    rivals = evaluation.rivals_table()[: 1 + len(detailed)]
    for title, rows, legend in (
        ("As a live run meets it", evaluation.live_table(), _LIVE_LEGEND),
        ("Brain, eyes, muscle or time?", rivals, _RIVALS_LEGEND),
        ("With a disturbance", evaluation.stress_table(), _STRESS_LEGEND),
    ):
        if rows:
            yield html.element("h2", title)
            yield html.table(rows, classes="narrow")
            yield html.element("p", legend, "quiet small")
    yield html.element("h2", "Accuracy by person")
    yield html.table(_by_person(detailed), classes="narrow")
    for result in detailed:
        yield html.element("h2", f"{result.recipe.name}: {VERDICT_NAMES[result.held_out.verdict]}")
        if not is_single:
            yield _verdict(result)
        yield from _details(result, evaluation)


def _by_person(results: Sequence[RecipeResult]) -> list[list[str]]:
    rows = [["person", *(result.recipe.name for result in results)]]
    for person in dict.fromkeys(person for result in results for person in result.by_person):
        shares = (result.by_person.get(person) for result in results)
        rows.append([person, *("–" if share is None else f"{share:.1%}" for share in shares)])
    return rows


def _verdict(result: RecipeResult) -> str:
    return html.element("p", result.held_out.summary, f"verdict {result.held_out.verdict}")


def _details(result: RecipeResult, evaluation: Evaluation) -> Iterator[str]:
    yield html.figure(plots.scalp_maps(result.held_out), _PATTERNS_LEGEND)
    yield html.figure(
        plots.reliability_and_confusion(result, evaluation),
        "Reliability: points on the diagonal mean that the probabilities can be believed. "
        "Larger points hold more windows.",
    )
    shown = min(plots.MAX_TIMELINES, len(result.timelines))
    yield html.figure(
        plots.timeline(result, evaluation.test_levels),
        f"Timeline of {shown} of {len(result.timelines)} held-out runs.",
    )
