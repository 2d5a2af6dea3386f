import socket
from contextlib import closing
from functools import partial

import paho.mqtt.client as paho
import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from models.errors import WorkloadError
from monitor.mqtt.embedded import EmbeddedBroker
from tests.support.mosquitto import Subscriber
from tests.support.waiting import wait_for


@pytest.fixture
def port():
    with closing(EmbeddedBroker(0)) as broker:
        yield broker.address.port


def driven_by_hand(port):
    """A client that reads only when the test calls loop()."""
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", port)
    wait_for(lambda: client.loop(0.05) or client.is_connected(), "the connection")
    return client


def test_a_retained_state_goes_only_to_those_who_subscribe_to_it(port):
    with Subscriber(port, "workload/a/state") as first:
        first.send("workload/a/state", {"status": "ok"}, retain=True)
        first.wait("state")
        with Subscriber(port, "workload/a/reading") as other, Subscriber(port) as late:
            first.send("workload/a/reading", {"seq": 0})
            other.wait("reading")
            late.wait("reading")
    assert [(one.topic, one.qos) for one in other.received] == [("workload/a/reading", 0)]
    assert [one.retained for one in late.deliveries("state")] == [True]


def test_a_subscriber_that_stops_reading_is_cut_off_and_the_others_go_on(port):
    stalled = driven_by_hand(port)
    stalled.subscribe("workload/#")
    stalled.loop(1)
    with Subscriber(port) as healthy:
        for count in range(1, 41):
            healthy.send("workload/a/signal", b"x" * 250_000)
            wait_for(lambda count=count: len(healthy.received) == count, "each message")
    wait_for(lambda: any(stalled.loop(0.01) for _ in range(100)), "the connection to end")
    assert not stalled.is_connected()


def test_an_oversized_packet_is_not_passed_on(port):
    with Subscriber(port) as subscriber:
        sender = driven_by_hand(port)
        sender.publish("workload/a/command", b"x" * 1_100_000)
        wait_for(lambda: sender.loop(0.05), "the connection to end")
        subscriber.send("workload/a/event", {"after": True})
        subscriber.wait("event")
    assert not subscriber.deliveries("command")


def test_a_busy_port_is_named(port):
    with pytest.raises(WorkloadError, match=f"port {port}.*--broker-port"):
        EmbeddedBroker(port)


def test_a_broker_that_the_system_would_let_us_hide_is_left_its_port(monkeypatch):
    # Linux allows with this option what Windows and macOS allow without.
    monkeypatch.setattr(socket, "create_server", partial(socket.create_server, reuse_port=True))
    with (
        socket.create_server(("127.0.0.1", 0)) as other,
        pytest.raises(WorkloadError, match="use the broker that is there"),
    ):
        EmbeddedBroker(other.getsockname()[1])


def test_an_mqtt_5_client_is_told_to_fall_back(port):
    answers = []
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, "new", protocol=paho.MQTTv5)
    client.on_connect = lambda client, data, flags, code, properties: answers.append(str(code))
    properties = Properties(PacketTypes.CONNECT)
    properties.ReceiveMaximum = 20
    client.connect("127.0.0.1", port, properties=properties)
    wait_for(lambda: client.loop(0.05) or answers, "an answer")
    assert answers == ["Unsupported protocol version"]
