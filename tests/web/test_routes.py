"""The market and the operator's actions over HTTP, and what FIX clients hear of them."""

import itertools

import httpx
import pytest

from gateway.http_client import ApiError
from gateway.testing.launch import launch

SETTINGS = """
clock = { mode = "manual", start = 2027-01-04T10:00:00-05:00 }
[classes.XYZ]
ticks = "penny_all"
drill_through.buffer = 0.90
wide_market.enabled = false
replenish_ms = 86400000
[classes.ABC]
series = ["ABC270618C00100000", "ABC270618P00100000"]
"""
STRIKES = itertools.count(1)


@pytest.fixture(scope="module")
def gateway():
    with launch(SETTINGS) as gateway:
        yield gateway
        assert gateway.logged("library_error") == []


@pytest.fixture
def api(gateway):
    return gateway.api


@pytest.fixture
def series(api):
    """With example C's quotes."""
    symbol = f"XYZ270618C{next(STRIKES) * 1000:08d}"
    api.put(f"/api/series/{symbol}", {"quotes": ["1@5.00 x 1@7.00", "2@4.00 x 1@8.00"]})
    return symbol


def refusal(call, *args, **options):
    with pytest.raises(ApiError) as caught:
        call(*args, **options)
    return caught.value.status, caught.value.code, str(caught.value)


def actions(gateway):
    return [line["action"] for line in gateway.logged("operator_action")]


def test_a_series_shows_its_book_and_its_drill_through(gateway, api, series, connect):
    client = connect(gateway)
    client.order(series, "buy", 2)
    client.sync()

    shown = api.get(f"/api/series/{series}")

    assert shown["status"] == "open"
    assert shown["bbo"] == shown["nbbo"] == {"bid": "7.90", "bid_size": 1, "ask": "8.00", "ask_size": 1}
    assert shown["last_sale"] == "7.00"
    assert [(level["price"], level["size"]) for level in shown["depth"]["bids"]] == [
        ("7.90", 1),
        ("5.00", 1),
        ("4.00", 2),
    ]
    (drill,) = shown["drill_through"]
    assert (drill["side"], drill["price"], drill["buffer"], drill["iteration"]) == ("buy", "7.90", "0.90", 1)
    assert series in [row["series"] for row in api.get("/api/series?flag=drilling")["series"]]

    api.post("/api/clock/advance", {"ms": 999})
    assert client.sync() == []
    api.post("/api/clock/advance", {"ms": 1})
    assert client.receive().pick(150, 31, 6) == ("2", "8.00", "7.50")
    assert api.get(f"/api/series/{series}")["drill_through"] == []


