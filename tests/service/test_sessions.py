"""Sessions that are added, changed and removed while the gateway runs, and their injected faults."""

import pytest

from gateway.client import LogonError
from gateway.http_client import ApiError
from tests.crash.venue import CALL, MARKET, codes, open_ids, reconnect

SETTINGS = 'fix.sessions = [{comp_id = "BROKER1", max_order_size = 10}]\n' + MARKET


def largest_taken(client):
    for size in (30, 20, 10):
        client.order(CALL, "buy", size, "1.00", time_in_force="ioc")
        if client.sync()[0][150] == "0":
            return size
    return 0


def test_a_change_lasts_until_the_file_changes_that_session(start, connect, tmp_path):
    gateway = start(SETTINGS, tmp_path)
    client = connect(gateway)
    gateway.api.patch("/api/sessions/BROKER1", {"max_order_size": 20})
    assert largest_taken(client) == 20
    gateway.kill()

    gateway = start(SETTINGS, tmp_path)
    assert largest_taken(connect(gateway)) == 20
    gateway.kill()
    assert largest_taken(connect(start(SETTINGS.replace("= 10}", "= 30}"), tmp_path))) == 30


def test_a_new_sessions_password_outlasts_a_change_and_a_crash_and_is_not_stored(start, connect, tmp_path):
    gateway = start(SETTINGS, tmp_path)
    gateway.api.post("/api/sessions", {"comp_id": "NEW44", "password": "open-sesame"})
    gateway.api.patch("/api/sessions/NEW44", {"version": "FIX.4.4"})
    gateway.kill()

    gateway = start(SETTINGS, tmp_path)
    with pytest.raises(LogonError):
        connect(gateway, "NEW44", password="guess")
    assert largest_taken(connect(gateway, "NEW44", password="open-sesame")) == 30
    assert not any(b"sesame" in path.read_bytes() for path in tmp_path.glob("journal.*"))


def test_a_removed_session_loses_its_orders_and_its_comp_id_stays_its_firms(start, connect, tmp_path):
    gateway = start(SETTINGS, tmp_path)
    client = connect(gateway)
    client.order(CALL, "buy", 1, "1.00")
    client.sync()
    gateway.api.request("DELETE", "/api/sessions/BROKER1")
    assert "removed" in client.wait_disconnected()
    gateway.kill()

    gateway = start(SETTINGS, tmp_path)
    assert (open_ids(gateway), gateway.api.get("/api/sessions")["sessions"]) == ([], [])
    with pytest.raises(ApiError, match="another firm's"):
        gateway.api.post("/api/sessions", {"comp_id": "BROKER1", "firm": "RIVAL"})
    gateway.api.post("/api/sessions", {"comp_id": "BROKER1"})
    assert largest_taken(connect(gateway)) == 30


def test_a_request_that_is_held_as_pending_survives_a_crash(start, connect, tmp_path):
    gateway = start(SETTINGS, tmp_path)
    client = connect(gateway)
    first = client.order(CALL, "buy", 1, "1.00")
    client.sync()
    gateway.api.put("/api/sessions/BROKER1/faults", {"hold_pending": True})
    second, held = client.replace(first, 2), client.order(CALL, "buy", 1, "1.00")
    assert codes(client.sync()) == [(second, "E", ""), (held, "A", "")]
    gateway.kill()

    gateway = start(SETTINGS, tmp_path)
    assert codes(reconnect(client, gateway)) == [(second, "5", ""), (held, "0", "")]


def test_a_reset_lasts_through_a_crash_frees_cl_ord_ids_and_repeats_no_order_id(start, connect, tmp_path):
    gateway, order_ids = start(SETTINGS, tmp_path), []
    for body in ({}, {"firm": "BROKER1"}, {}):
        client = connect(gateway, reset=False)
        client.order(CALL, "buy", 1, "1.00", cl_ord_id="again", time_in_force="gtc")
        (acknowledgement,) = client.sync()
        assert acknowledgement.pick(34, 150) == ("2", "0")
        order_ids.append(acknowledgement[37])
        gateway.api.post("/api/reset", body)
        if body:
            gateway.kill()
            gateway = start(SETTINGS, tmp_path)
        assert open_ids(gateway) == []
    assert len(set(order_ids)) == 3
