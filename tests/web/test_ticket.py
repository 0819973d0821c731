"""Playing the other side over HTTP, the lists of orders that have ended, and certification kept apart."""

import pytest

from tests.web.firms import acme, gateway, operator, refusal, rival, series

__all__ = ["acme", "gateway", "operator", "rival", "series"]  # fixtures


def test_the_house_trades_with_a_client_and_rests_what_is_left(gateway, operator, acme, series, connect):
    client = connect(gateway, acme.comp_id)
    client.order(series, "buy", 4, "2.05")
    client.sync()

    order = operator.post("/api/orders", {"series": series, "side": "sell", "quantity": 6, "price": "2.03"})

    assert client.receive().pick(150, 31, 32) == ("2", "2.05", "4")
    assert (order["house"], order["cum_qty"], order["leaves_qty"], order["avg_price"]) == (True, 4, 2, "2.05")
    assert operator.get("/api/orders", params={"series": series})["orders"] == [order]
    assert acme.api.get("/api/orders")["orders"] == []
    assert operator.post(f"/api/orders/{order['order_id']}/cancel")["status"] == "cancelled"
    assert operator.get(f"/api/series/{series}")["bbo"]["ask"] == "2.10"


def test_a_session_gets_the_reports_of_an_order_in_its_name(gateway, acme, series, connect):
    client = connect(gateway, acme.comp_id)
    order = acme.order(series, "buy", 3, None, cl_ord_id="by-http")

    assert [report.pick(150, 11, 37) for report in client.sync()] == [
        (kind, "by-http", order["order_id"]) for kind in "02"
    ]
    assert refusal(acme.order, series, "buy", 3, None, cl_ord_id="by-http")[:2] == (409, "duplicate")


@pytest.mark.parametrize("as_house", [True, False])
@pytest.mark.parametrize(
    ("change", "code", "named"),
    [
        ({"price": "90.00"}, "fat_finger", "90.00"),
        ({"series": "XYZ270618P00001000"}, "unknown_series", "XYZ270618P00001000"),
        ({"price": None, "time_in_force": "gtc"}, "invalid_order", "GTC"),
        ({"price": "2.055"}, "bad_request", "price"),
        ({"quantity": 0}, "bad_request", "quantity"),
        ({"cl_ord_id": "a\x0158=b"}, "bad_request", "cl_ord_id"),
    ],
)
def test_a_rejected_ticket_says_why(operator, acme, series, as_house, change, code, named):
    ticket = {"series": series, "side": "buy", "quantity": 1, "price": "2.05"}
    answer = refusal(
        operator.post, "/api/orders", ticket | change | ({} if as_house else {"comp_id": acme.comp_id})
    )

    assert answer[1] == code
    assert named in answer[2]
    assert operator.get("/api/orders", params={"series": series})["orders"] == []


def test_a_ticket_is_subject_to_its_sessions_limits(operator, acme, series):
    operator.patch(f"/api/sessions/{acme.comp_id}", {"max_order_size": 5})
    assert refusal(acme.order, series, "buy", 6, "2.01")[:2] == (409, "too_large")


def test_a_given_order_is_filled_though_another_is_ahead(gateway, operator, acme, rival, series, connect):
    ahead, client = rival.order(series, "buy", 5, "2.06"), connect(gateway, acme.comp_id)
    client.order(series, "buy", 10, "2.05")
    path = f"/api/orders/{client.receive()[37]}/fill"

    operator.post(path, {"quantity": 4, "price": "2.00"})
    assert refusal(operator.post, path, {"quantity": 7})[:2] == (422, "bad_quantity")
    assert refusal(operator.post, path, {"price": "2.06"})[:2] == (422, "bad_price")
    filled = operator.post(path)

    assert [report.pick(150, 32, 31) for report in client.sync()] == [("1", "4", "2.00"), ("2", "6", "2.05")]
    assert (filled["status"], filled["avg_price"]) == ("filled", "2.03")
    assert operator.get(f"/api/orders/{ahead['order_id']}")["cum_qty"] == 0
    assert refusal(operator.post, path)[:2] == (404, "unknown_order")


def test_closed_and_rejected_orders_are_listed(acme, rival, series):
    acme.order(series, "buy", 1, "2.01", cl_ord_id="rests")
    acme.order(series, "buy", 1, "2.10", cl_ord_id="fills")
    refusal(acme.order, series, "buy", 1, "90.00", cl_ord_id="fat")
    acme.order(series, "buy", 1, "2.01", cl_ord_id="misses", time_in_force="ioc")
    acme.order(series, "buy", 1, "2.01", cl_ord_id="last")

    def listed(api, **query):
        return [
            (each["cl_ord_id"], each["status"]) for each in api.get("/api/orders", params=query)["orders"]
        ]

    assert listed(acme.api) == [("last", "new"), ("rests", "new")]
    assert listed(acme.api, status="closed") == [("misses", "cancelled"), ("fills", "filled")]
    assert listed(acme.api, status="all", cl_ord_id="fat") == [("fat", "rejected")]
    assert [name for name, _ in listed(acme.api, status="all", limit=4)] == ["last", "misses", "fat", "fills"]
    (rejected,) = acme.api.get("/api/orders?status=rejected")["orders"]
    assert (rejected["reason"], rejected["price"]) == ("fat_finger", "90.00")
    assert [name for name, _ in listed(acme.api, status="all", after=rejected["order_id"])] == [
        "last",
        "misses",
    ]
    assert acme.api.get(f"/api/orders/{rejected['order_id']}") == rejected
    assert refusal(rival.api.get, f"/api/orders/{rejected['order_id']}")[:2] == (404, "unknown_order")
    assert listed(rival.api, status="all") == []


def test_a_test_hides_its_orders_until_it_ends_and_its_trades_stay_apart(gateway, operator, acme, connect):
    client, test = connect(gateway, acme.comp_id), f"/api/certification/sessions/{acme.comp_id}/tests/ORD-05"
    acme.api.post(f"{test}/start")
    prompt = acme.api.get(test, params={"wait_s": 30})["prompt"]
    wanted = {each["tag"]: each["value"] for each in prompt["fields"]}
    client.order(prompt["series"], "buy", int(wanted[38]), wanted[44], cl_ord_id="examined")
    order_id = client.receive()[37]
    average = [client.receive() for _ in range(2)][-1][6]
    mine = {"comp_id": acme.comp_id}

    def seen(api):
        orders = api.get("/api/orders", params=mine | {"status": "all"})["orders"]
        trades = api.get("/api/trades", params=mine | {"certification": True})["trades"]
        messages = api.get(f"/api/sessions/{acme.comp_id}/messages", params={"q": f"6={average}"})["messages"]
        log = api.request("GET", f"/api/sessions/{acme.comp_id}/messages.log").text
        return len(orders), len(trades), len(messages), f"\x016={average}\x01" in log

    assert seen(acme.api) == seen(operator) == (0, 0, 0, False)
    for method, path in (
        ("GET", f"/api/orders/{order_id}"),
        ("GET", f"/api/explain?cl_ord_id=examined&comp_id={acme.comp_id}"),
        ("POST", f"/api/orders/{order_id}/fill"),
        ("DELETE", f"/api/sessions/{acme.comp_id}/faults"),
    ):
        assert refusal(operator.request, method, path)[:2] == (409, "test_running")
    assert refusal(acme.order, prompt["series"], "sell", 1, average)[1] == "test_running"

    acme.api.post(f"{test}/stop")
    assert seen(acme.api) == (1, 2, 1, True)
    assert operator.get("/api/trades", params=mine)["trades"] == []