def test_the_away_market_changes_only_what_is_given(api, series):
    path = f"/api/series/{series}/away"

    api.put(path, {"bid": "5.50", "bid_size": 7, "ask": 7.00, "ask_size": 3})
    both = api.put(path, {"last_sale": "6.00"})
    cleared = api.put(path, {"bid": None})

    assert both["nbbo"] == {"bid": "5.50", "bid_size": 7, "ask": "7.00", "ask_size": 4}
    assert both["bbo"] == {"bid": "5.00", "bid_size": 1, "ask": "7.00", "ask_size": 1}
    assert (cleared["nbbo"]["bid"], cleared["last_sale"]) == ("5.00", "6.00")


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ('{"bid": "NaN"}', "bid"),
        ('{"bid": NaN}', "bid"),
        ('{"bid": 1e9}', "bid"),
        ('{"bid": "1e2"}', "bid"),
        ('{"ask": -1}', "ask"),
        ('{"ask": "2.301"}', "ask"),
        ('{"ask": true}', "ask"),
        ('{"ask": [1]}', "ask"),
        ('{"bid_size": -1}', "bid_size"),
        ('{"bid_size": 1.5}', "bid_size"),
        ('{"last_sale": %s}' % ("9" * 40), "last_sale"),
        ('{"bidd": "1"}', "bidd"),
        ('{"\\ud800": 1}', ""),
        ("[]", "body"),
        ("{", "JSON"),
        ("[" * 30_000, "body"),
        ("", "body"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_away_body_names_its_fault(api, series, body, named):
    headers = {"Content-Type": "application/json"}
    status, code, detail = refusal(api.put, f"/api/series/{series}/away", content=body, headers=headers)

    assert status in (400, 422)
    assert code == "bad_request"
    assert named in detail
    assert api.get(f"/api/series/{series}")["away"]["bid"] is None


@pytest.mark.parametrize("content_type", [None, "application/x-www-form-urlencoded"])
def test_json_is_read_as_curl_sends_it(gateway, series, content_type):
    headers = {"Content-Type": content_type} if content_type else {}
    url = f"{gateway.url}/api/series/{series}/away"
    answer = httpx.put(url, content='{"last_sale": "6.10"}', headers=headers, trust_env=False)
    assert answer.json()["last_sale"] == "6.10"


@pytest.mark.parametrize(
    ("method", "path", "expected"),
    [
        ("GET", "/api/series/XYZ270618P00001000", (404, "unknown_series")),
        ("GET", "/api/series/nonsense", (404, "unknown_series")),
        ("PUT", "/api/series/QQQ270618P00001000", (404, "unknown_class")),
        ("PUT", "/api/series/XYZ200618P00001000", (409, "expired")),
        ("PUT", "/api/series/XYZ271318P00001000", (422, "bad_series")),
        ("POST", "/api/classes/QQQ/halt", (404, "unknown_class")),
        ("POST", "/api/classes/XYZ/open", (409, "not_queuing")),
        ("POST", "/api/orders/999999/cancel", (404, "unknown_order")),
        ("POST", f"/api/orders/{'9' * 40}/cancel", (422, "bad_request")),
        ("POST", "/api/trades/999999/bust", (404, "unknown_trade")),
        ("POST", "/api/sessions/NOBODY/logout", (404, "unknown_session")),
        ("POST", "/api/sessions/BROKER2/logout", (409, "not_logged_on")),
        ("GET", "/api/nothing", (404, "not_found")),
    ],
)
def test_a_refused_action_says_why_and_is_not_logged_as_done(gateway, api, method, path, expected):
    before = actions(gateway)
    assert refusal(api.request, method, path)[:2] == expected
    assert actions(gateway) == before


def test_a_padded_symbol_names_the_same_series(api, series):
    assert api.get(f"/api/series/XYZ%20%20%20{series[3:]}")["series"] == series


def test_a_halted_series_queues_and_reopens_when_forced(gateway, api, series, connect):
    client = connect(gateway)
    assert api.post(f"/api/series/{series}/halt")["status"] == "halted"
    client.order(series, "buy", 1, "7.00")
    assert [report[150] for report in client.sync()] == ["0"]

    # 5.00 x 7.00 is wider than the opening's 0.80, and the order is marketable.
    assert api.post(f"/api/series/{series}/resume")["status"] == "queuing"
    assert api.post(f"/api/series/{series}/open")["status"] == "open"

    assert client.receive().pick(150, 31, 32) == ("2", "7.00", "1")
    assert actions(gateway)[-3:] == ["halt", "resume", "open"]


def test_a_class_halts_and_resumes_as_one(api):
    api.post("/api/classes/ABC/halt")
    halted = [row["status"] for row in api.get("/api/series?q=abc")["series"]]
    one_alone = refusal(api.post, "/api/series/ABC270618C00100000/resume")
    api.post("/api/classes/ABC/resume")

    assert halted == ["halted", "halted"]
    assert one_alone[:2] == (409, "halted")
    assert [row["status"] for row in api.get("/api/series?q=abc")["series"]] == ["open", "open"]


def test_the_operator_cancels_an_order(gateway, api, series, connect):
    client = connect(gateway)
    cl_ord_id = client.order(series, "buy", 3, "1.00")
    order_id = client.receive()[37]
    assert [o["order_id"] for o in api.get("/api/orders", params={"series": series})["orders"]] == [order_id]

    assert api.post(f"/api/orders/{order_id}/cancel")["status"] == "cancelled"

    report = client.receive()
    assert report.pick(150, 39, 11, 151) == ("4", "4", cl_ord_id, "0")
    assert report[58].startswith("operator: ")
    assert api.get(f"/api/orders/{order_id}")["status"] == "cancelled"
    assert gateway.logged("operator_action")[-1]["order_id"] == order_id


def test_a_trade_is_corrected_and_then_busted(gateway, api, series, connect):
    client = connect(gateway, "BROKER44")
    client.order(series, "buy", 1, "7.00")
    fill = client.sync()[-1]
    trade = api.get("/api/trades")["trades"][0]
    assert fill[17] in [party["exec_id"] for party in trade["parties"]]
    path = f"/api/trades/{trade['trade_id']}"

    assert api.post(f"{path}/correct", {"price": "6.95"})["price"] == "6.95"
    correction = client.receive()
    assert api.get(f"/api/series/{series}")["last_sale"] == "6.95"
    assert api.post(f"{path}/bust")["busted"] is True

    assert correction.pick(150, 19, 31, 14, 6) == ("G", fill[17], "6.95", "1", "6.95")
    assert client.receive().pick(150, 19, 14) == ("H", correction[17], "0")
    assert api.get(f"/api/series/{series}")["last_sale"] is None
    assert refusal(api.post, f"{path}/bust")[:2] == (409, "already_busted")
    assert actions(gateway)[-2:] == ["correct", "bust"]


def test_changed_parameters_and_listed_series_outlast_a_restart(start, connect, tmp_path):
    first = start(SETTINGS, tmp_path)
    first.api.put("/api/series/XYZ270618P00005000", {"quotes": "1@5.00 x 1@7.00"})
    first.api.patch("/api/classes/XYZ/parameters", {"drill_through": {"buffer": 0.25}})
    mistake = refusal(first.api.patch, "/api/classes/XYZ/parameters", {"drill_through": {"bufer": 1}})
    first.kill()

    client = connect(start(SETTINGS, tmp_path))
    client.order("XYZ270618P00005000", "buy", 2)

    assert client.sync()[-1].pick(150, 44) == ("D", "7.25")
    assert mistake == (422, "bad_request", "drill_through.bufer: unknown key; did you mean buffer?")


def test_the_wall_clock_cannot_be_advanced(start):
    assert refusal(start().api.post, "/api/clock/advance", {"ms": 1})[:2] == (409, "wall_clock")


@pytest.mark.parametrize("ms", [-1, 1.5, "soon", True, 10**40])
def test_the_manual_clock_only_goes_forward_by_whole_milliseconds(api, ms):
    before = api.get("/api/clock")
    assert refusal(api.post, "/api/clock/advance", {"ms": ms})[:2] == (422, "bad_request")
    assert api.get("/api/clock") == before


def test_a_sessions_messages_are_decoded_with_the_password_masked(gateway, api, series, connect):
    client = connect(gateway, "MM1", password="hunter2")
    client.order(series, "sell", 1, "9.00")
    client.receive()

    logon, _, order, report = api.get("/api/sessions/MM1/messages")["messages"]

    assert "554=***" in logon["raw"]
    assert [(each["direction"], each["msg_type"]) for each in (order, report)] == [("in", "D"), ("out", "8")]
    assert {"tag": "54", "name": "Side", "value": "2", "meaning": "sell"} in order["fields"]
    api.post("/api/sessions/MM1/logout")
    assert "operator: " in client.wait_disconnected()


def test_openapi_describes_every_route(api):
    paths = api.get("/openapi.json")["paths"]

    assert {"/api/series/{series}/away", "/api/clock/advance", "/api/trades/{trade_id}/bust"} <= paths.keys()
    assert [
        path for path, methods in paths.items() if not all(m.get("description") for m in methods.values())
    ] == []
