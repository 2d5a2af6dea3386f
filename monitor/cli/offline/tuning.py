"""`workload tune`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from models.errors import WorkloadError
from monitor.cli.offline.training import (
    RECIPE_HELP,
    Levels,
    Manifests,
    People,
    Runs,
    chosen_blocks,
    split_names,
)
from monitor.cli.options import Json, Read, option, with_read_options
from monitor.cli.progress import progress_bar
from monitor.printing import print_json, print_table, print_warnings, printable
from monitor.settings.fields import Group

_BUDGET_HELP = "The share of easy time that may be spent in assist, such as 0.1 or 10%."


@with_read_options()
def tune(
    read: Read,
    manifests: Manifests,
    budget: Annotated[str, option(Group.MONITORING, "SHARE", _BUDGET_HELP)],
    out: Annotated[
        Path | None, option(Group.OUTPUT, "FILE", "The settings file to write, with its [policy].")
    ] = None,
    model: Annotated[
        Path | None, option(Group.TRAINING, "FILE", "Take the recipe and levels from this model.")
    ] = None,
    recipe: Annotated[str | None, option(Group.TRAINING, "NAME|FILE", RECIPE_HELP)] = None,
    levels: Levels = None,
    policy: Annotated[
        Path | None,
        option(Group.MONITORING, "FILE", "Keep this settings file's other policy keys."),
    ] = None,
    person: People = None,
    run: Runs = None,
    as_json: Json = False,
) -> None:
    """Choose a person's threshold for assist, within a budget of false help."""
    with progress_bar() as progress:
        from calibration import tuning
        from calibration.evaluation.decisions import SETTLING_SECONDS
        from models.files import write_atomically
        from models.model_file import load_model
        from monitor.settings.loading import load_policy

        if model and (recipe or levels):
            raise WorkloadError("--model gives the recipe and the levels. Drop --recipe, --levels.")
        if out and not _may_replace(out, tuning.FILE_HEADING):
            raise WorkloadError(
                f"{out} exists, and holds more than a policy that tune wrote. Give --out another "
                "name, and copy the [policy] table from there."
            )
        share, loaded = _share(budget), load_model(model) if model else None
        base = load_policy(policy) if policy else None
        if base is None and out and out.is_file() and out.stat().st_size:
            base = load_policy(out, environment={})  # so that keys which were added to it stay
        manifest = chosen_blocks(manifests, read, person, run)
        found = tuning.tune(
            manifest,
            share,
            levels=loaded.levels if loaded else split_names(levels),
            recipe=loaded.recipe if loaded else recipe,
            policy=base,
            progress=progress,
        )
    if loaded and found.policy.bars(loaded):
        barred = f"{model} failed its own held-out test, so it drives no automation. Train again."
        found = replace(found, supported=False, warnings=(*found.warnings, barred))
    if out:
        write_atomically(out, found.to_toml().encode())
    people = {block.person.casefold() for block in manifest.blocks}
    if loaded and loaded.owner and loaded.owner.casefold() not in people:
        print_warnings([f"{model} is the model of {loaded.owner}, whose recordings these are not."])
    print_warnings(found.warnings)
    if as_json:
        print_warnings(found.sentences()[1:])
        print_json(found.to_dict())
        return
    lowest, *_, highest = found.levels
    print(printable(f"Help is the time in assist at {highest}; false help, at {lowest} or rest."))
    print(f"Both leave out each block's first {SETTLING_SECONDS:g} s; the false assists do not.\n")
    print_table(found.table())
    written = f"Wrote {out}. Add --settings {out} to workload run."
    closing = written if out else "Nothing was written. Give --out FILE to keep this policy."
    print("", *found.sentences(), printable(closing), sep="\n")


def _share(text: str) -> float:
    number, percent, rest = text.strip().partition("%")
    try:
        return float(number + rest) / (100 if percent else 1)
    except ValueError:
        raise WorkloadError(f"--budget is {text!r}. Give a share, such as 0.1 or 10%.") from None


def _may_replace(path: Path, heading: str) -> bool:
    """Whether nothing of the user's would be lost: other settings, or another kind of file."""
    from calibration.recording.textfile import read_head
    from calibration.toml_files import read_toml

    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return True
    is_ours = path.is_file() and read_head(path, len(heading)) == heading.encode()
    return is_ours and set(read_toml(path)) == {"policy"}
