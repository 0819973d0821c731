"""Real parts for the tests: gateway processes, and QuickFIX clients that validate all they get."""

import itertools
import socket
from contextlib import ExitStack, suppress

import pytest

from gateway.client import Client
from gateway.testing.launch import launch
from tests.fix.raw import Raw


@pytest.fixture
def start():
    """`start(toml, data_dir=None, environment=None)` runs a gateway until the test ends."""
    with ExitStack() as stack:
        started = []

        def start(*args, **options):
            started.append(stack.enter_context(launch(*args, **options)))
            return started[-1]

        yield start
        for gateway in started:
            gateway.stop()
            assert_no_fault(gateway)


@pytest.fixture
def connect():
    """`connect(gateway, comp_id)` logs a client on. A client that had to reject a message fails the test."""
    clients = []

    def connect(gateway, comp_id="BROKER1", **options):
        options.setdefault("version", "FIX.4.4" if comp_id.endswith("44") else "FIX.4.2")
        clients.append(Client("127.0.0.1", gateway.fix_port, comp_id, **options))
        return clients[-1].connect()

    yield connect
    for client in clients:
        client.close()
    assert list(itertools.chain.from_iterable(client.rejects_sent for client in clients)) == []


@pytest.fixture
def dial(request):
    """`dial(comp_id)` opens a socket to `bare_gateway`, or to the gateway given as `to`."""
    clients = []

    def dial(comp_id="RAW42", to=None, **options):
        clients.append(Raw((to or request.getfixturevalue("bare_gateway")).fix_port, comp_id, **options))
        return clients[-1]

    yield dial
    for client in clients:
        with suppress(OSError):  # the next test may use the CompID, so wait until the gateway has let go
            client.socket.shutdown(socket.SHUT_WR)
            while client.socket.recv(1 << 20):
                pass
        client.close()


def assert_no_fault(gateway):
    faults = ("internal_error", "library_error", "market_failed")
    assert [line for fault in faults for line in gateway.logged(fault)] == []
    assert "Traceback" not in gateway.errors()
