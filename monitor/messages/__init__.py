"""Every message the monitor sends or takes, its limits, and its MQTT topic.

The files in `schemas/` are made from these models: `python -m monitor.messages schemas`.
"""

from monitor.messages.fields import (
    MAX_BASELINE_SECONDS,
    MAX_COMMAND_BYTES,
    MAX_FAULTS,
    MAX_NAME_LENGTH,
    MIN_BASELINE_SECONDS,
    Kind,
    Message,
    shorten,
)
from monitor.messages.wire import (
    check_operator,
    encode,
    every_operator,
    json_schema,
    parse,
    split_topic,
    topic,
)

__all__ = [
    "MAX_BASELINE_SECONDS",
    "MAX_COMMAND_BYTES",
    "MAX_FAULTS",
    "MAX_NAME_LENGTH",
    "MIN_BASELINE_SECONDS",
    "Kind",
    "Message",
    "check_operator",
    "encode",
    "every_operator",
    "json_schema",
    "parse",
    "shorten",
    "split_topic",
    "topic",
]
