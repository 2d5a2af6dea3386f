"""`workload experiment`: one scenario of the multitask, recorded and reported."""

from dataclasses import replace
from pathlib import Path

from monitor.apps.demo import simulated_model
from monitor.apps.run import make_service, run_monitor
from monitor.outputs.terminal import say
from monitor.printing import print_warnings
from monitor.settings import Settings


def run_experiment(settings: Settings, out: Path) -> None:
    """Record one scenario of the multitask, and report on all that `out` then holds."""
    recording, report = out / "recording", out / "report"
    settings = replace(settings, task=settings.task or "short", record=recording)
    model = None
    if (settings.source or "").startswith("sim") and not (settings.model or settings.no_model):
        model = simulated_model(str(settings.source))
    run_monitor(make_service(settings, model))
    say("Writing the report...", stderr=True)
    from calibration.analysis.writing import report_study  # slow to import

    study = report_study([recording], report, no_model=settings.no_model)
    print_warnings([*study.warnings, *study.left_out])
    say(f"Report     {report / 'report.html'}", stderr=settings.json)
