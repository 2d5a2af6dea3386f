"""Feeding the store from an MQTT broker, where anyone may have published anything."""

import asyncio
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import aiomqtt

from models.errors import WorkloadError
from monitor.messages import Kind, Message, encode, every_operator, parse, split_topic, topic
from monitor.mqtt.client import ANSWER_SECONDS, Broker, connect, explain, is_refusal
from monitor.mqtt.loop import LoopThread
from monitor.web.dashboard.store import OperatorStore

# Each kind of message that is followed, and its QoS.
_KINDS: dict[Kind, int] = {"state": 1, "event": 1, "reading": 0, "signal": 0, "measures": 0}
_RETRY_SECONDS = 1.0
_COMPLAINT_SECONDS = 60.0


class Subscriber:
    """Follows every operator on `broker` from a thread of its own. `tell` gets news for people."""

    def __init__(self, broker: Broker, store: OperatorStore, tell: Callable[[str], None]) -> None:
        self.n_readings = 0
        self.n_refused = 0
        self._broker, self._store, self._tell = broker, store, tell
        self._tried = threading.Event()
        self._refusal: str | None = None
        self._link: tuple[aiomqtt.Client, asyncio.AbstractEventLoop] | None = None
        self._closing = asyncio.Event()
        self._next_complaint = 0.0
        store.outage = "Connecting to the broker…"

    def start(self) -> None:
        """Raises WorkloadError for a wrong login. A broker that is merely down is waited for."""
        self._thread = LoopThread("subscriber", self._run)
        self._tried.wait(3 * ANSWER_SECONDS)
        if self._refusal:
            self.close()
            raise WorkloadError(self._refusal)

    def close(self) -> None:
        self._thread.call(self._closing.set)
        self._thread.join(ANSWER_SECONDS)

    def health(self) -> tuple[bool, dict[str, Any]]:
        """Whether the broker is connected, and the details for /healthz."""
        return self._link is not None, {
            "broker": self._store.outage or "connected",
            "operators": len(self._store),
            "readings": self.n_readings,
            "refused_messages": self.n_refused,
        }

    def send_command(self, operator: str, command: Message) -> None:
        """Publish a command to one operator. Raises WorkloadError if the broker is away."""
        if not (link := self._link):
            raise WorkloadError("The broker did not take the command. Try again when it is back.")
        client, loop = link
        sending = client.publish(topic(operator, "command"), encode(command), qos=1)
        # A broker that stalls may still pass it on, so only the monitor's answer tells.
        with suppress(aiomqtt.MqttError, TimeoutError):
            asyncio.run_coroutine_threadsafe(sending, loop).result(2 * ANSWER_SECONDS)

    async def _run(self) -> None:
        following = asyncio.create_task(self._follow())
        await self._closing.wait()
        following.cancel()

    async def _follow(self) -> None:
        while True:
            try:
                async with connect(self._broker) as client:
                    # aiomqtt's iterator makes a task for each message, and falls behind at a few
                    # hundred operators. So messages come straight from its paho client.
                    client._client.on_message = lambda _, __, delivery: self._take_or_refuse(
                        delivery.topic, bytes(delivery.payload), delivery.retain
                    )
                    await client.subscribe([(every_operator(k), q) for k, q in _KINDS.items()])
                    self._link = client, asyncio.get_running_loop()
                    self._store.outage = None
                    self._tell(f"Connected to {self._broker.url}.")
                    self._tried.set()
                    await anext(client.messages)  # raises when the connection is lost
            except aiomqtt.MqttError as error:
                self._lose(error)
            await asyncio.sleep(_RETRY_SECONDS)

    def _lose(self, error: aiomqtt.MqttError) -> None:
        explanation = explain(error, self._broker)
        if not self._tried.is_set() and is_refusal(error):
            self._refusal = explanation
        elif self._link or not self._tried.is_set():
            self._tell(f"{explanation} Trying again.")
        self._link = None
        self._store.outage = f"The connection to the broker is lost. {explanation}"
        self._tried.set()

    def _take_or_refuse(self, topic_name: str, payload: bytes, retained: bool) -> None:
        try:
            self._take(topic_name, payload, retained)
        except WorkloadError as error:
            self.n_refused += 1
            if time.monotonic() >= self._next_complaint:
                self._next_complaint = time.monotonic() + _COMPLAINT_SECONDS
                self._tell(f"Passed over a message on {topic_name[:100]!r}. {error}")

    def _take(self, topic_name: str, payload: bytes, retained: bool) -> None:
        named = split_topic(topic_name)
        if named is None or named[1] not in _KINDS:
            raise WorkloadError("That is not a usable operator ID.")
        operator, kind = named
        if kind == "state" and not payload:  # how a retained message is deleted
            self._store.forget(operator)
            return
        if retained and kind != "state":
            raise WorkloadError("It was retained, so its age is unknown.")
        # The topic says whose it is, not the payload: a broker's access rules guard only topics.
        self._store.take(operator, kind, parse(kind, payload))
        self.n_readings += kind == "reading"
