"""Two shared gateways: `venue` for trading through QuickFIX clients, and `bare_gateway` for bare sockets."""

import itertools
from contextlib import ExitStack

import pytest

from gateway.client import Client
from gateway.fix.dialects import dictionary
from gateway.testing.launch import launch
from tests.conftest import assert_no_fault

_SESSIONS = {
    "BROKER": "",
    "OTHER": "",
    "ROUTER": ', routing = "route"',
    "MAKER": ', role = "market_maker"',
    "RIVAL": ', role = "market_maker"',
    "COPY": ', role = "drop_copy", copies = ["COPIED42", "COPIED44"]',
    "COPIED": ', role = "market_maker"',
    "CBOE": ', dialect = "cboe"',
    "SMALL": ', dialect = "cboe", role = "market_maker", max_order_size = 100, max_open_orders = 2',
}
_PLAIN = """
clock = {mode = "manual", start = 2027-01-04T10:00:00-05:00}

[classes.XYZ]
allocation = "price_time"
wide_market.enabled = false
drill_through.enabled = false
"""
_EXAMPLES = """
[classes.WIDE]
ticks = "penny_all"
wide_market = {width = 1.50, eligibility_percent = 80, benchmark_buffer = 0.75}

[classes.TIME]
ticks = "penny_all"
allocation = "price_time"
wide_market.enabled = false
drill_through.buffer = 0.90

[classes.RATA]
ticks = "penny_all"
allocation = "pro_rata"
wide_market.enabled = false
drill_through.buffer = 0.90
"""
_BARE = """
[log]
level = "debug"
fix_messages = true

[fix]
stall_timeout_s = 1
sessions = [
    {comp_id = "RAW42", role = "market_maker", max_messages_per_second = 0},
    {comp_id = "RAW44", role = "market_maker", version = "FIX.4.4"},
    {comp_id = "BYSTANDER"},
    {comp_id = "SECRET42", password = "sesame=é"},
    {comp_id = "SECRET44", password = "sesame=é", version = "FIX.4.4"},
    {comp_id = "NEAR", allowed_addresses = ["127.0.0.0/8"]},
    {comp_id = "FAR", allowed_addresses = ["192.0.2.0/24"]},
    {comp_id = "NEVER", sequence_reset = "never"},
    {comp_id = "NEVER2", sequence_reset = "never"},
    {comp_id = "ALWAYS", sequence_reset = "logon"},
    {comp_id = "DAILY", sequence_reset = "daily"},
    {comp_id = "SLOW", role = "market_maker", max_messages_per_second = 5},
    {comp_id = "CANCELDAY", role = "market_maker", cancel_on_disconnect = "day"},
    {comp_id = "CANCELALL", role = "market_maker", cancel_on_disconnect = "all"},
]
"""
_strikes = itertools.count(1)


def _list_series(gateway, root="XYZ"):
    symbol = f"{root}270618C{next(_strikes):05d}000"
    gateway.api.put(f"/api/series/{symbol}")
    return symbol


class Venue:
    """Clients stay logged on from test to test, and what a test leaves open is cancelled."""

    def __init__(self, gateway, folder, stack):
        self.gateway, self.api = gateway, gateway.api
        self._folder, self._stack = folder, stack
        self._clients, self._in_use = {}, set()

    def client(self, name, version):
        comp_id, options = name + version[-3::2], {}
        if comp_id not in self._clients:
            if "cboe" in _SESSIONS[name]:
                options["dictionary"] = self._folder / comp_id
                options["dictionary"].write_text(dictionary.accepted(version))
            client = Client(
                "127.0.0.1", self.gateway.fix_port, comp_id, version=version, timeout=30, **options
            )
            self._clients[comp_id] = self._stack.enter_context(client)
        if comp_id not in self._in_use:
            self._in_use.add(comp_id)
            self._clients[comp_id].sync()
        return self._clients[comp_id]

    def series(self, root="XYZ"):
        return _list_series(self.gateway, root)

    def advance(self, ms):
        self.api.post("/api/clock/advance", {"ms": ms})

    def clear(self):
        clients = [self._clients[comp_id] for comp_id in self._in_use]
        self._in_use.clear()
        for client in clients:
            client.cancel("all", fields={41: None, 7700: "A"})
            client.sync()
        rejects = [reject for client in clients for reject in client.rejects_sent]
        for client in clients:
            client.sent.clear()
        assert rejects == []


@pytest.fixture(scope="session")
def _venue(tmp_path_factory):
    sessions = ",\n".join(
        f'{{comp_id = "{name}4{minor}", version = "FIX.4.{minor}"{more}}}'
        for name, more in _SESSIONS.items()
        for minor in "24"
    )
    with launch(f"fix.sessions = [{sessions}]{_PLAIN}{_EXAMPLES}") as gateway, ExitStack() as stack:
        yield Venue(gateway, tmp_path_factory.mktemp("dictionaries"), stack)
        assert_no_fault(gateway)


@pytest.fixture
def venue(_venue):
    yield _venue
    _venue.clear()


@pytest.fixture(params=["FIX.4.2", "FIX.4.4"])
def version(request):
    return request.param


@pytest.fixture
def by_version(version):
    """`by_version(on_4_2, on_4_4)`"""
    return lambda *values: values[version == "FIX.4.4"]


@pytest.fixture
def series(venue):
    return venue.series()


@pytest.fixture
def broker(venue, version):
    return venue.client("BROKER", version)


@pytest.fixture
def other(venue, version):
    return venue.client("OTHER", version)


@pytest.fixture
def maker(venue, version):
    return venue.client("MAKER", version)


@pytest.fixture(scope="session")
def bare_gateway():
    with launch(_PLAIN + _BARE) as gateway:
        yield gateway
        assert_no_fault(gateway)


@pytest.fixture
def listed(bare_gateway):
    """A new series at `bare_gateway`."""
    return _list_series(bare_gateway)


@pytest.fixture
def raw(dial):
    """RAW42, logged on."""
    client = dial()
    assert client.log_on().type == "A"
    return client
