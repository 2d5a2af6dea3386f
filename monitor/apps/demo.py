"""`workload demo`, which trains its own model on a simulated headset."""

import tempfile
from dataclasses import replace
from pathlib import Path

from calibration.manifest import read_manifest
from calibration.simulation import write_simulated_calibration
from models.errors import WorkloadError
from models.model import Model
from monitor.apps.run import add_task, make_service, show_task
from monitor.outputs.terminal import say
from monitor.runtime.service import Service
from monitor.settings import Settings
from monitor.sources import make_source
from monitor.sources.simulated import SimulatedSource
from monitor.web.browser import open_if_screen

# Both are short so that a newcomer sees a level within seconds.
BASELINE_SECONDS = 4.0
BLOCK_SECONDS = 12.0


def run_demo(settings: Settings) -> None:
    """Train and test a model on simulated EEG, then monitor until interrupted."""
    spec = settings.source or "sim:epoc"
    source = make_source(spec, settings.source_options())
    if not isinstance(source, SimulatedSource):
        raise WorkloadError(
            "The demo's source is sim:epoc or sim:cap64. For real EEG, make a model with "
            "`workload calibrate` and use `workload run`."
        )
    model = simulated_model(spec)
    if settings.baseline_seconds is None:
        settings = replace(settings, baseline_seconds=BASELINE_SECONDS)
    show_demo(make_service(settings, model, source))


def show_demo(service: Service) -> None:
    """Monitor with the dashboard open, its controls, a trial calibration and the multitask."""
    from monitor.tasks.calibration.demo_session import DemoSession
    from monitor.web.tasks.calibration import CalibrationPages

    publishing, trial = service.publishing, DemoSession()
    service.settings = replace(service.settings, controls=service.settings.controls is not False)
    show_task(service, add_task(service, demo=True))
    publishing.routes += CalibrationPages(trial).routes(home=False)
    publishing.offer_calibration = True
    # Others may rely on a real run. A demo piped into `head` should just end.
    publishing.on_closed_pipe = service.stop.set
    if not service.settings.task and service.settings.http != "off":
        service.on_started.append(lambda: open_if_screen(str(publishing.dashboard)))
    try:
        service.run()
    finally:
        trial.discard()


def simulated_model(spec: str) -> Model:
    say("Calibrating on simulated EEG...", stderr=True)
    from calibration.training import train  # slow to import, so after the first sign of life

    montage = "cap64" if "cap64" in spec.lower() else "epoc"
    with tempfile.TemporaryDirectory(prefix="workload-demo-") as folder:
        manifest = write_simulated_calibration(Path(folder), montage, block_seconds=BLOCK_SECONDS)
        return train(read_manifest(manifest))
