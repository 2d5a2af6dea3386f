"""`workload checkup`."""

from pathlib import Path
from typing import Annotated

import typer

from models.errors import WorkloadError
from models.files import expanded
from monitor.cli.options import option, switch, with_settings
from monitor.settings.fields import FLAGS, Group, Settings

_OF_THE_SOURCE = (Group.SOURCE, Group.READING)


@with_settings(
    *("source", "json", "lsl_scope", "http", "http_name", "http_token_file"),
    *(name for name, flag in FLAGS.items() if flag.metadata["group"] in _OF_THE_SOURCE),
)
def checkup(
    settings: Settings,
    recording: Annotated[
        Path | None,
        typer.Argument(metavar="[RECORDING]", help="Check this in place of a live --source."),
    ] = None,
    eyes_open: Annotated[
        Path | None, option(Group.SESSION, "FILE", "A recording of rest with open eyes.")
    ] = None,
    eyes_closed: Annotated[
        Path | None, option(Group.SESSION, "FILE", "A recording of rest with closed eyes.")
    ] = None,
    step: Annotated[
        list[str] | None,
        option(Group.SESSION, "MARKER=STEP", "A step's marker in RECORDING, as in 12=eyes-closed."),
    ] = None,
    out: Annotated[
        Path | None,
        option(Group.OUTPUT, "FILE", "The zip for a bug report. Default: checkup-DATE-TIME.zip."),
    ] = None,
    with_eeg: Annotated[
        bool, switch(Group.OUTPUT, "--with-eeg", "Put a live check-up's EEG into that file too.")
    ] = False,
) -> None:
    """See in about a minute, in the browser, whether a headset reads your head well."""
    from calibration.checkup.steps import EYES_CLOSED, EYES_OPEN
    from monitor.apps import checkup as app
    from monitor.tasks.checkup.bug_report import BugReport, default_path

    kind, _, argument = (settings.source or "").partition(":")
    if recording is None and kind.lower() == "file" and argument:
        recording = expanded(argument)
    given = {EYES_OPEN: eyes_open, EYES_CLOSED: eyes_closed}
    whole = {name: path for name, path in given.items() if path}
    if out and out.suffix.lower() != ".zip":
        raise WorkloadError(f"--out {out} must end in .zip, as in checkup.zip.")
    if step and not recording:
        raise WorkloadError("--step names the markers of a recording. Give that recording too.")
    report = BugReport(out or default_path(), settings, with_eeg=with_eeg)
    if recording or whole:
        if with_eeg:
            raise WorkloadError("--with-eeg is for a live source. Attach the recording itself.")
        app.check_files(settings, report, recording, whole, step or ())
    elif settings.source:
        app.check_headset(settings, report)
    else:
        raise WorkloadError(
            "Give --source, such as lsl or sim:epoc, or a recording. `workload devices` lists "
            "the sources."
        )
