"""One gateway for the inquiries that real QuickFIX clients make."""

import itertools

import pytest

from gateway.testing.launch import launch
from tests.conftest import assert_no_fault
from tests.fix.inquiries.reading import assert_groups_are_sound

_SESSIONS = {
    "ASKER": "",
    "TRADER": "",
    "READER": ", news = true",
    "CBOE": ', news = true, dialect = "cboe"',
    "COPY": ', role = "drop_copy", copies = ["ASKER44"]',
}
_MANY = ", ".join(f'"MANY270618C{strike:05d}000"' for strike in range(1, 251))
_CLASSES = f"""
clock = {{mode = "manual", start = 2027-01-04T10:00:00-05:00}}
classes.MANY.series = [{_MANY}]
classes.SPX.series = [
    "SPX270617C05000000", "SPXW270618C05000000", "SPXW270618P05000000", "SPXW270716P04999500"
]
classes.NEWS.series = ["NEWS270618C00100000"]

[classes.XYZ]
ticks = "penny_all"
wide_market.enabled = false
drill_through.enabled = false
fat_finger.enabled = false
"""
_strikes = itertools.count(1)


@pytest.fixture(scope="session")
def exchange():
    sessions = ",\n".join(
        f'{{comp_id = "{name}4{minor}", version = "FIX.4.{minor}"{more}}}'
        for name, more in _SESSIONS.items()
        for minor in "24"
    )
    with launch(f"fix.sessions = [{sessions}]{_CLASSES}") as gateway:
        yield gateway
        assert_no_fault(gateway)


@pytest.fixture
def log_on(exchange, connect):
    clients = []

    def log_on(name, version="FIX.4.4", to=exchange):
        clients.append(connect(to, name + version[-3::2], timeout=30))
        return clients[-1]

    yield log_on
    for client in clients:
        for message in client.received:
            assert_groups_are_sound(message)


@pytest.fixture
def asker(log_on, version):
    return log_on("ASKER", version)


@pytest.fixture
def trader(log_on):
    return log_on("TRADER")


@pytest.fixture
def new_series(exchange):
    def new_series():
        symbol = f"XYZ270618C{next(_strikes):05d}000"
        exchange.api.put(f"/api/series/{symbol}")
        return symbol

    return new_series


@pytest.fixture
def series(new_series):
    return new_series()
