"""The description and the message logs of a folder that `--record` wrote.

Each segment's time, the markers and the filled samples are in the parts, which the readers open.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import from_json

from calibration.recording.writer import FORMAT_VERSION, PART_FILE
from models.automation import Policy
from models.errors import WorkloadError
from models.files import write_atomically
from models.model import Model
from models.model_file import save_model

DESCRIPTION_NAME = "recording.json"  # a folder of format 1 has none
MODEL_NAME = "recording.model"
SCENARIO_NAME = "scenario.toml"  # of the built-in multitask, if it ran
LOG_NAMES = {"reading": "readings.jsonl", "event": "events.jsonl", "measures": "measures.jsonl"}

# The task's description in a BIDS export, by which simulated EEG is still known there.
SIMULATED_TASK = "Simulated EEG, from no person."
# Spaces that follow an open run's description, so that a full disk still has room for its losses.
_RESERVED_BYTES = 32 * 1024


@dataclass(frozen=True)
class Loss:
    """`seconds` of EEG that did not reach the disk, `at` so many seconds into the recording."""

    at: float
    seconds: float
    cause: str


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """Where a recording came from. Whatever a folder does not tell is None, empty or False.

    Attributes
    ----------
    person : str or None
        Who was recorded: `--person`, or else an `--operator` other than the default.
    operator : str or None
        The ID in the run's topics and streams.
    version : str or None
        Of the program that recorded it.
    started : float or None
        Unix seconds.
    source : str or None
        The stream's name.
    simulated, replayed : bool
        Whether the EEG came from the simulator, or from an earlier recording.
    model_id : str or None
        The ID of the model that ran. None for a run with no model.
    model : Path or None
        The folder's copy of that model.
    baseline_seconds : float or None
        The rest that the run began with.
    policy : Policy or None
        The automation's thresholds and delays.
    settings : dict
        The run's settings, without secrets.
    closed : bool or None
        Whether the monitor finished writing. None before format 3. Only then are the rest known:
    files : dict of str to int
        The size in bytes of each of the folder's other files.
    losses : tuple of Loss
        The EEG that could not be written, in order.
    lost_markers, lost_messages : int
        How many markers, and lines of the logs, could not be written.
    """

    person: str | None = None
    operator: str | None = None
    version: str | None = None
    started: float | None = None
    source: str | None = None
    simulated: bool = False
    replayed: bool = False
    model_id: str | None = None
    model: Path | None = None
    baseline_seconds: float | None = None
    policy: Policy | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    closed: bool | None = None
    files: dict[str, int] = field(default_factory=dict)
    losses: tuple[Loss, ...] = ()
    lost_markers: int = 0
    lost_messages: int = 0

    @property
    def is_before_0_4(self) -> bool:
        """False where `version` is not known."""
        return (self.version or "").startswith(("0.2.", "0.3."))


_ADAPTER = TypeAdapter(Provenance)


def person_of(person: str | None, operator: str | None) -> str | None:
    """The operator stands for the person, unless it is the default that everyone has."""
    return person or (None if operator == "default" else operator)


def write_provenance(folder: Path, provenance: Provenance, model: Model | None = None) -> None:
    """Describe the folder, and keep a copy of the model in it."""
    if model is not None:
        save_model(model, folder / MODEL_NAME)
        provenance = replace(provenance, model_id=model.id)
    reserve = b" " * _RESERVED_BYTES if provenance.closed is False else b""
    write_atomically(folder / DESCRIPTION_NAME, _encoded(provenance) + reserve)


def finish_provenance(folder: Path, provenance: Provenance) -> None:
    """Describe the folder again when its run has ended, with the size of each file."""
    names = (MODEL_NAME, SCENARIO_NAME, *LOG_NAMES.values())
    own = (
        file for file in folder.iterdir() if file.name in names or PART_FILE.fullmatch(file.name)
    )
    content = _encoded(replace(provenance, files={f.name: f.stat().st_size for f in sorted(own)}))
    try:
        write_atomically(folder / DESCRIPTION_NAME, content)
    except WorkloadError:
        with (folder / DESCRIPTION_NAME).open("r+b") as reserved:
            reserved.write(content)
            reserved.truncate()


def _encoded(provenance: Provenance) -> bytes:
    facts = _ADAPTER.dump_python(provenance, exclude={"model"})
    return f"{json.dumps({'format': FORMAT_VERSION, **facts}, indent=2)}\n".encode()


def read_provenance(path: Path) -> Provenance:
    """The description of a recorded folder or one of its parts. BIDS gives only `simulated`."""
    folder = _folder_of(path)
    if folder is None:
        return Provenance(simulated=_is_exported_simulation(path))
    if not (folder / DESCRIPTION_NAME).is_file():
        return _from_readings(folder)
    provenance = _read_description(folder / DESCRIPTION_NAME)
    has_model = provenance.model_id is not None and (folder / MODEL_NAME).is_file()
    return replace(provenance, model=folder / MODEL_NAME if has_model else None)


def provenance_or_blank(path: Path) -> Provenance:
    """A damaged description counts as none. Opening the run says what is wrong with it."""
    try:
        return read_provenance(path)
    except WorkloadError:
        return Provenance()


def read_log(path: Path, kind: str) -> Iterator[dict[str, Any]]:
    """A recorded run's messages of one kind (reading, event or measures), as they were sent.

    A line that a crash cut short is passed over, and a log that is not there is empty.
    """
    folder = _folder_of(path)
    if folder is None or not (folder / LOG_NAMES[kind]).is_file():
        return
    with (folder / LOG_NAMES[kind]).open("rb") as lines:
        for line in lines:
            try:
                message = _parsed(line)
            except ValueError:
                continue
            if isinstance(message, dict):
                yield message


def _parsed(line: bytes) -> Any:
    try:
        return from_json(line)  # three times as fast, which tells in the log of a shift
    except ValueError:
        return json.loads(line)  # only this takes a lone surrogate, as in a stray byte's escape


def recorded_automation(path: Path) -> list[tuple[float, str]] | None:
    """Each change of the automation state in the live run, overrides included.

    Returns
    -------
    list of (float, str), or None
        The `elapsed` from which each state held, in order; before the first, it was `unknown`.
        None if the folder does not tell, as one of version 1 does not.
    """
    if read_provenance(path).version is None:
        return None
    return [
        (event["elapsed"], event["value"])
        for event in read_log(path, "event")
        if event.get("type") == "automation" and event.get("elapsed") is not None
    ]


def _folder_of(path: Path) -> Path | None:
    if path.is_dir():
        return path
    return path.parent if path.name.startswith("part-") else None


def _is_exported_simulation(path: Path) -> bool:
    if not path.name.endswith("_eeg.vhdr"):
        return False
    try:
        return SIMULATED_TASK.encode() in path.with_suffix(".json").read_bytes()
    except OSError:
        return False


def _read_description(file: Path) -> Provenance:
    mend = "Restore it, or remove it to use the EEG alone."
    try:
        facts = json.loads(file.read_bytes())
        if isinstance(policy := facts.get("policy"), dict):
            policy.setdefault("allow_unfamiliar", True)  # as before there was such a key
        if facts["format"] <= FORMAT_VERSION:
            return _ADAPTER.validate_python(facts)
    except WorkloadError as error:  # from the policy
        raise WorkloadError(f"{file} is damaged ({error}) {mend}") from None
    except ValidationError as error:
        key = error.errors()[0]["loc"][0]
        raise WorkloadError(f"{file} is damaged ({key} has a wrong value). {mend}") from None
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise WorkloadError(f"{file} cannot be read as a recording's description. {mend}") from None
    raise WorkloadError(f"{file} was written by a newer release. Upgrade to read it.")


def _from_readings(folder: Path) -> Provenance:
    first: dict[str, Any] = next(read_log(folder, "reading"), {})
    operator = first.get("operator")
    return Provenance(
        person=person_of(None, operator), operator=operator, model_id=first.get("model")
    )
