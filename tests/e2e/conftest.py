import pytest

from tests.support.mosquitto import Mosquitto


@pytest.fixture
def broker(mosquitto_path, tmp_path):
    with Mosquitto(mosquitto_path, tmp_path) as running:
        yield running
