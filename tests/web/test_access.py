"""Each route against each kind of token, and what a firm can and cannot learn or change."""

import re
from unittest.mock import MagicMock

import httpx
import pytest
from fastapi.routing import iter_route_contexts

from gateway.http_client import Api
from gateway.settings.document import SettingsError
from gateway.settings.load import load
from gateway.web.access import ROUTES, Access
from gateway.web.app import application
from tests.web.firms import OPERATOR, acme, gateway, operator, refusal, rival, series

__all__ = ["acme", "gateway", "operator", "rival", "series"]  # fixtures

SERVED = sorted(
    f"{method} {route.path}"
    for route in iter_route_contexts(application(MagicMock()).routes)
    for method in route.methods
)
OWNED_IDS = ("comp_id", "order_id", "trade_id")
NOBODYS = {"comp_id": "NOBODY", "order_id": "987654321", "trade_id": "987654321"}


def test_the_table_has_every_route_and_no_other():
    assert sorted(ROUTES) == SERVED


def test_what_is_open_or_public_changes_nothing_and_names_no_owner():
    shared = [route for route, access in ROUTES.items() if access in (Access.OPEN, Access.PUBLIC)]
    assert [route for route in shared if not route.startswith("GET ")] == []
    assert [route for route in shared if any(name in route for name in OWNED_IDS)] == []
    assert [route for route in shared if ROUTES[route] is Access.OPEN and "/api" in route] == []


@pytest.fixture(scope="module")
def http(gateway):
    with httpx.Client(base_url=gateway.url, trust_env=False, timeout=60) as client:
        yield client


@pytest.mark.parametrize("route", SERVED)
def test_each_route_with_each_token(route, http, operator, acme, rival, series):
    """Every request is aimed at what is ACME's. Each firm has an open order, and a trade with the house."""
    rival.order(series, "buy", 1, "2.10")
    rival.order(series, "sell", 5, "2.08", cl_ord_id=f"{rival.name}-order")
    acme.order(series, "buy", 2, "2.05", cl_ord_id=f"{acme.name}-order")
    (order,) = acme.api.get("/api/orders")["orders"]
    acme.api.post(f"/api/orders/{order['order_id']}/fill", {"quantity": 1})
    (trade,) = acme.api.get("/api/trades")["trades"]
    acme.api.put(f"/api/sessions/{acme.comp_id}/faults", {"delay_ms": 5})
    acmes = {"comp_id": acme.comp_id, "order_id": order["order_id"], "trade_id": trade["trade_id"]}
    rest = {"series": series, "name": "XYZ" if "/api" in route else "main.js", "action": "resume"}
    rest |= {"test_id": "SES-01", "file": "report.json", "firm": acme.name}
    method, template = route.split()
    body = {"series": series, "side": "buy", "quantity": 1, "comp_id": acme.comp_id}

    def call(token, ids=acmes):
        return http.request(
            method,
            template.format(**ids, **rest),
            headers={"Authorization": f"Bearer {token}"} if token else {},
            params={"cl_ord_id": order["cl_ord_id"]} if template == "/api/explain" else {},
            json=body if route == "POST /api/orders" else {} if method != "GET" else None,
        )

    def state_of_acme():
        session = f"/api/sessions/{acme.comp_id}"
        paths = (session, f"/api/orders?comp_id={acme.comp_id}", f"/api/trades/{trade['trade_id']}")
        return [operator.get(path) for path in paths]

    access, before = ROUTES[route], state_of_acme()
    nobody, wrong, other = call(None), call(f"{acme.token}!"), call(rival.token)
    unowned = call(rival.token, NOBODYS)
    assert state_of_acme() == before
    own, operators = call(acme.token), call(OPERATOR)

    assert nobody.status_code == wrong.status_code == (200 if access is Access.OPEN else 401)
    assert operators.status_code not in (401, 403, 500)
    assert rival.name not in own.text
    if access is Access.OPERATOR:
        assert other.status_code == own.status_code == 403
    elif access is not Access.OWN:
        assert other.status_code == own.status_code == 200
        assert acme.name not in other.text
    elif named := [name for name in OWNED_IDS if name in template]:
        assert other.status_code == 404
        assert other.text == unowned.text.replace(NOBODYS[named[0]], acmes[named[0]])
        assert own.status_code in (200, 409)
    else:
        assert own.status_code == 200
        assert other.status_code in (200, 404)
        assert other.status_code == 404 or acme.name not in other.text


def test_a_trade_names_both_firms_to_the_operator_and_to_a_firm_only_itself(operator, acme, rival, series):
    resting = rival.order(series, "sell", 3, "2.05", cl_ord_id="rivals-own")
    incoming = acme.order(series, "buy", 3, "2.05", cl_ord_id="taker")

    (seen,) = acme.api.get("/api/trades")["trades"]
    path = f"/api/trades/{seen['trade_id']}"
    parties = {party["liquidity"]: party for party in seen["parties"]}

    assert parties["added"] == {"liquidity": "added"}
    assert (parties["removed"]["order_id"], parties["removed"]["firm"]) == (incoming["order_id"], acme.name)
    assert {(p["firm"], p["comp_id"], p["order_id"]) for p in operator.get(path)["parties"]} == {
        (rival.name, rival.comp_id, resting["order_id"]),
        (acme.name, acme.comp_id, incoming["order_id"]),
    }
    for shown in (path, "/api/explain?cl_ord_id=taker", f"/api/sessions/{acme.comp_id}/messages"):
        assert not re.search(r"\brival", acme.api.request("GET", shown).text, re.IGNORECASE)
    assert refusal(acme.api.post, f"{path}/bust")[:2] == (403, "forbidden")
    assert operator.get(path)["busted"] is False


