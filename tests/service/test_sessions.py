"""Sessions that are added, changed and removed while the gateway runs, and their injected faults."""

import pytest

from gateway.client import LogonError
from gateway.http_client import Api, ApiError
from tests.crash.venue import CALL, MARKET, codes, open_ids, reconnect, refusal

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


@pytest.mark.parametrize(("method", "path"), [("POST", "/api/reset"), ("DELETE", "/api/sessions/BROKER1")])
def test_a_held_order_does_not_trade_on_its_way_out(start, connect, method, path):
    gateway = start(SETTINGS)
    api, client = gateway.api, connect(gateway)
    api.post("/api/orders", {"series": CALL, "side": "sell", "quantity": 5, "price": "1.00"})
    api.put("/api/sessions/BROKER1/faults", {"hold_pending": True})
    client.order(CALL, "buy", 5, "1.00")
    assert client.receive()[150] == "A"
    api.request(method, path, json={"firm": "BROKER1"} if method == "POST" else None)
    assert api.get("/api/trades")["trades"] == []


FIRMS = """http.token = "operator"
fix.sessions = [{comp_id = "BROKER1"}, {comp_id = "OLD1", firm = "OLD", api_token = "old"}]
"""


def test_a_session_cannot_take_its_firms_token_to_another_firm(start):
    url = start(FIRMS).url
    with Api(url, "operator") as api, Api(url, "old") as old:
        with pytest.raises(ApiError, match="api_token: is OLD's"):
            api.patch("/api/sessions/OLD1", {"firm": "BROKER1"})
        api.patch("/api/sessions/OLD1", {"firm": "BROKER1", "api_token": None})
        with pytest.raises(ApiError, match="missing or wrong"):
            old.get("/api/sessions")


def test_an_edit_of_the_file_gives_no_firm_what_is_anothers(start, tmp_path):
    gateway = start(FIRMS, tmp_path)
    with Api(gateway.url, "operator") as api:
        api.post("/api/sessions", {"comp_id": "COPY", "role": "drop_copy", "copies": ["BROKER1"]})
        api.post("/api/sessions", {"comp_id": "NEW", "api_token": "new"})
    gateway.stop()

    assert "in session COPY" in refusal(FIRMS.replace("BROKER1", "BROKER2"), tmp_path)
    assert "session NEW: its api_token" in refusal(FIRMS.replace('"old"', '"new"'), tmp_path)
    gateway = start(FIRMS.replace("OLD1", "OLD2"), tmp_path)
    with Api(gateway.url, "operator") as api, pytest.raises(ApiError, match="another firm's"):
        api.post("/api/sessions", {"comp_id": "OLD1", "firm": "STRANGER"})
