import pytest

from tests.docker.stack import read_compose


@pytest.fixture(scope="session")
def compose():
    return read_compose()