@pytest.mark.parametrize("path", ["orders", "trades", "refused-logons", "explain"])
def test_asking_for_another_firms_comp_id_is_like_asking_for_nobodys(acme, rival, path):
    def ask(*comp_ids):
        status, code, detail = refusal(
            rival.api.get, f"/api/{path}", params={"cl_ord_id": "x", "comp_id": comp_ids}
        )
        return status, code, detail.replace(comp_ids[0], "")

    assert ask(acme.comp_id) == ask(acme.comp_id, rival.comp_id) == ask("NOBODY")


def test_a_firm_cannot_reset_another_or_the_market(acme, rival, series):
    acme.order(series, "buy", 1, "2.01")

    assert refusal(rival.api.post, "/api/reset", {"firm": acme.name})[:2] == (404, "unknown_firm")
    assert refusal(rival.api.get, f"/api/risk?firm={acme.name}")[:2] == (404, "unknown_firm")
    assert rival.api.post("/api/reset", {"firm": None}) == {"reset": "firm", "firm": rival.name}
    assert len(acme.api.get("/api/orders")["orders"]) == 1


@pytest.mark.parametrize("change", [{"max_order_size": 0}, {"firm": "RISKY"}, {"api_token": "mine"}])
def test_a_firm_cannot_change_its_own_session(gateway, acme, change):
    assert refusal(acme.api.patch, f"/api/sessions/{acme.comp_id}", change)[:2] == (403, "forbidden")
    acme.api.get("/api/clock")
    line = gateway.logged("firm_request")[-1]
    assert (line["firm"], line["method"], line["status"]) == (acme.name, "PATCH", 403)


def test_a_firm_cannot_be_the_house_or_print_a_sale_outside_the_nbbo(acme, series):
    house = {"series": series, "side": "buy", "quantity": 1}
    below = acme.order(series, "buy", 1, "1.99")["order_id"]
    acme.order(series, "buy", 1, "2.10")
    trade = acme.api.get("/api/trades")["trades"][0]["trade_id"]

    assert refusal(acme.api.post, "/api/orders", house)[:2] == (403, "forbidden")
    assert refusal(acme.api.post, "/api/orders", house | {"comp_id": "*HOUSE"})[:2] == (
        404,
        "unknown_session",
    )
    assert refusal(acme.api.post, f"/api/orders/{below}/fill")[:2] == (403, "forbidden")
    assert refusal(acme.api.post, f"/api/trades/{trade}/correct", {"price": "2.11"})[:2] == (403, "forbidden")
    assert acme.api.post(f"/api/trades/{trade}/correct", {"price": "2.00"})["price"] == "2.00"


def test_a_token_reaches_all_of_its_firms_sessions_and_follows_their_changes(gateway, operator, acme):
    second = f"{acme.name}-B"

    def reached(api):
        return [session["comp_id"] for session in api.get("/api/sessions")["sessions"]]

    operator.post("/api/sessions", {"comp_id": second, "firm": acme.name})
    assert reached(acme.api) == [acme.comp_id, second]
    operator.patch(f"/api/sessions/{second}", {"firm": None})
    assert reached(acme.api) == [acme.comp_id]
    operator.patch(f"/api/sessions/{acme.comp_id}", {"api_token": "nëw token"})
    assert refusal(reached, acme.api)[0] == 401
    with Api(gateway.url, "nëw token") as renewed:
        assert reached(renewed) == [acme.comp_id]
        operator.delete(f"/api/sessions/{acme.comp_id}")
        assert refusal(reached, renewed)[0] == 401


def test_a_firm_sees_its_own_risk_controls_and_the_operator_resets_them(gateway, operator, acme, series):
    ticket = {"series": series, "side": "buy", "quantity": 5, "price": "2.10", "comp_id": "RISKY1"}
    with Api(gateway.url, "risky's token") as risky:
        risky.post("/api/orders", ticket)
        (tripped,) = risky.get("/api/risk")["firms"]
        blocked = refusal(risky.post, "/api/orders", ticket)
        denied = refusal(risky.post, "/api/risk/reset", {"firm": "RISKY"})
        risky.post("/api/reset")
        assert refusal(risky.post, "/api/orders", ticket)[1] == "risk_limit"
        (freed,) = operator.post("/api/risk/reset", {"firm": "RISKY", "underlying": "XYZ"})["firms"]

        assert risky.post("/api/orders", ticket | {"quantity": 1})["status"] == "filled"
    assert [(row["underlying"], row["volume"]) for row in tripped["usage"]] == [("XYZ", 5)]
    assert [block["underlying"] for block in tripped["blocks"]] == ["XYZ"]
    assert blocked[:2] == (409, "risk_limit")
    assert denied[:2] == (403, "forbidden")
    assert freed["blocks"] == freed["usage"] == []
    assert acme.api.get("/api/risk") == {"firms": []}


def test_a_firms_status_has_nothing_of_the_others(acme, operator):
    assert operator.get("/api/status").keys() - acme.api.get("/api/status").keys() == {"log", "open_orders"}
    assert (operator.get("/api/status")["firm"], acme.api.get("/api/status")["firm"]) == (None, acme.name)


def test_a_firms_token_needs_an_operators(tmp_path, start):
    (tmp_path / "gateway.toml").write_text('fix.sessions = [{comp_id = "A", api_token = "secret"}]')
    with pytest.raises(SettingsError, match=r"needs http\.token"):
        load(tmp_path / "gateway.toml", {})
    answer = refusal(start().api.post, "/api/sessions", {"comp_id": "A", "api_token": "secret"})
    assert answer[0] == 422
    assert "needs http.token" in answer[2]
