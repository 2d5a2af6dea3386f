import json

import pytest

from models.errors import WorkloadError
from monitor.mqtt.client import broker_from_url
from monitor.web.dashboard.store import Cursor, OperatorStore
from monitor.web.dashboard.subscriber import Subscriber
from tests.support import mosquitto
from tests.support.dashboard import measures, reading, signal, state
from tests.support.waiting import wait_for


def names(store):
    return store.overview(Cursor())["names"]


def shown(store, name):
    return store.detail(name, Cursor())[0]["operator"]


def test_only_valid_current_messages_reach_the_store(mosquitto_path, tmp_path):
    refused = [
        ("workload/a/reading", b"\xff\xfe"),
        ("workload/a/reading", b"[" * 100_000),
        ("workload/a/reading", b" " * 300_000),
        ("workload/a/reading", json.dumps(reading(index=float("nan")))),
        ("workload/a/reading", reading(index=7)),
        ("workload/a/reading", reading() | {"status": "no_signal"}),
        ("workload/a/signal", signal() | {"quality": []}),
        (f"workload/{'a' * 500}/state", state()),
        ("workload//state", state()),
    ]
    store, told = OperatorStore(), []
    with mosquitto.Mosquitto(mosquitto_path, tmp_path) as broker:
        subscriber = Subscriber(broker_from_url(broker.url), store, told.append)
        with mosquitto.Subscriber(broker.port, "unused") as client:
            client.send("workload/old/reading", reading("old"), retain=True)
            subscriber.start()
            for topic, payload in refused:
                client.send(topic, payload)
            client.send("workload/b/reading", reading("claims-to-be-a"))
            assert wait_for(lambda: names(store), "the valid reading") == ["b"]
            client.send("workload/b/measures", measures())
            assert (
                wait_for(lambda: shown(store, "b")["measures"], "the measures")["blink_rate"] == 14
            )
            client.send("workload/b/state", b"", retain=True)
            wait_for(lambda: not names(store), "the deleted operator to go")
        subscriber.close()
    assert subscriber.n_refused == len(refused) + 1
    assert sum("Passed over" in line for line in told) == 1


def test_a_broker_that_is_down_is_waited_for(mosquitto_path, tmp_path):
    broker, store = mosquitto.Mosquitto(mosquitto_path, tmp_path), OperatorStore()
    subscriber = Subscriber(broker_from_url(broker.url), store, print)
    subscriber.start()
    assert "No MQTT broker listens" in store.outage
    assert not subscriber.health()[0]
    with pytest.raises(WorkloadError, match="did not take"):
        subscriber.send_command("a", {"command": "baseline"})
    with broker:
        wait_for(lambda: store.outage is None, "the connection")
        assert subscriber.health()[0]
        subscriber.close()


def test_a_wrong_login_is_a_mistake_to_mend(mosquitto_path, tmp_path):
    with mosquitto.Mosquitto(mosquitto_path, tmp_path, "allow_anonymous false") as broker:
        subscriber = Subscriber(broker_from_url(broker.url), OperatorStore(), print)
        with pytest.raises(WorkloadError, match="refused the login"):
            subscriber.start()
