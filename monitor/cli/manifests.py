"""`workload manifest`: a manifest from a STEW folder, or from recordings' annotations."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from models.errors import WorkloadError
from monitor.cli import options


class StewLevels(StrEnum):
    CONDITION = "condition"
    RATING = "rating"


def manifest(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FOLDER|FILE...", help="A STEW folder, or recordings with markers."),
    ],
    out: Annotated[Path, typer.Option(help="The manifest to write.")] = Path("manifest.csv"),
    by: Annotated[
        StewLevels | None,
        typer.Option(
            case_sensitive=False,
            help="STEW: levels by condition (rest, task; the default) or by rating "
            "(low, medium, high).",
        ),
    ] = None,
    baseline_seconds: Annotated[
        float, typer.Option(min=0, help="STEW: make the start of each rest file the baseline.")
    ] = 0,
    level: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MARKER=LEVEL",
            help="Keep these markers, as this level; * matches anything. Repeat it, lowest first.",
        ),
    ] = None,
    ignore: Annotated[
        list[str] | None,
        typer.Option(metavar="MARKER", help="Markers that neither start nor end a block."),
    ] = None,
    person: Annotated[str | None, typer.Option(help="Whose recordings these are.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing manifest.")] = False,
    sfreq: options.Sfreq = None,
    montage: options.Montage = None,
    board: options.Board = None,
    stream: options.Stream = None,
    encoding: options.Encoding = None,
    salvage: options.Salvage = False,
) -> None:
    """Write a manifest for a STEW folder, or from recordings' annotations and markers."""
    from calibration.contents import describe_manifest
    from calibration.manifest import Manifest, check_overlaps, write_manifest
    from calibration.manifest.from_markers import MarkerRules, blocks_from_markers
    from calibration.manifest.stew import stew_blocks, stew_files
    from calibration.manifest.table import is_manifest
    from calibration.recording import ReadOptions
    from monitor.cli.inspection import as_text

    if out.exists() and not force:
        raise WorkloadError(f"{out} exists already. Give another --out, or --force to replace it.")
    if out.exists() and not is_manifest(out, encoding):
        raise WorkloadError(f"{out} is not a manifest, so it is not replaced. Give another --out.")
    if any(path.is_dir() and stew_files(path) for path in paths):
        if len(paths) > 1 or level or ignore or person:
            raise WorkloadError("Give one STEW folder, without --level, --ignore or --person.")
        by_rating = by is StewLevels.RATING
        blocks = stew_blocks(paths[0], by_rating=by_rating, baseline_seconds=baseline_seconds)
    elif by or baseline_seconds:
        raise WorkloadError(
            f"--by and --baseline-seconds are for a STEW folder, and {paths[0]} is not a folder "
            "with files such as sub01_lo.txt. For markers, use --level MARKER=LEVEL."
        )
    else:
        read = ReadOptions(sfreq, montage, None, board, stream, encoding, salvage)
        blocks = blocks_from_markers(paths, read, MarkerRules.parse(level, ignore), person)
        check_overlaps(blocks)
    write_manifest(blocks, out)
    print(as_text(describe_manifest(Manifest(tuple(blocks))) | {"saved_as": str(out)}))
