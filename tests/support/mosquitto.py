"""A real Mosquitto on a free loopback port, and a client that keeps all it is sent."""

import getpass
import json
import socket
import subprocess
import threading
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import paho.mqtt.client as paho
import psutil

from tests.support.waiting import free_port, wait_for


class Mosquitto:
    """Use as a context manager, or call start() later to play a broker that is down at first."""

    def __init__(self, program, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._program, self._process = program, None
        self._config = Path(folder) / f"mosquitto-{self.port}.conf"
        self.configure(f"set_tcp_nodelay true\nlistener {self.port} 127.0.0.1\n{settings}")

    def configure(self, text):
        # Started by root, Mosquitto would become a user who cannot read the test's files.
        self._config.write_text(f"user {getpass.getuser()}\n{text}\n")

    @property
    def log(self):
        return self._config.with_suffix(".log").read_text()

    def start(self):
        with self._config.with_suffix(".log").open("w") as file:
            command = [self._program, "-c", self._config]
            self._process = subprocess.Popen(command, stdout=file, stderr=file)
        wait_for(lambda: self._process.poll() is not None or self._listens(), lambda: self.log)
        assert self._process.poll() is None, self.log

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def send_signal(self, number):
        self._process.send_signal(number)

    def freeze(self):
        psutil.Process(self._process.pid).suspend()

    def thaw(self):
        psutil.Process(self._process.pid).resume()

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.stop()


def write_passwords(program, path, passwords):
    path.write_text("".join(f"{user}:{password}\n" for user, password in passwords.items()))
    folder = Path(program).parent
    tool = next(
        file
        for file in (folder / "mosquitto_passwd", folder.parent / "bin" / "mosquitto_passwd")
        if file.exists()
    )
    subprocess.run([tool, "-U", path], check=True, capture_output=True)
    return path


@dataclass
class Received:
    topic: str
    payload: bytes
    qos: int
    retained: bool
    at: float  # Unix seconds

    @cached_property
    def message(self):
        return json.loads(self.payload)


class Subscriber:
    def __init__(self, port, topic="workload/#", login=None, tls=None):
        self.received = []
        self.refused = False
        answered = threading.Event()

        def on_connect(client, userdata, flags, code, properties):
            if code.is_failure:
                self.refused = True
                answered.set()
            else:
                client.subscribe(topic, qos=1)

        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self._client.on_connect = on_connect
        self._client.on_subscribe = lambda *arguments: answered.set()
        self._client.on_message = lambda client, userdata, m: self.received.append(
            Received(m.topic, m.payload, m.qos, bool(m.retain), time.time())
        )
        if login:
            self._client.username_pw_set(*login)
        if tls:
            self._client.tls_set_context(tls)
        self._client.reconnect_delay_set(0.1, 0.1)
        self._client.connect("127.0.0.1", port)
        self._client.loop_start()
        assert answered.wait(20), "the broker did not answer"

    def deliveries(self, kind):
        return [one for one in list(self.received) if one.topic.endswith(f"/{kind}")]

    def messages(self, kind, **fields):
        every = (one.message for one in self.deliveries(kind))
        return [m for m in every if all(m[name] == value for name, value in fields.items())]

    def wait(self, kind, count=1, **fields):
        """The matching messages, once there are `count` of them."""
        wait_for(
            lambda: len(self.messages(kind, **fields)) >= count,
            lambda: f"{count} {kind} with {fields}; the last were {self.messages(kind)[-3:]}",
        )
        return self.messages(kind, **fields)

    def send(self, topic, payload, retain=False):
        payload = json.dumps(payload) if isinstance(payload, dict) else payload
        self._client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(10)

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.close()
