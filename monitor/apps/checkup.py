"""`workload checkup`: of a live headset in the browser, or of recordings."""

import textwrap
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path

from calibration.checkup.examination import examine_files, summary
from calibration.checkup.finding import Finding
from calibration.checkup.steps import step_names
from calibration.readers import open_recording
from models.errors import WorkloadError
from monitor import lsl
from monitor.apps.calibrate import check_writable
from monitor.outputs.terminal import say
from monitor.printing import print_json, print_warnings, printable
from monitor.settings import Settings
from monitor.sources import choose, make_source
from monitor.tasks.checkup.bug_report import BugReport
from monitor.tasks.checkup.checkup_session import CheckupSession
from monitor.web.browser import open_if_screen
from monitor.web.site import start_site
from monitor.web.tasks.checkup import CheckupPages

_LAST_VIEW_SECONDS = 0.5  # for the page to hear that it is finished
_DETAILS = textwrap.TextWrapper(100, " " * 10, " " * 10, break_on_hyphens=False)


def check_headset(settings: Settings, report: BugReport) -> None:
    """Until the person finishes on the page, or a signal comes."""
    assert settings.source is not None
    lsl.set_scope(settings.lsl_scope)
    check_writable(report.path.parent)
    options = settings.source_options()
    with _reporting_failure(report):
        source = make_source(choose(settings.source, options), options)
    session = CheckupSession(source, report, partial(_show, report, settings.json))
    with ExitStack() as started:
        site = start_site(settings, CheckupPages(session).routes(home=True))
        started.callback(site.close)
        with _reporting_failure(report):
            info = session.start()
        started.callback(session.close)
        for line in (
            f"Source      {info.name}, {len(info.ch_names)} channels at {info.sfreq:g} Hz",
            f"Check-up    {site.address.url}",
            "Open that address. Ctrl-C stops, and gives the findings so far.",
        ):
            say(line, stderr=settings.json)
        open_if_screen(site.address.url)
        session.wait()
        time.sleep(_LAST_VIEW_SECONDS)


def check_files(
    settings: Settings,
    report: BugReport,
    marked: Path | None,
    whole: Mapping[str, Path],
    rules: Sequence[str],
) -> None:
    """`whole` has the steps that are files of their own. `rules` are the texts of `--step`."""
    names, read = step_names(rules), settings.source_options().read
    paths = [*filter(None, [marked]), *whole.values()]
    for path in paths:
        report.hide_file(path)
    # A mistyped name needs no bug report.
    with _reporting_failure(report) if all(map(Path.exists, paths)) else nullcontext():
        opened = {path: open_recording(path, read) for path in paths}
    first = opened[paths[0]]
    notes = list(dict.fromkeys(note for each in opened.values() for note in each.notes))
    print_warnings(notes)
    by_step = {step: opened[path] for step, path in whole.items()}
    findings = examine_files(opened[marked] if marked else None, by_step, names)
    stream = {
        "format": first.format,
        "channels": first.ch_names,
        "rate": first.sfreq,
        "seconds": sum(each.duration for each in opened.values()),
        "notes": notes,
    }
    try:
        report.save(findings, stream)
    finally:
        _show(report, settings.json, findings)


@contextmanager
def _reporting_failure(report: BugReport) -> Iterator[None]:
    try:
        yield
    except WorkloadError as error:
        report.save([], None, error=str(error))
        raise WorkloadError(f"{error}\nFor a bug report, attach {report.path}.") from error


def _show(report: BugReport, as_json: bool, findings: list[Finding]) -> None:
    if as_json:
        file = str(report.path) if report.is_saved else None
        listed = [finding.as_dict() for finding in findings]
        print_json({"summary": summary(findings), "findings": listed, "file": file})
        return
    for finding in findings:
        print(f"{finding.grade:10}{finding.title}")
        details = printable(f"{finding.figure} {finding.mend}")
        print(_DETAILS.fill(details))
    say(summary(findings), stderr=False)
    if report.is_saved:
        holds = "your EEG, but no name" if report.with_eeg else "no name and no EEG"
        say(f"For a bug report, attach {report.path}. It holds {holds}.", stderr=False)
