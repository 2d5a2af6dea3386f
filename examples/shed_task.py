"""Pause a secondary task while the operator's workload is high.

    python examples/shed_task.py --operator default --host 127.0.0.1 --port 1883

For a broker that needs a login, add --username and set WORKLOAD_MQTT_PASSWORD.
clients/workload_client.py does the same over LSL, and also sends conditions and performance.
"""

import argparse
import contextlib
import json
import os

import paho.mqtt.client as mqtt

parser = argparse.ArgumentParser(description="Pause a secondary task under high workload.")
parser.add_argument("--operator", default="default")
parser.add_argument("--host", default="127.0.0.1")
parser.add_argument("--port", type=int, default=1883)
parser.add_argument("--username")
arguments = parser.parse_args()


class SecondaryTask:
    """Stands for your own system: alerts, a chat window, a second console."""

    paused = None

    def set_paused(self, paused, reason):
        if paused != self.paused:
            self.paused = paused
            print(f"secondary task {'paused' if paused else 'running'}: {reason}", flush=True)


def on_connect(client, task, flags, code, properties):
    if code.is_failure:
        raise SystemExit(f"The broker refused the connection: {code}")
    # `state` is retained, so the current one comes at once, also after each reconnection.
    client.subscribe(f"workload/{arguments.operator}/state", qos=1)


def on_message(client, task, message):
    # Anything but `assist`, `unknown` included, means: behave as if there were no monitor.
    try:
        state = json.loads(message.payload)
        task.set_paused(state["automation"] == "assist", state["automation_reason"])
    except (ValueError, KeyError, TypeError):
        task.set_paused(False, "The state cannot be read.")


def on_disconnect(client, task, flags, code, properties):
    task.set_paused(False, "The broker is gone.")


client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, userdata=SecondaryTask())
client.on_connect, client.on_message, client.on_disconnect = on_connect, on_message, on_disconnect
client.username_pw_set(arguments.username, os.environ.get("WORKLOAD_MQTT_PASSWORD"))
client.reconnect_delay_set(1, 2)
client.connect_async(arguments.host, arguments.port, keepalive=5)
with contextlib.suppress(KeyboardInterrupt):
    client.loop_forever(retry_first_connection=True)
