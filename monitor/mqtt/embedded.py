"""A broker inside the monitor, on loopback only, so that one machine needs nothing else."""

import asyncio
import contextlib
import logging
import socket

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker as AmqttBroker
from amqtt.session import Session

from models.errors import WorkloadError
from monitor.listening import listen
from monitor.messages import split_topic
from monitor.mqtt.client import Broker
from monitor.mqtt.loop import LoopThread

HOST = "127.0.0.1"
# A client is cut off if it sends a larger packet, or leaves more than this unread.
MAX_CLIENT_BYTES = 1024 * 1024

_LAST_DELIVERY_SECONDS = 0.2
_CONNECT, _VERSION_3_1_1 = 0x10, b"\x00\x04MQTT\x04"
_UNACCEPTABLE_VERSION = b"\x20\x02\x00\x01"  # the CONNACK on which a client falls back
_CONFIG = {
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}

for _library in ("amqtt", "transitions"):  # they log a warning for each client that leaves
    logging.getLogger(_library).addHandler(logging.NullHandler())


class EmbeddedBroker:
    def __init__(self, port: int) -> None:
        """Listen at once. Port 0 takes any free one."""
        try:
            self._listener = listen(HOST, port, is_loopback=True)
        except OSError as error:
            raise WorkloadError(
                f"The embedded broker cannot listen on port {port}, which is in use or not "
                f"allowed. Choose another --broker-port, or use the broker that is there with "
                f"--mqtt mqtt://{HOST}:{port}."
            ) from error
        self.address = Broker(HOST, self._listener.getsockname()[1])
        self._stopping = asyncio.Event()
        self._clients: set[asyncio.StreamWriter] = set()
        self._thread = LoopThread("mqtt-broker", self._serve)

    def close(self) -> None:
        self._thread.call(self._stopping.set)
        self._thread.join(3)

    async def _serve(self) -> None:
        broker = _Broker(_CONFIG)
        await broker.start()

        async def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._clients.add(writer)
            try:
                with contextlib.suppress(OSError, asyncio.IncompleteReadError):
                    if first := await _agree_on_version(reader, writer):
                        adapters = _Reader(reader, first), _Writer(writer)
                        await broker.external_connected(*adapters, "default")
            finally:
                self._clients.discard(writer)
                writer.transport.abort()

        server = await asyncio.start_server(accept, sock=self._listener)
        await self._stopping.wait()
        server.close()
        await asyncio.sleep(_LAST_DELIVERY_SECONDS)  # lets `offline` reach the subscribers
        for writer in list(self._clients):
            writer.transport.abort()
        await broker.shutdown()


async def _agree_on_version(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> bytes:
    """A client's first packet, or nothing if it was refused.

    amqtt would read a CONNECT of MQTT 5 as one of 3.1.1, and wait for bytes that never come.
    """
    header, size = await reader.readexactly(1), 0
    if header[0] != _CONNECT:
        return b""
    for shift in (0, 7, 14, 21):
        header += await reader.readexactly(1)
        size |= (header[-1] & 0x7F) << shift
        if header[-1] < 0x80:
            break
    if size > MAX_CLIENT_BYTES:
        return b""
    body = await reader.readexactly(size)
    if body.startswith(_VERSION_3_1_1):
        return header + body
    writer.write(_UNACCEPTABLE_VERSION)
    writer.close()
    await writer.wait_closed()
    return b""


class _Reader(StreamReaderAdapter):  # type: ignore[misc]
    def __init__(self, reader: asyncio.StreamReader, already_read: bytes) -> None:
        super().__init__(reader)
        self._unread = already_read

    async def read(self, n: int = -1) -> bytes:
        if n > MAX_CLIENT_BYTES:
            raise ConnectionAbortedError("packet too large")
        if self._unread:
            size = len(self._unread) if n < 0 else n
            taken, self._unread = self._unread[:size], self._unread[size:]
            return taken
        return bytes(await super().read(n))


class _Writer(StreamWriterAdapter):  # type: ignore[misc]
    async def drain(self) -> None:
        """Never wait: amqtt would keep a task for each message that a stalled client is due."""
        transport = self._writer.transport
        if transport.get_write_buffer_size() > MAX_CLIENT_BYTES:
            transport.abort()


class _Broker(AmqttBroker):  # type: ignore[misc]
    """Mends two places where amqtt 0.12 departs from MQTT 3.1.1."""

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        # amqtt sends each new client the retained messages that *other* clients subscribed to.
        if any(subscriber is session for subscriber, _ in self.subscriptions[subscription[0]]):
            await super()._publish_retained_messages_for_subscription(subscription, session)

    async def _broadcast_message(
        self, session: Session | None, topic: str, data: bytes, force_qos: int | None = None
    ) -> None:
        # amqtt raises each message to the subscriber's QoS.
        ours = split_topic(topic)
        if ours and ours[1] in ("reading", "signal", "measures"):
            force_qos = 0
        await super()._broadcast_message(session, topic, data, force_qos)
