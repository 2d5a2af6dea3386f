"""What else the index may follow: each model's verdict and rivals, and what the eyes did."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from calibration.analysis.page.numbers import NONE, number
from calibration.analysis.results import Study
from calibration.evaluation.report import html
from calibration.evaluation.sentences import RIVAL_NAMES, describe_rivals
from models.model import VERDICT_NAMES, Model
from models.wording import counted, first_few

_UNTESTED = (
    "This model has no rivals (eyes, muscle and time) and no accuracy, since its own training had "
    "no held-out test. That takes two runs, so with --held-out three runs of each person."
)
_MOST_USERS = 3
_MOST_UNFOLDED = 6  # models


def models_section(study: Study) -> Iterator[str]:
    """Each model's held-out figures beside those of the eyes, the muscles and the clock."""
    if not (models := study.used_models):
        yield html.element("p", "No model was used, so there is no index and no level.")
        return
    users = {model.id: _users_of(model, study) for model in models}
    rivalled = [model for model in models if model.held_out.rivals is not None]
    header = ["Model", "Used for", "Verdict", "Accuracy (95% interval)", "Chance"]
    rows = [header + (["AUC", "Eyes", "Muscle", "Time"] if rivalled else ["Live AUC"])]
    rows += [[m.id, users[m.id], *_verdict(m), *_aucs(m, bool(rivalled))] for m in models]
    table = html.table(rows, text_columns=range(3))
    if len(models) > _MOST_UNFOLDED:
        yield from _mean_rivals(rivalled)
        table = html.folded(f"Each of the {len(models)} models", table)
    yield table
    text = (
        "These figures are from each model's own calibration, on data held out from its training."
    )
    text += (
        " Eyes, Muscle and Time are the AUCs of its rivals, which see only eye activity, muscle "
        "activity or the time since the run began. An AUC of 0.50 is chance."
    ) * bool(rivalled)
    yield html.element("p", text, "quiet small")
    lacking = defaultdict(list)
    for model in models:
        if model.held_out.accuracy is None and model.held_out.rivals is None:
            lacking[_UNTESTED].append(model.id)
        elif model.held_out.rivals is None:
            lacking[describe_rivals(model.held_out)].append(model.id)
        if not model.trained_on:
            lacking[
                "This model does not tell which blocks it was trained on. It tells those apart "
                "far better than new ones, so leave them out of the study."
            ].append(model.id)
    for sentence, names in lacking.items():
        which = "Each model" if len(names) == len(models) > 1 else first_few(names)
        yield html.element("p", f"{which}: {sentence}", "quiet small")
    summaries = (f"{m.id}, for {', '.join(m.levels)}. {m.held_out.summary}" for m in models)
    yield html.folded("The verdicts in words", html.bullets(summaries))


def _verdict(model: Model) -> list[str]:
    test = model.held_out
    accuracy = NONE if test.accuracy is None else f"{test.accuracy:.0%}"
    accuracy += " ({:.0%} to {:.0%})".format(*test.interval) if test.interval else ""
    return [VERDICT_NAMES[test.verdict], accuracy, f"{test.chance:.0%}"]


def _aucs(model: Model, with_rivals: bool) -> list[str]:
    test = model.held_out
    own = test.live.auc if test.auc is None and test.live else test.auc
    rivals = [(test.rivals or {}).get(name) for name in RIVAL_NAMES] * with_rivals
    return [number(auc) for auc in (own, *rivals)]


def _mean_rivals(models: Sequence[Model]) -> Iterator[str]:
    tests = [model.held_out for model in models]
    aucs = {"the models": [test.auc for test in tests]}
    aucs |= {name: [(t.rivals or {}).get(key) for t in tests] for key, name in RIVAL_NAMES.items()}
    means = [
        f"{sum(known) / len(known):.2f} for {name}"
        for name, own in aucs.items()
        if (known := [auc for auc in own if auc is not None])
    ]
    if means:
        yield html.element("p", f"The mean held-out AUC is {', '.join(means)}.")


def _users_of(model: Model, study: Study) -> str:
    runs: dict[str, dict[str, None]] = defaultdict(dict)
    for job in (each.job for each in study.scored):
        if job.model and study.models[job.model].id == model.id:
            for person, run in job.runs:
                runs[person][run] = None
    if len(runs) > _MOST_USERS:
        return counted(len(runs), "person", "people")
    return "; ".join(f"{person}, run\xa0{', '.join(own)}" for person, own in runs.items())
