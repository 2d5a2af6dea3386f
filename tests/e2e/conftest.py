import pytest

from tests.support.mosquitto import Mosquitto
from tests.support.service import simulated_model


@pytest.fixture(scope="session")
def model(tmp_path_factory):
    return simulated_model(tmp_path_factory.mktemp("model"))


@pytest.fixture
def broker(mosquitto_path, tmp_path):
    with Mosquitto(mosquitto_path, tmp_path) as running:
        yield running
