"""Sessions over HTTP: adding and removing them, refused logons, their messages, faults and resets."""

import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from gateway.cli.lint import lint
from gateway.client import Client, ClientError
from gateway.http_client import Api
from tests.web.firms import OPERATOR, SETTINGS, acme, gateway, operator, refusal, rival, series

__all__ = ["acme", "gateway", "operator", "rival", "series"]  # fixtures


@pytest.mark.parametrize(
    "keys",
    [
        {"comp_id": "PLAIN"},
        {"comp_id": "GUARDED", "version": "FIX.4.4", "password": "hunter2", "sequence_reset": "logon"},
        {"comp_id": "CBOE", "dialect": "cboe"},
        {"comp_id": "STRICT", "dialect": "cboe_strict"},
    ],
    ids=lambda keys: keys["comp_id"],
)
def test_quickfix_logs_on_from_the_file_that_adding_a_session_gives(gateway, operator, tmp_path, keys):
    added = operator.request("POST", "/api/sessions", json=keys)
    text = added.json()["quickfix_settings"]
    (tmp_path / "client.cfg").write_text(text)
    program = Path(__file__).with_name("quickfix_initiator.py")

    fields = [f"554={keys['password']}"] if "password" in keys else []
    if "set tags 50 and 57 in toAdmin" in text:
        fields += ["50=0001", "57=TEST"]
    subprocess.run([sys.executable, program, "client.cfg", *fields], cwd=tmp_path, check=True, timeout=120)

    assert added.status_code == 201
    assert gateway.logged("logon")[-1]["comp_id"] == keys["comp_id"]
    assert operator.request("GET", f"/api/sessions/{keys['comp_id']}/quickfix.cfg").text == text
    assert "hunter2" not in added.text


def test_sessions_outlast_a_crash_and_their_secrets_are_nowhere(start, connect, tmp_path):
    first = start(SETTINGS, tmp_path)
    with Api(first.url, OPERATOR) as api:
        api.post("/api/sessions", {"comp_id": "NEW", "password": "hunter2", "api_token": "open sesame"})
        api.patch("/api/sessions/NEW", {"max_order_size": 7})
        api.delete("/api/sessions/RISKY1")
    first.kill()
    written = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    second = start(SETTINGS, tmp_path)

    assert connect(second, "NEW", password="hunter2").logged_on
    with Api(second.url, "open sesame") as firm, Api(second.url, OPERATOR) as api:
        shown = firm.get("/api/sessions/NEW")
        assert [session["comp_id"] for session in api.get("/api/sessions")["sessions"]] == ["NEW"]
    assert (shown["settings"]["max_order_size"], shown["has_password"]) == (7, True)
    everything = b"".join(written) + str([first.logged(), shown]).encode()
    assert b"hunter2" not in everything
    assert b"sesame" not in everything


@pytest.mark.parametrize(
    ("body", "status", "named"),
    [
        ({}, 422, "comp_id: is required"),
        ({"comp_id": None}, 422, "comp_id: is required"),
        ({"comp_id": "X", "api_token": " padded "}, 422, "api_token: should have no space"),
        ({"comp_id": "a/b"}, 422, "comp_id: should be"),
        ({"comp_id": "RISKY1"}, 409, "RISKY1"),
        ({"comp_id": "X", "verison": "FIX.4.4"}, 422, "did you mean version?"),
        ({"comp_id": "X", "password_file": "gateway.toml"}, 422, "password_file"),
        ({"comp_id": "X", "api_token": OPERATOR}, 422, "api_token"),
        ({"comp_id": "X", "api_token": "risky's token"}, 422, "api_token"),
        ({"comp_id": "X", "role": "drop_copy"}, 422, "copies"),
        ([], 422, "body"),
    ],
)
def test_a_bad_session_is_not_added(operator, body, status, named):
    before = operator.get("/api/sessions")["sessions"]
    answer = refusal(operator.post, "/api/sessions", body)

    assert answer[0] == status
    assert named in answer[2]
    assert len(operator.get("/api/sessions")["sessions"]) == len(before)


def test_a_firm_sees_the_refused_logons_of_its_own_comp_ids(gateway, operator, acme, rival):
    operator.patch(f"/api/sessions/{acme.comp_id}", {"password": "right"})
    for comp_id in (acme.comp_id, "STRANGER"):
        with pytest.raises(ClientError):
            Client("127.0.0.1", gateway.fix_port, comp_id, password="wrong").connect()

    def refused(api):
        return [(each["comp_id"], each["reason"]) for each in api.get("/api/refused-logons")["logons"]]

    assert refused(operator)[:2] == [("STRANGER", "unknown_comp_id"), (acme.comp_id, "bad_password")]
    assert refused(acme.api) == [(acme.comp_id, "bad_password")]
    assert refused(rival.api) == []


