"""`workload demo`, which trains its own model on a simulated headset."""

import tempfile
from dataclasses import replace
from pathlib import Path

from calibration.manifest import read_manifest
from calibration.session.simulated import called_simulated
from calibration.simulation import write_simulated_calibration
from models.errors import WorkloadError
from models.model import Model
from monitor.outputs.terminal import say
from monitor.service import serve
from monitor.settings import Settings
from monitor.sources import make_source
from monitor.sources.simulated import SimulatedSource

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
    serve(settings, model, source=source, demo=True)


def simulated_model(spec: str) -> Model:
    say("Calibrating on simulated EEG...", stderr=True)
    from calibration.training import train  # slow to import, so after the first sign of life

    montage = "cap64" if "cap64" in spec.lower() else "epoc"
    with tempfile.TemporaryDirectory(prefix="workload-demo-") as folder:
        manifest = write_simulated_calibration(Path(folder), montage, block_seconds=BLOCK_SECONDS)
        return called_simulated(train(read_manifest(manifest)))
