"""Telling from what a monitor publishes whether it carried a command out.

A broker takes a command whether or not the monitor is there. The command's own effect is the one
answer that monitors of every release give.
"""

import asyncio
from contextlib import closing, suppress
from typing import NamedTuple

from monitor.messages import Kind, Message
from monitor.web.dashboard.store import OperatorStore

ANSWER_SECONDS = 4.0
_HANDOVER_SECONDS = 20.0  # the monitor loads a model first
_AFTER_A_REFUSAL_SECONDS = 0.5  # it may have been another sender's command that was refused
_CONFIRMED = {
    "baseline": "A new baseline has begun.",
    "marker": "Marker set.",
    "note": "Note added.",
    "override": "The automation is set.",
    "person": "The desk is handed over.",
}
_UNANSWERED = (
    "Not confirmed: the monitor did not answer. It may still get the command, so check that it "
    "runs and look at its events before you try again."
)
# The type of event that follows each command, and the command's field that is its value.
_EFFECTS = {
    "baseline": ("baseline", None),
    "marker": ("marker", "label"),
    "condition": ("marker", "label"),
    "trial": ("marker", "label"),
    "end": ("marker", None),
    "values": ("value", None),
    "aid": ("aid", None),
    "person": ("person", None),
}


class Answer(NamedTuple):
    confirmed: bool
    text: str


class Confirmation:
    """Follows an operator's messages until `answer` or `close`. Make it on the event loop."""

    def __init__(self, store: OperatorStore, operator: str, command: Message) -> None:
        self._store, self._operator, self._command = store, operator, command
        self._loop = asyncio.get_running_loop()
        self._confirmed, self._answered = asyncio.Event(), asyncio.Event()
        self._confirmation, self._refusal = _CONFIRMED.get(command["command"], "Done."), _UNANSWERED
        if command["command"] == "note" and store.state(operator).get("recording") is False:
            self._confirmation += " Nothing is being recorded, so no file keeps it."
        store.listen(self._hear)

    def close(self) -> None:
        self._store.stop_listening(self._hear)

    async def answer(self) -> Answer:
        """Wait for the command's effect, for a refusal, or in vain."""
        name = self._command["command"]
        with closing(self), suppress(TimeoutError):
            async with asyncio.timeout(_HANDOVER_SECONDS if name == "person" else ANSWER_SECONDS):
                await self._answered.wait()
            await asyncio.wait_for(self._confirmed.wait(), _AFTER_A_REFUSAL_SECONDS)
        if self._confirmed.is_set():
            return Answer(True, self._confirmation)
        return Answer(False, self._refusal)

    def _hear(self, operator: str, kind: Kind, message: Message) -> None:
        """Called on the thread that feeds the store."""
        if operator != self._operator:
            return
        notice = message["value"] if kind == "event" and message["type"] == "notice" else None
        if self._shows_effect(kind, message):
            self._set(self._confirmed)
        elif notice == self._command["command"] == "person":  # who is at the desk already
            self._confirmation = message["reason"] or self._confirmation
            self._set(self._confirmed)
        elif notice == "command":
            self._refusal = message["reason"] or "Refused."
        else:
            return
        self._set(self._answered)

    def _set(self, event: asyncio.Event) -> None:
        with suppress(RuntimeError):  # the server has just closed its loop
            self._loop.call_soon_threadsafe(event.set)

    def _shows_effect(self, kind: Kind, message: Message) -> bool:
        command = self._command
        if command["command"] == "override":
            # Asking for what already holds changes nothing, so any sign of life confirms that.
            state = self._store.state(self._operator)
            held = state.get("automation") if state.get("override") else None
            return held == command["state"] and message.get("status") != "offline"
        if kind != "event":
            return False
        if command["command"] == "note":
            return bool(message["type"] == "note" and message["reason"] == command["text"])
        type_, field = _EFFECTS.get(command["command"], (None, None))
        return message["type"] == type_ and (field is None or message["value"] == command[field])
