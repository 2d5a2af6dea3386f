"""Commands from MQTT and the dashboard, on their way to the engine."""

import queue
import threading

from calibration.experiment.aid import load_aid
from calibration.recording.markers import OWN_MARKER_PREFIX
from models.errors import WorkloadError
from models.model import Model
from models.pipeline import Pipeline
from monitor import lsl
from monitor.engine.people import ModelFolder, Person
from monitor.messages import Message, parse
from monitor.sources.base import StreamInfo

MAX_WAITING_COMMANDS = 64


def is_reserved(label: str) -> bool:
    """Whether a marker with this label would pass for one of the monitor's own."""
    return label.strip().casefold().startswith(OWN_MARKER_PREFIX)


def check_label(command: Message) -> None:
    if is_reserved(command.get("label", "")):
        raise WorkloadError("Labels that start with workload/ are reserved. Choose another.")


class Commands:
    """Checked on the sender's thread, so a refusal is immediate; carried out on the engine's."""

    def __init__(
        self, model: Model | None, people: ModelFolder | None = None, person: str | None = None
    ) -> None:
        self.stream: StreamInfo | None = None  # the engine keeps it current
        self._model, self._people, self._person = model, people, person
        self._lock = threading.Lock()  # a command is checked against the model that will get it
        self._waiting: queue.Queue[tuple[Message, float]] = queue.Queue(MAX_WAITING_COMMANDS)

    def submit(self, payload: bytes) -> None:
        command = parse("command", payload)
        with self._lock:
            self._prepare(command)
            try:
                self._waiting.put_nowait((command, lsl.clock()))
            except queue.Full:
                raise WorkloadError(
                    f"{MAX_WAITING_COMMANDS} commands are already waiting. Send them more slowly."
                ) from None
            if person := command.get("person"):
                self._model, self._person = person.model, person.id

    def _prepare(self, command: Message) -> None:
        """Check it, and read any file that it names, so that the engine never waits."""
        if command["command"] == "baseline":
            if self._model is None:
                raise WorkloadError("This run has no model, so it takes no baseline.")
            if not self._model.needs_baseline:
                raise WorkloadError("This model was trained without a baseline, so it takes none.")
        check_label(command)
        if command["command"] == "aid":
            command["aid"] = load_aid(command["aid"], has_model=self._model is not None)
        if command["command"] == "person":
            command["person"] = self._newcomer(command["id"])

    def _newcomer(self, person_id: str) -> Person | None:
        """None for whoever is at the desk, as after a double click."""
        if self._people is None:
            raise WorkloadError("This run has one model. Start it with --models DIR to hand over.")
        if self.stream is None:
            raise WorkloadError("The headset is not connected yet. Try again in a moment.")
        person = self._people.person(person_id)
        assert person.model is not None
        if self._model and (person.id, person.model.id) == (self._person, self._model.id):
            return None
        try:
            Pipeline(person.model, self.stream.ch_names, self.stream.sfreq)
        except WorkloadError as error:
            raise WorkloadError(f"That person's model does not fit the headset. {error}") from None
        return person

    def take(self) -> list[tuple[Message, float]]:
        """Each waiting command, with the LSL time it came at."""
        return [self._waiting.get_nowait() for _ in range(self._waiting.qsize())]
