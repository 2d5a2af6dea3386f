import pytest

from monitor import lsl
from monitor.automation import Policy
from monitor.engine.announcer import offline_state
from monitor.faults import Faults
from monitor.mqtt.client import broker_from_url
from monitor.outputs import mqtt
from tests.support.mosquitto import Mosquitto, Subscriber
from tests.support.waiting import wait_for


@pytest.mark.parametrize("type_", ["marker", "notice"])
def test_a_queue_that_overflows_keeps_the_newest_state(
    mosquitto_path, tmp_path, monkeypatch, type_
):
    monkeypatch.setattr(mqtt, "MAX_WAITING_MESSAGES", 10)
    offline = offline_state(None, "desk", Policy())
    with Mosquitto(mosquitto_path, tmp_path) as broker, Subscriber(broker.port) as client:
        output = mqtt.MqttOutput(broker_from_url(broker.url), offline, Faults())
        output.start()
        broker.freeze()
        markers = [("event", {"type": type_, "value": str(n)}) for n in range(100)]
        state = ("state", offline | {"status": "ok", "level": "high"})
        for kind, message in [*markers[:50], state, *markers[50:]]:
            output.publish(kind, message, lsl.clock())
        wait_for(lambda: output.dropped >= 89, "the overflow")
        broker.thaw()
        client.wait("event", value="99")
        assert [one["level"] for one in client.messages("state")] == ["high"]
        assert output.reconnects == 0, "a new connection would have sent the state anyway"
        output.close()


def test_the_state_overtakes_a_flood_of_markers(mosquitto_path, tmp_path):
    offline = offline_state(None, "desk", Policy())
    with Mosquitto(mosquitto_path, tmp_path) as broker, Subscriber(broker.port) as client:
        output = mqtt.MqttOutput(broker_from_url(broker.url), offline, Faults())
        output.start()
        broker.freeze()
        for n in range(500):
            output.publish("event", {"type": "marker", "value": str(n)}, lsl.clock())
        output.publish("state", offline | {"status": "ok", "level": "high"}, lsl.clock())
        output.publish("event", {"type": "automation", "value": "assist"}, lsl.clock())
        broker.thaw()
        client.wait("event", value="499")
        output.close()
    values = [one.message.get("value", "state") for one in client.received]
    assert {"state", "assist"} <= set(values[:3])  # one marker may have been on its way
    assert [value for value in values if value.isdigit()] == list(map(str, range(500)))
