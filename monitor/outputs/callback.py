"""Hands messages to a function of the user's own."""

import copy
from collections.abc import Callable

from monitor.messages import Kind, Message
from monitor.outputs.base import Unbuffered


class Callback(Unbuffered):
    def __init__(self, function: Callable[[str, Message], object]) -> None:
        self._function = function

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        self._function(kind, copy.deepcopy(message))  # the other outputs share the original
