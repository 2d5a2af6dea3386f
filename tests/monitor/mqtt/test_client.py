import pytest

from models.errors import WorkloadError
from monitor.mqtt.client import broker_from_url


@pytest.mark.parametrize(
    ("url", "shown", "login"),
    [
        ("mqtt://broker", "mqtt://broker:1883", (None, None)),
        ("MQTTS://broker/", "mqtts://broker:8883", (None, None)),
        ("mqtt://[::1]:99", "mqtt://[::1]:99", (None, None)),
        ("mqtt://ann:s%40cret@broker:1", "mqtt://broker:1", ("ann", "s@cret")),
        ("mqtt://ann:s/c#r@t@broker:1", "mqtt://broker:1", ("ann", "s/c#r@t")),
    ],
)
def test_a_url_is_shown_without_its_login(url, shown, login):
    broker = broker_from_url(url)
    assert (broker.url, (broker.username, broker.password)) == (shown, login)
    assert "password" not in repr(broker)


@pytest.mark.parametrize(
    "url",
    [
        "ann:hunter2@broker",
        "http://ann:hunter2@broker:80",
        "mqtt://ann:hunter2",
        "mqtt://ann:hunter2@",
        "mqtt://ann:hunter2@broker:99999",
        "mqtt://ann:hunter2@bro..ker",
    ],
)
def test_a_bad_url_is_refused_without_repeating_it(url):
    with pytest.raises(WorkloadError, match="mqtt://HOST:PORT") as refusal:
        broker_from_url(url)
    assert "hunter2" not in str(refusal.value)


def test_settings_that_cannot_work_are_named(tmp_path):
    junk = tmp_path / "junk.pem"
    junk.write_text("not a certificate")
    for url, settings, cause in [
        ("mqtt://broker", {"password": "p"}, "no user name"),
        ("mqtt://broker", {"ca": junk}, "not encrypted"),
        ("mqtts://broker", {"ca": junk}, "junk.pem as --mqtt-ca"),
        ("mqtts://broker", {"cert": tmp_path / "absent.pem"}, "absent.pem"),
        ("mqtts://broker", {"key": junk}, "Add --mqtt-cert"),
    ]:
        with pytest.raises(WorkloadError, match=cause):
            broker_from_url(url, **settings)
