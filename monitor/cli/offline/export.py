"""`workload export`: recordings and calibration sessions as a BIDS data set."""

from pathlib import Path
from typing import Annotated

import typer

from models.wording import first_few
from monitor.cli.options import Read, option, switch, with_read_options
from monitor.cli.progress import progress_bar
from monitor.printing import printable
from monitor.settings.fields import Group

_PATHS = "Recorded folders, folders of calibration sessions, manifests or recordings."


@with_read_options()
def export(
    read: Read,
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help=_PATHS)],
    out: Annotated[Path, option(Group.OUTPUT, "DIR", "A new or empty folder for the data set.")],
    person: Annotated[str | None, option(Group.OUTPUT, "ID", "Whose recordings these are.")] = None,
    task: Annotated[
        str | None,
        option(Group.OUTPUT, "NAME", "The task's name; by default workload, or calibration."),
    ] = None,
    line_frequency: Annotated[
        float | None, option(Group.OUTPUT, "HZ", "Of the mains: 50 or 60.", min=1)
    ] = None,
    reference: Annotated[
        str | None, option(Group.OUTPUT, "TEXT", "Where the EEG's reference electrode was.")
    ] = None,
    anonymous: Annotated[
        bool, switch(Group.OUTPUT, "--anonymous", "Number the people; drop dates, names and notes.")
    ] = False,
    keep: Annotated[
        list[str] | None,
        option(Group.OUTPUT, "MARKER", "With --anonymous, keep this text. * matches anything."),
    ] = None,
    ignore: Annotated[
        list[str] | None,
        option(Group.LEVELS, "MARKER", "These markers are trials: they end no condition."),
    ] = None,
) -> None:
    """Write recordings and calibration sessions as a BIDS data set."""
    from calibration.export.anonymous import Anonymiser
    from calibration.export.export import ExportOptions, export_bids
    from calibration.export.visits import gather_visits

    visits = gather_visits(paths, read, person, ignore or ())
    if anonymiser := Anonymiser(visits, keep or ()) if anonymous else None:
        visits = list(map(anonymiser.visit, visits))
    with progress_bar() as progress:
        options = ExportOptions(task, line_frequency, reference, anonymous)
        sessions = export_bids(visits, out, options, progress)
    for visit, session in zip(visits, sessions, strict=True):
        seconds = sum(part.recording.duration for part in visit.parts)
        kind = f"{visit.nature} EEG".removeprefix("measured ")
        whose = f"of {visit.person}, from {visit.source}"
        print(printable(f"{session}: {seconds:.0f} s of {kind} {whose}"))
    if anonymiser and anonymiser.replaced:
        pairs = first_few(f"{old[:60]!r} is {new}" for old, new in anonymiser.replaced.items())
        print(printable(f"Replaced, as they may identify someone: {pairs}. See --keep."))
    if anonymiser and anonymiser.kept:
        print(
            printable(f"Check that these name no one: {first_few(map(repr, anonymiser.kept), 40)}")
        )
    print(printable(f"Saved as {out}. Add the authors and a licence to dataset_description.json."))
