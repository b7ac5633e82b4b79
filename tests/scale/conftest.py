import pytest

from tests.harvest.local_servers import postgresql


@pytest.fixture(scope="package")
def database():
    with postgresql() as started:
        yield started
