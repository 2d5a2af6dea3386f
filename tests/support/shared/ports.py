"""Each pytest-xdist worker's own ports, below those that the system hands out by itself."""

import itertools
import os
import socket
from contextlib import suppress

from tests.support.shared import RUN_FOLDER

_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
_LSL_PORT = 17_000 + 100 * _WORKER
_PORTS = range(24_000 + 200 * _WORKER, 24_200 + 200 * _WORKER)
# Two test runs on one machine start at different places.
_next_ports = itertools.islice(itertools.cycle(_PORTS), os.getpid() % len(_PORTS), None)


def free_port():
    """A port that no other worker takes, even while its server is down."""
    for port in itertools.islice(_next_ports, len(_PORTS)):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError(f"no port is free in {_PORTS}")


def keep_lsl_apart():
    """This worker and its subprocesses see only each other's LSL streams."""
    settings = RUN_FOLDER / f"lsl-{os.getpid()}.cfg"
    settings.write_text(
        f"[ports]\nMulticastPort = {_LSL_PORT}\nBasePort = {_LSL_PORT + 2}\n"
        f"[multicast]\nResolveScope = machine\n[lab]\nSessionID = tests-{os.getpid()}\n"
    )
    os.environ["LSLAPICFG"] = str(settings)
