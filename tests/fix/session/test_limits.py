"""Each stated limit, and clients that would take more than their share."""

from contextlib import suppress

import pytest

from gateway.testing.launch import launch
from tests.conftest import assert_no_fault
from tests.fix.raw import cause, logged, now, order

PADDING = f"58={'x' * 60_000}|"


def of_size(client, size):
    short = len(client.message("0", PADDING, seq=client.seq))
    return client.message("0", f"58={'x' * (60_000 + size - short)}|")


def test_message_size(raw):
    raw.write(of_size(raw, 65_536))
    assert raw.sync() == []
    raw.write(of_size(raw, 65_537)[:40])
    assert [cause(each)[0] for each in raw.rest()] == ["too_large"]


def test_time_to_log_on(start, dial):
    gateway = start("fix = {logon_timeout_s = 0.2, sessions = [{}]}")
    silent, halting = dial(to=gateway), dial(to=gateway)
    halting.write(b"8=FIX.4.2\x019=70\x0135=A")
    assert silent.rest() == halting.rest() == []
    assert logged(gateway, "logon_refused")["reason"] == "logon_timeout"


@pytest.fixture(scope="module")
def gateway():
    limits = "max_connections = 2, logon_timeout_s = 120, stall_timeout_s = 120"
    with launch(f"fix = {{{limits}, sessions = [{{}}]}}") as gateway:
        yield gateway
        assert_no_fault(gateway)


def test_connections(gateway, dial):
    first, _, third = (dial("BROKER1", to=gateway) for _ in range(3))
    assert third.rest() == []
    assert logged(gateway, "logon_refused")["reason"] == "too_many_connections"
    assert first.log_on().type == "A"


def test_above_the_rate_only_cancels_work(dial, listed):
    client = dial("SLOW")
    client.log_on()
    messages = [("D", order(f"o{number}", listed)) for number in range(6)] + [
        ("G", order("g", listed, "41=o0|")),
        ("F", "11=f|41=o1|"),
        ("S", f"117=add|55={listed}|132=1.00|134=1|"),
        ("S", f"117=pull|55={listed}|"),
    ]
    client.write(b"".join(client.message(*each) for each in messages))
    assert [(each.get(150) or each[297], each.get(58, "")[:10]) for each in client.sync()] == [
        *[("0", "")] * 5,
        ("8", "rate_limit"),
        ("4", "rate_limit"),
        ("4", ""),
        ("5", "rate_limit"),
        ("0", ""),
    ]


def test_order_size_and_open_orders(venue, version, series):
    client = venue.client("SMALL", version)
    first, *_ = [client.order(series, "buy", size, "1.00") for size in (101, 100, 1, 1)][1:]
    client.cancel(first)
    client.order(series, "buy", 1, "1.00")
    assert [each.pick(150, 103) for each in client.sync()] == [
        ("8", "3"), ("0", None), ("0", None), ("8", "3"), ("4", None), ("0", None),
    ]  # fmt: skip


def ask_for_megabytes(client, count):
    """A Heartbeat echoes its TestRequest, so these fill every buffer on the way back."""
    for number in range(count * 17):
        client.send("1", f"112={number}-{'x' * 60_000}|")


def test_a_client_that_stops_reading_is_dropped_and_holds_up_no_one(bare_gateway, dial):
    deaf, bystander = dial(receive_buffer=4_096), dial("BYSTANDER")
    deaf.log_on()
    bystander.log_on()
    with suppress(ConnectionError):
        ask_for_megabytes(deaf, 10)
    assert bystander.sync() == []
    assert logged(bare_gateway, "logout", reason="not_reading")["comp_id"] == "RAW42"


@pytest.fixture
def patient(gateway, dial):
    client = dial("BROKER1", to=gateway, receive_buffer=65_536)
    client.log_on()
    return client


def test_a_client_that_falls_behind_gets_everything_in_order_unless_it_piles_up_resends(gateway, patient):
    client = patient
    ask_for_megabytes(client, 10)
    assert [each[112].partition("-")[0] for each in client.sync()] == [str(n) for n in range(170)]

    ask_for_megabytes(client, 10)
    client.write(b"".join(client.message("2", "7=1|16=0|") for _ in range(101)))
    assert logged(gateway, "logout", reason="too_many_resends")["comp_id"] == "BROKER1"


def test_messages_that_a_gap_fill_skips_are_not_kept(raw, listed):
    """Together they are twice what may wait behind a gap."""
    for seq in range(2, 1_202, 2):
        raw.send("D", order("skipped", listed, f"58={'x' * 60_000}|"), seq=seq + 1)
        raw.send("4", f"43=Y|122={now()}|123=Y|36={seq + 2}|", seq=seq)
    raw.seq = 1_202
    assert {each.type for each in raw.sync()} == {"2"}
