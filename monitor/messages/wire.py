"""Messages as JSON, their MQTT topics and their JSON Schemas."""

import json
from pathlib import Path
from typing import Any, cast, get_args

from pydantic import (
    TypeAdapter,
    ValidationError,
)

from models.errors import WorkloadError
from models.user_input.validation import mistakes
from monitor.messages.commands import (
    Command,
)
from monitor.messages.fields import (
    MAX_COMMAND_BYTES,
    MAX_MESSAGE_BYTES,
    TOPIC_ROOT,
    Kind,
    Message,
    plain_operator,
    shorten,
)
from monitor.messages.published import (
    EventMessage,
    MeasuresMessage,
    ReadingMessage,
    SignalMessage,
    StateMessage,
)

_ADAPTERS: dict[Kind, TypeAdapter[Any]] = {
    "reading": TypeAdapter(ReadingMessage),
    "state": TypeAdapter(StateMessage),
    "signal": TypeAdapter(SignalMessage),
    "event": TypeAdapter(EventMessage),
    "command": TypeAdapter(Command),
    "measures": TypeAdapter(MeasuresMessage),
}


def parse(kind: Kind, payload: bytes) -> Message:
    """An untrusted payload as a message with every known field and no other."""
    limit = MAX_COMMAND_BYTES if kind == "command" else MAX_MESSAGE_BYTES
    if len(payload) > limit:
        raise WorkloadError(f"The {kind} has {len(payload)} bytes, and the limit is {limit}.")
    try:
        message = _ADAPTERS[kind].validate_json(payload)
    except ValidationError as error:
        detail = shorten(mistakes(error, _as_json(payload)), 300)
        raise WorkloadError(f"The {kind} is not valid ({detail}).") from None
    return cast(Message, message.model_dump(by_alias=True))


def _as_json(payload: bytes) -> object:
    try:
        return json.loads(payload)
    except (ValueError, RecursionError):
        return None


def encode(message: Message) -> bytes:
    return json.dumps(message, allow_nan=False, separators=(",", ":")).encode()


def check_operator(operator: str) -> str:
    """The ID, if it makes exactly one level of a topic."""
    try:
        return plain_operator(operator)
    except ValueError as error:
        raise WorkloadError(
            f"The operator ID {shorten(operator, 80)!r} cannot be used: {error}. "
            "Choose one like --operator desk-4."
        ) from None


def topic(operator: str, kind: Kind) -> str:
    return f"{TOPIC_ROOT}/{check_operator(operator)}/{kind}"


def every_operator(kind: Kind) -> str:
    """The topic filter for this kind of message from all operators."""
    return f"{TOPIC_ROOT}/+/{kind}"


def split_topic(name: str) -> tuple[str, Kind] | None:
    """The operator and the kind of message, or None if the topic is not one of ours."""
    parts = name.split("/")
    if len(parts) != 3 or parts[0] != TOPIC_ROOT or parts[2] not in _ADAPTERS:
        return None
    try:
        return plain_operator(parts[1]), parts[2]
    except ValueError:
        return None


def json_schema(kind: Kind) -> dict[str, Any]:
    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **_ADAPTERS[kind].json_schema(),
        "title": f"{TOPIC_ROOT}/<operator>/{kind}",
    }
    results = {"reading": ("level", "index", "probabilities"), "state": ("level",)}.get(kind)
    if results:
        schema["if"] = {"properties": {"status": {"not": {"const": "ok"}}}}
        schema["then"] = {"properties": {name: {"type": "null"} for name in results}}
    return schema


def write_schemas(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for kind in get_args(Kind):
        text = json.dumps(json_schema(kind), indent=2, ensure_ascii=False)
        (folder / f"{kind}.schema.json").write_text(text + "\n", encoding="utf-8")
