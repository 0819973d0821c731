import pytest

from tests.market.desk import Desk


@pytest.fixture(params=[False, True], ids=["as_written", "mirrored"])
def mirrored(request):
    return request.param


@pytest.fixture
def market(mirrored):
    """An open market. The test runs as written, and again as its mirror image."""
    return Desk(mirrored=mirrored)


@pytest.fixture
def plain():
    """An open market, for a rule that treats the two sides differently."""
    return Desk()
