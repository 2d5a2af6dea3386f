"""Messages to a broker, and commands from it. While the broker is away, messages are dropped."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Callable

import aiomqtt

from models.errors import WorkloadError
from monitor.faults import Faults
from monitor.messages import Kind, Message, encode, parse, topic
from monitor.mqtt.client import ANSWER_SECONDS, Broker, connect, explain, is_refusal
from monitor.mqtt.loop import LoopThread

RETRY_SECONDS = 0.5
MAX_WAITING_MESSAGES = 2000
# A reading that could not be sent within this time is dropped: late, it would pass for current.
STALE_SECONDS = 2.0

_TRUST_SECONDS = 0.05  # for this long after an answer, the broker is taken to be reading
_MAX_RIVALS = 16
# `state` already carries these changes.
_UNSENT_EVENTS = ("level", "status")
_TASK_EVENTS = ("marker", "value")


class MqttOutput:
    def __init__(
        self,
        broker: Broker,
        offline: Message,
        faults: Faults,
        *,
        on_command: Callable[[bytes], None] | None = None,
        may_stall: bool = True,
    ) -> None:
        """The broker sends `offline` if we die. Without `on_command`, no command is read."""
        self.reconnects = 0
        self.dropped = 0
        self._broker, self._offline, self._faults = broker, offline, faults
        self._operator: str = offline["operator"]
        self._on_command, self._may_stall = on_command, may_stall
        self._state: Message | None = None
        self._waiting: deque[tuple[Kind, Message, float]] = deque()
        # A task may send hundreds of markers a second. They wait until nothing else does.
        self._markers: deque[tuple[Kind, Message, float]] = deque()
        self._rivals: set[str | None] = set()
        self._connected = False
        self._answered_at = 0.0
        self._refusal: str | None = None
        self._tried = threading.Event()
        self._wake, self._closing = asyncio.Event(), asyncio.Event()

    def start(self) -> None:
        """A broker that is down is waited for; one that refuses us is the user's to mend."""
        self._thread = LoopThread("mqtt", self._keep_connected)
        self._tried.wait(ANSWER_SECONDS + 1)
        if self._refusal:
            self.close()
            raise WorkloadError(self._refusal)

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        if not (kind == "event" and message["type"] in _UNSENT_EVENTS):
            self._thread.call(self._enqueue, kind, message, time.monotonic())

    def close(self) -> None:
        self._thread.call(self._closing.set)
        self._thread.call(self._wake.set)
        self._thread.join(ANSWER_SECONDS)

    def _enqueue(self, kind: Kind, message: Message, queued_at: float) -> None:
        if kind == "state":
            self._state = message
        if not self._connected:
            self.dropped += 1
            return
        is_marker = kind == "event" and message["type"] in _TASK_EVENTS
        waiting = self._markers if is_marker else self._waiting
        if len(waiting) >= MAX_WAITING_MESSAGES:
            # `state` is sent only when it changes, so nothing would make up for the newest.
            del waiting[1 if waiting[0][1] is self._state else 0]
            self.dropped += 1
        waiting.append((kind, message, queued_at))
        self._wake.set()

    def _repeat_state(self) -> None:
        if self._state is not None:
            self._enqueue("state", self._state, time.monotonic())

    async def _keep_connected(self) -> None:
        while not self._closing.is_set():
            try:
                await self._serve_connection()
            except* aiomqtt.MqttError as errors:
                error = errors.exceptions[0]
                assert isinstance(error, aiomqtt.MqttError)
                reason = explain(error, self._broker)
                if is_refusal(error) and not self._tried.is_set():
                    self._refusal = reason
                self._faults.report("mqtt", f"{reason} Trying again; the other outputs go on.")
            except* Exception as errors:
                self._faults.report("mqtt", f"The MQTT output failed: {errors.exceptions[0]!r}.")
            self._connected = False
            self.dropped += len(self._waiting) + len(self._markers)
            self._waiting.clear()
            self._markers.clear()
            self._tried.set()
            await asyncio.sleep(0 if self._closing.is_set() else RETRY_SECONDS)

    async def _serve_connection(self) -> None:
        state_topic = topic(self._operator, "state")
        will = aiomqtt.Will(state_topic, encode(self._offline), qos=1, retain=True)
        # The same identifier on each connection makes the broker drop a half-dead earlier one.
        identifier = f"workload{self._offline['instance']}"
        async with connect(self._broker, identifier=identifier, will=will, max_queued=64) as client:
            await client.subscribe(state_topic)
            if self._on_command:
                await client.subscribe(topic(self._operator, "command"), qos=1)
            self.reconnects += self._tried.is_set()
            self._connected = True
            self._tried.set()
            self._faults.clear("mqtt", f"Connected to the MQTT broker at {self._broker.url}.")
            self._forget_rivals()  # any that is still there answers the state below
            self._repeat_state()
            async with asyncio.TaskGroup() as tasks:
                listening = tasks.create_task(self._listen(client))
                await self._send_until_closed(client)
                listening.cancel()

    async def _send_until_closed(self, client: aiomqtt.Client) -> None:
        while self._waiting or self._markers or not self._closing.is_set():
            if not (self._waiting or self._markers):
                self._wake.clear()
                await self._wake.wait()
                continue
            await self._check_broker_reads(client)
            kind, message, queued_at = (self._waiting or self._markers).popleft()
            reliable = kind in ("state", "event")
            if not reliable and time.monotonic() - queued_at > STALE_SECONDS:
                self.dropped += 1
                continue
            await client.publish(
                topic(self._operator, kind),
                encode(message),
                qos=int(reliable),
                retain=kind == "state",
            )

    async def _check_broker_reads(self, client: aiomqtt.Client) -> None:
        """Ping the broker before sending, or old readings would pile up in a stalled one's socket.

        The ping is an UNSUBSCRIBE from a topic we never subscribed to: every broker answers it,
        and no subscriber sees it.
        """
        if self._may_stall and time.monotonic() - self._answered_at > _TRUST_SECONDS:
            await client.unsubscribe(topic(self._operator, "reading"))
            self._answered_at = time.monotonic()

    async def _listen(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            # A retained message is from the past: an old command, or an earlier run's state.
            if message.retain or not message.payload:
                continue
            if message.topic.value == topic(self._operator, "state"):
                self._compare_state(message.payload)
            elif self._on_command:
                try:
                    self._on_command(message.payload)
                except WorkloadError as error:
                    self._faults.notice(f"Refused a command. {error}", "command")

    def _compare_state(self, payload: bytes) -> None:
        """Notice another monitor on our topic, and put right what a last will overwrote."""
        try:
            state = parse("state", payload)
        except WorkloadError:
            return
        instance = state["instance"]
        if state["status"] == "offline":
            self._rivals.discard(instance)
            if not self._rivals:
                self._forget_rivals()
            if self._state and self._state["status"] != "offline":
                self._repeat_state()
        elif (
            instance not in (self._offline["instance"], *self._rivals)
            and len(self._rivals) < _MAX_RIVALS
        ):
            self._rivals.add(instance)
            self._faults.report(
                "duplicate_operator",
                f"Another monitor on this broker has the same operator ID, {self._operator!r}, "
                "so subscribers get the readings of both. Give each its own --operator.",
            )
            self._repeat_state()  # so that the other one notices too

    def _forget_rivals(self) -> None:
        self._rivals.clear()
        self._faults.clear("duplicate_operator", "No other monitor is seen with this operator ID.")
