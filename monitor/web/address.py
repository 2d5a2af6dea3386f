"""Where the pages are served."""

import errno
import ipaddress
import socket
from dataclasses import dataclass
from urllib.parse import urlsplit

from models.errors import WorkloadError
from monitor.listening import listen

DEFAULT_PORT = 8765
DEFAULT_ADDRESS = f"127.0.0.1:{DEFAULT_PORT}"


def ip_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    """None if `host` is a name."""
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach `host`."""
    address = ip_address(host)
    return host == "localhost" if address is None else address.is_loopback


def split_authority(text: str) -> tuple[str, int | None] | None:
    """The host and port of `HOST[:PORT]`, or None if the text is anything else."""
    try:
        parts = urlsplit(f"//{text}")
        if parts.netloc != text or "@" in text or not parts.hostname:
            return None
        return parts.hostname, parts.port
    except ValueError:
        return None


@dataclass(frozen=True)
class Address:
    """A host and a port; port 0 stands for any free one."""

    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        """From `HOST:PORT`. Raises WorkloadError for anything else."""
        host, port = split_authority(text) or ("", None)
        if port is None:
            raise WorkloadError(
                f"--http {text!r} is not an address. Give HOST:PORT, such as {DEFAULT_ADDRESS}."
            )
        return cls(host, port)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def url(self) -> str:
        """Where a browser on this machine finds it."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"http://{Address(host, self.port)}/"

    def listen(self) -> socket.socket:
        """A listening socket. Raises WorkloadError if the address cannot be used."""
        try:
            return listen(self.host, self.port, is_loopback=is_loopback(self.host))
        except (OSError, TypeError, UnicodeError) as error:
            if getattr(error, "errno", None) == errno.EADDRINUSE:
                raise WorkloadError(
                    f"Port {self.port} on {self.host} is in use, perhaps by another monitor. Stop "
                    f"that program, or choose another port: --http {Address(self.host, 0)} takes "
                    "any free one."
                ) from error
            raise WorkloadError(
                f"Cannot serve the pages on {self}: {error}. Give --http an address of this "
                f"machine, such as {DEFAULT_ADDRESS}."
            ) from error
