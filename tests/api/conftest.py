import pytest

from stook import Space
from stook.api.server import address_of, listen
from stook.cli.sample_provider import SAMPLE
from tests.running import configure, serving


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """A client for the sample records, served at their own base URI."""
    listener = listen("127.0.0.1", 0)
    space = Space.init(tmp_path_factory.mktemp("site"), address_of(listener))
    configure(space, "oai: {page_size: 5}\nsparql: {timeout: 2, workers: 1, max_result_mb: 1}")
    for file in SAMPLE.glob("*.xml"):
        space.add(file.stem, file)
    space.run()
    with serving(space, listener) as client:
        yield client
