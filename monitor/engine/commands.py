"""Commands from MQTT and the dashboard, on their way to the engine."""

import queue

from calibration.experiment.aid import load_aid
from calibration.recording.markers import OWN_MARKER_PREFIX
from models.errors import WorkloadError
from models.model import Model
from monitor import lsl
from monitor.messages import Message, parse

MAX_WAITING_COMMANDS = 64


def is_reserved(label: str) -> bool:
    """Whether a marker with this label would pass for one of the monitor's own."""
    return label.strip().casefold().startswith(OWN_MARKER_PREFIX)


def check_label(command: Message) -> None:
    if is_reserved(command.get("label", "")):
        raise WorkloadError("Labels that start with workload/ are reserved. Choose another.")


class Commands:
    """Checked on the sender's thread, so a refusal is immediate; carried out on the engine's."""

    def __init__(self, model: Model | None) -> None:
        self._model = model
        self._waiting: queue.Queue[tuple[Message, float]] = queue.Queue(MAX_WAITING_COMMANDS)

    def submit(self, payload: bytes) -> None:
        command = parse("command", payload)
        if command["command"] == "baseline":
            if self._model is None:
                raise WorkloadError("This run has no model, so it takes no baseline.")
            if not self._model.needs_baseline:
                raise WorkloadError("This model was trained without a baseline, so it takes none.")
        check_label(command)
        if command["command"] == "aid":  # the partner is read here, so the engine never waits
            command["aid"] = load_aid(command["aid"], has_model=self._model is not None)
        try:
            self._waiting.put_nowait((command, lsl.clock()))
        except queue.Full:
            raise WorkloadError(
                f"{MAX_WAITING_COMMANDS} commands are already waiting. Send them more slowly."
            ) from None

    def take(self) -> list[tuple[Message, float]]:
        """Each waiting command, with the LSL time it came at."""
        return [self._waiting.get_nowait() for _ in range(self._waiting.qsize())]
