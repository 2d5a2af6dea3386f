"""What a run prints as it starts and as it ends."""

from collections.abc import Mapping

from calibration.evaluation.sentences import brief_summary
from models.automation import CHANCE_REASON, Policy
from models.model import Model
from models.wording import counted
from monitor.outputs.recorder import Recorder
from monitor.sources.base import StreamInfo


def opening_lines(
    info: StreamInfo,
    model: Model | None,
    policy: Policy,
    addresses: Mapping[str, str],
    baseline_seconds: float,
) -> list[str]:
    """What is read, where the results go, and what the person should do first."""
    facts = {
        "Source": f"{info.name}, {len(info.ch_names)} channels at {info.sfreq:g} Hz",
        "Model": "None: the measures and the signal quality are given, and no level. Adaptive aid "
        "gives none.",
        **addresses,
    }
    if "People" in addresses:
        facts["Model"] = "None until a person takes the desk."
    notes = list(info.notes)
    if model:
        facts["Model"] = f"{model.id} ({', '.join(model.levels)}). {brief_summary(model.held_out)}"
        notes += model.notes
    if policy.bars(model):
        notes.append(CHANCE_REASON)
    lines = [f"{title:<10} {text}" for title, text in facts.items()]
    lines += [f"Note: {note}" for note in notes]
    if info.simulated:
        lines.append("This EEG is simulated: it shows the plumbing, not the accuracy.")
    elif baseline_seconds and not info.replay:
        lines.append(f"Rest with your eyes open for the {baseline_seconds:g} s of the baseline.")
    return [*lines, "Ctrl-C stops."]


def closing_line(recorder: Recorder) -> str:
    """What was saved. The recorder has been closed."""
    saved = recorder.saved
    minutes, seconds = divmod(round(saved.seconds), 60)
    return (
        f"Saved in {recorder.folder}: {minutes} min {seconds} s of EEG, "
        f"{counted(saved.readings, 'reading')} and {counted(saved.markers, 'marker')}."
    )
