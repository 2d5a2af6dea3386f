"""Made-up operators on a real broker, each with a connection of its own."""

import json
import math
import threading
import time

import paho.mqtt.client as paho

from tests.support.dashboard import LEVELS, measures, reading, signal, state

HOP_SECONDS = 0.5


def drifting(number, name, seq):
    index = 0.5 + 0.45 * math.sin(seq / 60 + number * 2.4)
    return reading(name, LEVELS[int(index * 3)], index=index, seq=seq, elapsed=seq * HOP_SECONDS)


class Publishers:
    """Readings, signal reports and measures twice a second from each, spread over the hop."""

    def __init__(self, port, names, make_reading=drifting):
        self.n_readings = 0
        self._make_reading = make_reading
        self._clients = {}
        for name in names:
            client = self._clients[name] = paho.Client(paho.CallbackAPIVersion.VERSION2)
            client.connect("127.0.0.1", port, keepalive=0)
            self._send(name, "state", state(name, simulated=True), retain=True)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def _send(self, name, kind, message, retain=False):
        self._clients[name].publish(f"workload/{name}/{kind}", json.dumps(message), retain=retain)

    def _run(self):
        start, names = time.monotonic(), list(self._clients)
        while not self._stopping.wait(
            start + self.n_readings * HOP_SECONDS / len(names) - time.monotonic()
        ):
            seq, number = divmod(self.n_readings, len(names))
            name = names[number]
            self._send(name, "reading", self._make_reading(number, name, seq))
            self._send(name, "signal", signal())
            self._send(name, "measures", measures())
            self.n_readings += 1

    def stop(self):
        self._stopping.set()
        self._thread.join()

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *error):
        self.stop()
        for client in self._clients.values():
            client.disconnect()