def test_messages_are_searched_and_downloaded(gateway, acme, series, connect, tmp_path):
    client, path = (
        connect(gateway, acme.comp_id, password="hunter2"),
        f"/api/sessions/{acme.comp_id}/messages",
    )
    for name in ("order-7", "order-70"):
        client.order(series, "buy", 1, "2.01", cl_ord_id=name)
        client.receive()

    def found(q):
        return [
            (each["msg_type"], each["direction"]) for each in acme.api.get(path, params={"q": q})["messages"]
        ]

    assert found("11=order-7") == [("D", "in"), ("8", "out")]
    assert found("ORDER-7 35=8") == [("8", "out")] * 2
    assert found("5=8") == found("35=d") == found("hunter2") == []
    lines = acme.api.request("GET", f"{path}.log").text.removesuffix("\n").split("\n")
    assert [line.split("\x01")[2] for line in lines] == [f"35={kind}" for kind in "AAD8D8"]
    assert "554=***" in lines[0]
    (tmp_path / "fix.log").write_text("\n".join(lines))
    linted = CliRunner().invoke(lint, [str(tmp_path / "fix.log")], catch_exceptions=False)
    assert "6 messages" in linted.output


def test_faults_are_injected_counted_down_and_cleared(gateway, acme, rival, series, connect):
    client, path = connect(gateway, acme.comp_id), f"/api/sessions/{acme.comp_id}/faults"
    rival.api.put(f"/api/sessions/{rival.comp_id}/faults", {"drop": 3})

    acme.api.put(path, {"reject_next": 2})
    client.order(series, "buy", 1, "2.01")
    assert client.receive()[150] == "8"
    assert acme.api.put(path, {"hold_pending": True})["reject_next"] == 1
    acme.api.put(path, {"reject_next": 0})
    client.order(series, "buy", 1, "2.01")
    assert client.receive()[150] == "A"
    assert acme.api.get(f"/api/sessions/{acme.comp_id}")["faults"] == {"hold_pending": True}

    assert acme.api.delete("/api/faults") == {"cleared": [acme.comp_id]}
    assert client.receive()[150] == "0"
    assert rival.api.get(f"/api/sessions/{rival.comp_id}")["faults"] == {"drop": {"next": 3}}
    assert "drop.share" in refusal(acme.api.put, path, {"drop": {"share": 2}})[2]

    acme.api.put(path, {"disconnect": True})
    client.wait_disconnected()
    assert refusal(acme.api.put, path, {"disconnect": True, "delay_ms": 9})[:2] == (409, "not_logged_on")
    assert acme.api.get(path)["delay_ms"] == 0


def test_a_firm_and_then_the_market_are_reset(gateway, operator, acme, rival, series, connect):
    client = connect(gateway, acme.comp_id)
    client.order(series, "buy", 1, "2.01")
    client.sync()
    kept = rival.order(series, "buy", 1, "2.02")["order_id"]

    acme.api.post("/api/reset")
    client.wait_disconnected()
    session = acme.api.get(f"/api/sessions/{acme.comp_id}")
    assert (session["next_in"], session["next_out"], session["open_orders"]) == (1, 1, 0)
    assert [order["order_id"] for order in operator.get(f"/api/orders?series={series}")["orders"]] == [kept]

    assert operator.post("/api/reset") == {"reset": "market", "firm": None}
    assert operator.get("/api/orders")["orders"] == []
    operator.put(f"/api/series/{series}")
    assert int(rival.order(series, "buy", 1, "2.02")["order_id"]) > int(kept)


def test_the_log_changes_while_running(gateway, operator, acme, series):
    assert operator.patch("/api/log", {"level": "warning", "wire": True})["wire"] is True
    before = len(gateway.logged("operator_action"))
    operator.post(f"/api/series/{series}/halt")
    restored = operator.patch("/api/log", {"level": "info"})

    assert len(gateway.logged("operator_action")) == before
    assert (restored["level"], restored["wire"]) == ("info", True)
    assert "level" in refusal(operator.patch, "/api/log", {"level": "loud"})[2]
