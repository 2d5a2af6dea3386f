"""The one way to connect to a broker: its address, credentials and TLS."""

import asyncio
import contextlib
import logging
import socket
import ssl
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

import aiomqtt

from models.errors import WorkloadError

# A broker that takes longer than this to answer counts as lost.
ANSWER_SECONDS = 3.0
# The broker announces a frozen monitor as offline after one and a half times this.
KEEPALIVE_SECONDS = 5

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_BAD_LOGIN_CODES = (4, 5, 134, 135)
_LOGGER = logging.getLogger(__name__)
_LOGGER.addHandler(logging.NullHandler())  # failures reach the user as faults, in plain words


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = field(default=None, repr=False)

    @property
    def url(self) -> str:
        """Without credentials, so it is safe to show."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def broker_from_url(
    url: str,
    *,
    username: str | None = None,
    password: str | None = None,
    ca: Path | None = None,
    cert: Path | None = None,
    key: Path | None = None,
) -> Broker:
    """Read `mqtt[s]://[USER[:PASSWORD]@]HOST[:PORT]`. No error repeats the URL."""
    scheme, _, rest = url.strip().partition("://")
    scheme = scheme.lower()
    # Split by hand: urlsplit takes an unescaped / or # in a password for the end of the host.
    login, _, address = rest.rpartition("@")
    try:
        parts = urlsplit(f"//{address}")
        port = _DEFAULT_PORTS[scheme] if parts.port is None else parts.port
        host = parts.hostname or ""
        host.encode("idna")
        if not (host and port) or scheme not in _DEFAULT_PORTS or parts.path.strip("/"):
            raise ValueError
    except (KeyError, ValueError):
        raise WorkloadError(
            "The --mqtt value is not a broker's address. Write it as mqtt://HOST:PORT or, for "
            "TLS, mqtts://HOST:PORT. `run` and `demo` also take embedded and off."
        ) from None
    url_username, _, url_password = login.partition(":")
    username = unquote(url_username) or username
    password = unquote(url_password) or password
    if password and not username:
        raise WorkloadError("There is an MQTT password but no user name. Add --mqtt-username.")
    if scheme == "mqtt" and (ca or cert or key):
        raise WorkloadError(
            "Certificates are set, but mqtt:// is not encrypted. Use mqtts://HOST:PORT."
        )
    tls = _tls_context(ca, cert, key) if scheme == "mqtts" else None
    return Broker(host, port, username, password, tls)


def _tls_context(ca: Path | None, cert: Path | None, key: Path | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise WorkloadError(
            f"Cannot use {ca} as --mqtt-ca: {error.strerror}. Give the CA's certificate as PEM."
        ) from None
    if ca is not None:
        # A CA made as Mosquitto's manual shows has no keyUsage, which Python demands from 3.13 on.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if key and not cert:
        raise WorkloadError("--mqtt-key needs its certificate. Add --mqtt-cert.")
    if cert:
        try:
            # The empty passphrase makes an encrypted key fail, where OpenSSL would prompt.
            context.load_cert_chain(cert, key, password="")
        except OSError as error:
            raise WorkloadError(
                f"Cannot use the client certificate {cert} with the key {key or 'inside it'}: "
                f"{error.strerror}. Give --mqtt-cert and --mqtt-key as a matching PEM pair, "
                "with no passphrase."
            ) from None
    return context


class _Client(aiomqtt.Client):
    def hang_up(self) -> None:
        """Drop the connection without a goodbye, so that the broker sends the last will.

        aiomqtt has no call for this, and leaves the socket open when connecting times out.
        """
        connection = self._client.socket()
        if isinstance(connection, socket.socket):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        self._disconnected.add_done_callback(lambda done: done.cancelled() or done.exception())


@contextlib.asynccontextmanager
async def connect(
    broker: Broker,
    *,
    identifier: str | None = None,
    will: aiomqtt.Will | None = None,
    max_queued: int = 10_000,
) -> AsyncIterator[aiomqtt.Client]:
    """A connected client, on a selector event loop. Raises aiomqtt.MqttError."""
    client = _Client(
        broker.host,
        broker.port,
        username=broker.username,
        password=broker.password,
        tls_context=broker.tls,
        identifier=identifier,
        will=will,
        logger=_LOGGER,
        timeout=ANSWER_SECONDS,
        keepalive=KEEPALIVE_SECONDS,
        max_queued_incoming_messages=max_queued,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )
    try:
        await client.__aenter__()
        yield client
        await client.__aexit__(None, None, None)
    except (Exception, asyncio.CancelledError):
        client.hang_up()
        raise


def is_refusal(error: aiomqtt.MqttError) -> bool:
    """Whether the credentials or certificates are wrong, so that trying again will not help."""
    return _is_bad_login(error) or isinstance(error.__context__, ssl.SSLCertVerificationError)


def explain(error: aiomqtt.MqttError, broker: Broker) -> str:
    """Why the connection failed, and the mend."""
    cause = error.__context__
    if _is_bad_login(error):
        return (
            f"The broker at {broker.url} refused the login (not authorized). Check "
            "--mqtt-username and the password in WORKLOAD_MQTT_PASSWORD or --mqtt-password-file. "
            "If the user is new, send Mosquitto a SIGHUP so that it reads its passwords again."
        )
    if isinstance(cause, ssl.SSLCertVerificationError):
        return (
            f"The TLS certificate of {broker.url} is not trusted: {cause.verify_message}. Give "
            "its CA with --mqtt-ca, and use the host name that the certificate holds."
        )
    if isinstance(cause, ConnectionRefusedError):
        return f"No MQTT broker listens at {broker.url}. Start it, or check the address."
    hint = " It may need a client certificate (--mqtt-cert, --mqtt-key)." if broker.tls else ""
    return f"No connection to the MQTT broker at {broker.url}: {error}.{hint}"


def _is_bad_login(error: aiomqtt.MqttError) -> bool:
    refused = isinstance(error, aiomqtt.exceptions.MqttConnectError)
    return refused and getattr(error, "rc", None) in _BAD_LOGIN_CODES
