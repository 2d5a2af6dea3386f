"""`workload manifest`: a manifest from a BIDS or STEW folder, or from recordings' annotations."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from models.errors import WorkloadError
from monitor.cli.options import Ignore, Read, option, switch, with_read_options
from monitor.printing import print_warnings
from monitor.settings.fields import Group


class LevelsBy(StrEnum):
    """The values of --by."""

    TASK = "task"
    EVENTS = "events"
    CONDITION = "condition"
    RATING = "rating"


@with_read_options(without=["unit"])
def manifest(
    read: Read,
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="FOLDER|FILE...", help="A BIDS or STEW folder, or recordings with markers."
        ),
    ],
    out: Annotated[Path, option(Group.OUTPUT, "FILE", "The manifest to write.")] = Path(
        "manifest.csv"
    ),
    by: Annotated[
        LevelsBy | None,
        option(
            Group.LEVELS,
            "WHAT",
            "What gives the levels. BIDS: task or events. STEW: condition (rest, task; the "
            "default) or rating (low, medium, high).",
            case_sensitive=False,
        ),
    ] = None,
    baseline_seconds: Annotated[
        float,
        option(Group.LEVELS, "N", "STEW: make the start of each rest file the baseline.", min=0),
    ] = 0,
    level: Annotated[
        list[str] | None,
        option(
            Group.LEVELS,
            "MARKER=LEVEL",
            "Keep these markers, as this level; * matches anything. Repeat it, lowest first.",
        ),
    ] = None,
    ignore: Ignore = None,
    person: Annotated[str | None, option(Group.OUTPUT, "ID", "Whose recordings these are.")] = None,
    force: Annotated[
        bool, switch(Group.OUTPUT, "--force", "Replace an existing manifest.")
    ] = False,
) -> None:
    """Write a manifest for a BIDS or STEW folder, or from recordings' markers."""
    from calibration.blocks.rules import MarkerRules
    from calibration.contents import describe_manifest
    from calibration.manifest import Manifest, check_overlaps, write_manifest
    from calibration.manifest.bids import LevelSource, bids_blocks, is_bids
    from calibration.manifest.from_markers import blocks_from_markers
    from calibration.manifest.stew import stew_blocks, stew_files
    from calibration.manifest.table import is_manifest
    from monitor.cli.offline.inspection import as_text

    if out.exists() and not force:
        raise WorkloadError(f"{out} exists already. Give another --out, or --force to replace it.")
    if out.exists() and (out.is_dir() or not is_manifest(out, read.encoding)):
        raise WorkloadError(f"{out} is not a manifest, so it is not replaced. Give another --out.")
    by_bids = by in (LevelsBy.TASK, LevelsBy.EVENTS)
    if by_bids or any(map(is_bids, paths)):
        if not all(map(is_bids, paths)) or (by and not by_bids) or baseline_seconds or person:
            raise WorkloadError(
                "--by task and --by events are for BIDS folders. Give those alone, without "
                "--person or STEW's flags."
            )
        source: LevelSource | None = "task" if by is LevelsBy.TASK else "events" if by else None
        rules = MarkerRules.parse(level, ignore)
        blocks = [block for path in paths for block in bids_blocks(path, read, rules, source)]
        check_overlaps(blocks)
    elif any(path.is_dir() and stew_files(path) for path in paths):
        if len(paths) > 1 or level or ignore or person:
            raise WorkloadError("Give one STEW folder, without --level, --ignore or --person.")
        by_rating = by is LevelsBy.RATING
        blocks = stew_blocks(paths[0], by_rating=by_rating, baseline_seconds=baseline_seconds)
    elif by or baseline_seconds:
        raise WorkloadError(
            f"--by and --baseline-seconds are for a STEW folder, and {paths[0]} is not a folder "
            "with files such as sub01_lo.txt. For markers, use --level MARKER=LEVEL."
        )
    else:
        rules = MarkerRules.parse(level, ignore)
        blocks = blocks_from_markers(paths, read, rules, person, lambda n: print_warnings([n]))
        check_overlaps(blocks)
    write_manifest(blocks, out)
    print(as_text(describe_manifest(Manifest(tuple(blocks))) | {"saved_as": str(out)}))
