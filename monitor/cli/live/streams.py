"""`workload devices` and `workload play`."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

from models.errors import WorkloadError
from monitor.cli.options import Json, LslScope, Read, option, switch, with_read_options
from monitor.printing import print_json, printable
from monitor.settings.fields import Group

_SPEEDS = (0.01, 1000.0)


def devices(
    lsl_scope: LslScope = "machine",
    cortex_url: Annotated[
        str | None,
        option(Group.SOURCE, "URL", "Where Emotiv's Cortex listens, if elsewhere; or off."),
    ] = None,
    cortex_ca: Annotated[
        str | None, option(Group.SOURCE, "FILE", "The path of Emotiv's rootCA.pem.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the headsets and streams that are reachable."""
    from monitor import lsl
    from monitor.sources import SourceOptions
    from monitor.sources.discovery import survey

    lsl.set_scope(lsl_scope)
    url = cortex_url or SourceOptions.cortex_url
    found = survey(SourceOptions(cortex_url=url, cortex_ca=cortex_ca))
    if as_json:
        print_json(found.to_dict())
    else:
        print(found.text())


@with_read_options()
def play(
    read: Read,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A recording, or a folder that --record wrote.")
    ],
    name: Annotated[
        str | None,
        option(
            Group.PLAYBACK, "NAME", "The stream's name. By default the file's, less its ending."
        ),
    ] = None,
    loop: Annotated[bool, switch(Group.PLAYBACK, "--loop", "Start again at the end.")] = False,
    speed: Annotated[
        float, option(Group.PLAYBACK, "FACTOR", "How many times faster than real time.")
    ] = 1.0,
    wait: Annotated[
        float,
        option(
            Group.PLAYBACK,
            "SECONDS",
            "Seconds to wait for a listener before starting anyway.",
            min=0,
        ),
    ] = 10.0,
    lsl_scope: LslScope = "machine",
) -> None:
    """Send a recording as a live LSL stream."""
    if not _SPEEDS[0] <= speed <= _SPEEDS[1]:
        raise WorkloadError(f"--speed takes {_SPEEDS[0]:g} to {_SPEEDS[1]:g}, not {speed:g}.")
    with contextlib.suppress(KeyboardInterrupt):
        from monitor import lsl
        from monitor.outputs.player import Player
        from monitor.sources.replay import FileSource

        lsl.set_scope(lsl_scope)
        source = FileSource(file, read, speed, loop)
        info = source.open()
        name = printable((name or "").strip() or file.resolve().stem)
        with contextlib.closing(Player(source, info, name)) as player:
            for note in info.notes:
                typer.echo(printable(f"Note: {note}"), err=True)
            typer.echo(
                f"Playing {len(info.ch_names)} channels at {info.sfreq:g} Hz as "
                f'--source "lsl:{name}". Ctrl-C stops.'
            )
            player.wait_for_listener(wait)
            player.play()
