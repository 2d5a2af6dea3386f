"""A monitor's recordings: one for the run, or one for each person who takes the desk."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from calibration.recording.provenance import Provenance, person_of
from models.errors import WorkloadError
from monitor.automation import Policy
from monitor.engine.baseline import first_baseline_seconds
from monitor.engine.people import Person
from monitor.faults import Faults
from monitor.outputs.recorder import Recorder
from monitor.outputs.run_text import closing_line
from monitor.outputs.terminal import say
from monitor.settings import Settings
from monitor.sources.base import StreamInfo


class Recordings:
    def __init__(self, faults: Faults, on_start: Sequence[Callable[[Path], object]]) -> None:
        self.current: Recorder | None = None
        self._faults, self._on_start = faults, on_start
        self._all: list[Recorder] = []
        self._failures: list[str] = []

    def start(self, settings: Settings, person: Person, info: StreamInfo) -> Recorder:
        """A new recording in `settings.record`. Raises WorkloadError."""
        assert settings.record is not None
        recorder = Recorder(settings.record, self._faults)
        # No person's folder may hold another's.
        recorder.start(numbered=settings.models is not None)
        self.current = recorder
        self._all.append(recorder)
        kept = settings.without_secrets()
        if person.file:  # the flags named whoever came first
            kept |= {"person": person.id, "model": str(person.file)}
        provenance = Provenance(
            person=person_of(person.id, settings.operator),
            operator=settings.operator,
            version=_version(),
            started=time.time(),
            source=info.name,
            simulated=info.simulated,
            replayed=info.replay,
            baseline_seconds=first_baseline_seconds(person.model, settings.baseline_seconds) or 0.0,
            policy=settings.policy or Policy(),
            settings=kept,
        )
        recorder.describe(provenance, person.model)
        for hook in self._on_start:
            try:
                hook(recorder.folder)
            except WorkloadError as error:
                self._faults.notice(f"The recording lacks a file. {error}", "recorder")
        return recorder

    def finish(self) -> None:
        """End the current recording, without waiting for the disk."""
        if self.current:
            self.current.finish()
        self.current = None

    def fail(self, error: WorkloadError) -> None:
        """Say, now and at the end, that a person is not recorded."""
        self._failures.append(f"A person's turn was not recorded. {error}")
        self._faults.report("recorder", f"This person is not being recorded. {error}")

    def close(self, stop: threading.Event, abandon: threading.Event) -> None:
        """Wait until each recording is written, unless `abandon` is set."""

        def show(seconds: float) -> None:
            keys = "Ctrl-C again" if stop.is_set() else "Ctrl-C twice"
            with suppress(OSError):
                say(
                    f"Still saving: {seconds:.1f} s of EEG to go. {keys} abandons the rest.",
                    stderr=True,
                )

        for recorder in self._all:
            recorder.close(show, abandon)

    def closing_lines(self) -> list[str]:
        """After `close`: what each recording holds."""
        return [closing_line(recorder) for recorder in self._all]

    def errors(self) -> list[str]:
        """After `close`: a sentence for each thing that the recordings lack."""
        errors = list(self._failures)
        for recorder in self._all:
            if notes := recorder.loss_notes:
                which = f" in {recorder.folder}" if len(self._all) > 1 else ""
                errors += [f"The recording{which} is not whole.", *notes]
        return errors


def _version() -> str:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version("eeg-workload-monitor")
    except PackageNotFoundError:
        return "unknown"
