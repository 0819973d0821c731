"""A data folder from the first release, which every later one must open."""

import shutil
from contextlib import closing

import pytest
from msgspec import json

from gateway.journal.store import Journal
from gateway.market.events import Checked, Rejected, Report
from gateway.views import orders as order_views
from tests.crash.venue import codes
from tests.journal.make_format_1 import AWAY, BOOK, DRILL, FOLDER, HOUSE, WIDE


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FOLDER, tmp_path / "data")


def events_in(folder):
    events, position = [], 0
    with closing(Journal(folder)) as journal:
        while commit := journal.history.commit_after(position):
            position, venue, more = commit
            events += more
    return events, venue


def test_every_kind_of_event_and_reason_is_read(folder):
    events, venue = events_in(folder)
    reports = [event for event in events if isinstance(event, Report | Rejected)]
    reasons = [report.reason for report in reports if report.reason]
    reasons += [check for event in events if isinstance(event, Checked) for check in event.checks]
    published = [json.decode(json.encode(order_views.execution(report, venue))) for report in reports]

    assert {each.__struct_config__.tag for each in events} == {
        "report", "rejected", "cancel_rejected", "mass_cancelled", "quoted", "judged", "trade",
        "trade_amended", "auctioned", "status_changed", "period_began", "operated",
    }  # fmt: skip
    assert {each.__struct_config__.tag for each in reasons} == {
        "notice", "away", "election", "drill_through", "fat_finger", "market_width", "no_bid_offer",
        "wide_market",
    }  # fmt: skip
    assert {body["exec_type"] for body in published} == {
        "new", "fill", "cancelled", "replaced", "restated", "elected", "status", "busted", "corrected",
        "rejected",
    }  # fmt: skip
    assert {body["cl_ord_id"]: body["reason"] for body in published if body["status"] == "rejected"} == {
        "fat-finger": "fat_finger",
        "market-width": "market_width",
        "unreadable": "unknown_series",
        "no-offer": "no_offer",
    }


def test_trading_carries_on(start, connect, folder):
    gateway = start((folder / "gateway.toml").read_text(), folder)
    api = gateway.api
    orders = api.get("/api/orders", params={"comp_id": "BROKER1"})["orders"]
    assert {o["cl_ord_id"]: (o["state"], o["displayed_price"], o["leaves_qty"]) for o in orders} == {
        "first": ("resting", "2.00", 3),
        "second": ("resting", "2.00", 5),
        "elected": ("resting", "2.50", 1),
        "stopped": ("stopped", None, 1),
        "held": ("held", None, 1),
        "drilling": ("resting", "2.20", 2),
        "paused": ("resting", "1.75", 1),
        "capped": ("resting", "2.09", 1),
        "queued": ("queued", None, 1),
    }
    for name, status in (("filled", "filled"), ("cancel", "cancelled"), ("fat-finger", "rejected")):
        assert api.get("/api/explain", params={"cl_ord_id": name})["orders"][0]["status"] == status
    assert [(t["price"], t["size"]) for t in api.get("/api/trades")["trades"][-2:]] == [
        ("2.00", 0),
        ("1.99", 1),
    ]
    assert api.get("/api/sessions/BROKER1")["next_in"] > 20

    client, seller = connect(gateway), connect(gateway, "BROKER2")
    client.order(BOOK, "buy", 1, "1.00", cl_ord_id="filled")
    assert codes(client.sync()) == [("filled", "8", "duplicate")]
    seller.order(BOOK, "sell", 4, "2.00")
    seller.sync()
    assert [fill.pick(11, 32, 1) for fill in client.sync()] == [
        ("first", "3", "ACCOUNT"),
        ("second", "1", None),
    ]
    api.put(f"/api/series/{AWAY}/away", {"ask": "2.20"})
    api.post("/api/clock/advance", {"ms": 1_000})
    assert [report.pick(55, 44) for report in client.sync()] == [
        (AWAY, "2.10"),
        (WIDE, "1.85"),
        (DRILL, "2.30"),
    ]
    api.post("/api/clock/advance", {"ms": 2_000})
    assert api.get(f"/api/series/{HOUSE}")["bbo"]["ask_size"] == 10
