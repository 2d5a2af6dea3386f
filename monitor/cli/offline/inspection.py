"""`workload inspect`: what a recording, a manifest, a live source or a model holds."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from models.errors import WorkloadError
from monitor.cli.options import Json, LslScope, Read, with_read_options
from monitor.printing import print_json, printable

if TYPE_CHECKING:
    from models.model import LiveFigures, Model

_SAMPLES_TIMEOUT = 5.0
_MOST_ENTRIES = 12  # of a mapping, in the text form


@with_read_options()
def inspect(
    read: Read,
    target: Annotated[
        str,
        typer.Argument(
            metavar="FILE|SOURCE|MODEL",
            help="A recording, a folder that --record wrote, a manifest, a source or a model.",
        ),
    ],
    as_json: Json = False,
    lsl_scope: LslScope = "machine",
) -> None:
    """Show what a recording, a manifest, a live source or a model holds."""
    from models.model_file import is_model_file, load_model
    from monitor.sources import is_source

    path = Path(target[5:] if target.lower().startswith("file:") else target)
    model = None
    if path.is_file() and (path.suffix == ".model" or is_model_file(path)):
        model = load_model(path)
        facts = {"kind": "model", **model.describe()}
    elif is_source(target) and path == Path(target) and not path.is_file():
        facts = _describe_source(target, read, lsl_scope)
    else:
        facts = _describe_file(path, read)
    if as_json:
        print_json(facts)
        for note in facts.get("notes", ()):
            print(f"Note: {printable(note)}", file=sys.stderr)
    elif model:
        print(*map(printable, _model_sentences(model)), sep="\n")
    else:
        print(as_text(facts))


def _model_sentences(model: "Model") -> list[str]:
    from calibration.evaluation.sentences import describe_patterns, describe_rivals
    from models.automation import Policy
    from models.model import VERDICT_NAMES

    recipe, channels, held_out = model.recipe, model.ch_names, model.held_out
    features = dict.fromkeys(feature.kind for feature in recipe.features)
    rivals = describe_rivals(held_out)
    sentences = [
        f"Model {model.id} tells {len(model.levels)} levels apart, from lowest to highest: "
        f"{', '.join(model.levels)}.",
        model.owner and f"It was calibrated on {model.owner}.",
        f"Verdict: {VERDICT_NAMES[held_out.verdict]}.",
        held_out.summary,
        "It drives no automation, since its live test assisted no more in hard work than in easy."
        if held_out.verdict != "chance" and Policy().bars(model)
        else None,
        None if rivals in held_out.summary else rivals,
        held_out.live and _live_figures(held_out.live),
        describe_patterns(held_out),
        f"It needs {'this channel' if len(channels) == 1 else f'these {len(channels)} channels'}: "
        f"{', '.join(channels)}.",
        f"It reads {recipe.seconds:.3g} s of EEG at {recipe.sfreq:g} Hz, "
        f"every {recipe.hop / recipe.sfreq:.3g} s.",
        "It compares the signal with a rest baseline, taken at the start of a run."
        if model.needs_baseline
        else "It needs no rest baseline.",
        f"Its recipe is {recipe.name}, with {', '.join(features)} features and the "
        f"{recipe.classifier.kind} classifier. --json gives every setting.",
        *(f"Note: {note}" for note in model.notes),
    ]
    return [sentence for sentence in sentences if sentence]


def _live_figures(live: "LiveFigures") -> str:
    from calibration.evaluation.sentences import describe_delay, describe_false_assists

    shares = [("rest", live.assist_at_rest), *live.assist.items()]
    figures = [
        ("AUC of the index (0.5 is chance)", live.auc, "{:.2f}"),
        *((f"time in assist at {at}", share, "{:.0%}") for at, share in shares),
        ("median wait for assist", describe_delay(live), "{}"),
        ("false assists", describe_false_assists(live), "{}"),
    ]
    known = [f"{name}, {form.format(value)}" for name, value, form in figures if value is not None]
    return f"Streamed as in a live run: {'; '.join(known)}." if known else ""


def as_text(facts: dict[str, Any]) -> str:
    """A line for each fact that is known, and then the notes."""
    width = max(map(len, facts)) + 2
    lines = [
        f"{key:<{width}}{_show(value)}"
        for key, value in facts.items()
        if key not in ("notes", "settings") and value not in (None, {}, [])
    ]
    lines += [f"Note: {note}" for note in facts.get("notes", ())]
    return "\n".join(map(printable, lines))


def _show(value: Any) -> str:
    if isinstance(value, dict):
        entries = [f"{key}: {_show(each)}" for key, each in value.items() if each is not None]
        more = len(entries) - _MOST_ENTRIES
        return "; ".join(entries[:_MOST_ENTRIES] + [f"and {more} more"] * (more > 0))
    if isinstance(value, list | tuple):
        return " ".join(map(_show, value)) + (f" ({len(value)})" if len(value) > 3 else "")
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def _describe_file(path: Path, read: Read) -> dict[str, Any]:
    from calibration.contents import describe_manifest, describe_recording
    from calibration.manifest import read_manifest
    from calibration.manifest.table import is_manifest
    from calibration.readers import open_parts

    if is_manifest(path, read.encoding):
        return describe_manifest(read_manifest(path, read))
    return describe_recording(open_parts(path, read))


def _describe_source(spec: str, read: Read, lsl_scope: str) -> dict[str, Any]:
    from monitor.lsl import set_scope
    from monitor.sources import SourceOptions, choose, make_source

    set_scope(lsl_scope)
    source_options = SourceOptions(read=read)
    source = make_source(choose(spec, source_options), source_options)
    try:
        info = source.open()
        # The unit can be checked only on samples.
        deadline = time.monotonic() + _SAMPLES_TIMEOUT
        try:
            while (chunk := source.read(0.5)) is None and time.monotonic() < deadline:
                pass
            notes = chunk.notes if chunk else (f"No samples came in {_SAMPLES_TIMEOUT:g} s.",)
        except WorkloadError as error:
            notes = (str(error),)
    finally:
        source.close()
    return {
        "kind": "source",
        "name": info.name,
        "channels": list(info.ch_names),
        "sfreq": info.sfreq,
        "notes": [*info.notes, *notes],
    }
