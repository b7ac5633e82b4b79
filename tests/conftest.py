import pytest

from stook import Space
from tests.harvest.local_servers import postgresql
from tests.provider import Provider, Server


@pytest.fixture
def space(tmp_path):
    return Space.init(tmp_path / "space", "https://data.example.org", "Test aggregator")


@pytest.fixture
def provider():
    started = Provider()
    yield started
    started.close()


@pytest.fixture
def other_provider():
    started = Provider()
    yield started
    started.close()


@pytest.fixture
def server():
    started = Server()
    yield started
    started.close()


@pytest.fixture(scope="session")
def database():
    with postgresql() as started:
        yield started
