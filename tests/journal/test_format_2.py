"""A data folder of format 2, as a crash left it, which every later release must open."""

import shutil
from contextlib import closing

import pytest

from gateway.journal.store import Journal
from gateway.market.events import Rejected, Report, RiskChanged
from tests.crash.venue import codes
from tests.journal.make_format_2 import CROWD, FOLDER, PASSWORD, PUT, RESERVE, ROUTED
from tests.journal.test_format_1 import events_in


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FOLDER, tmp_path / "data")


@pytest.fixture
def stored(start, folder):
    return start((folder / "gateway.toml").read_text(), folder)


def test_each_event_reason_and_record_that_the_format_adds_is_read(folder):
    events, _ = events_in(folder)
    reasons = [event.reason for event in events if isinstance(event, Report | Rejected | RiskChanged)]
    with closing(Journal(folder)) as journal:
        records = {key.split("/")[1] for key, _ in journal.items("market/")}

    assert {reason.code for reason in reasons if reason} >= {
        "routed", "risk_limit", "lockout", "duplicate_order", "max_notional", "put_strike",
    }  # fmt: skip
    assert {event.exec_type for event in events if isinstance(event, Report)} >= {"reloaded", "decremented"}
    assert records >= {"job", "agenda", "agenda_progress"}


def test_the_mass_cancel_is_finished_and_each_order_is_cancelled_once(stored, folder):
    stored.api.post("/api/clock/advance", {"ms": 1})  # it answers once no work is left
    assert stored.api.get("/api/orders", params={"comp_id": "BROKER2"})["orders"] == []
    stored.stop()
    reports = [event for event in events_in(folder)[0] if isinstance(event, Report)]
    assert [
        each.order.params.cl_ord_id for each in reports if each.reason and each.reason.code == "mass_cancel"
    ] == [f"C{number}" for number in range(CROWD)]


def test_an_added_session_and_its_orders_carry_on(stored, connect):
    api, acme = stored.api, connect(stored, "ACME1", password=PASSWORD)
    orders = api.get("/api/orders", params={"comp_id": "ACME1"})["orders"]
    assert {order["cl_ord_id"]: order["leaves_qty"] for order in orders} == {
        "adjusted": 1, "reserve": 8, "all-or-none": 7, "decremented": 3, "once": 1,
    }  # fmt: skip
    assert api.get(f"/api/series/{RESERVE}")["bbo"] == {
        "bid": "2.60", "bid_size": 3, "ask": "3.00", "ask_size": 2,
    }  # fmt: skip
    api.put(f"/api/series/{ROUTED}/away", {"ask": "2.30"})
    assert api.get(f"/api/series/{ROUTED}")["bbo"]["bid"] == "2.15"
    acme.sync()
    acme.order(PUT, "buy", 1, "0.50", cl_ord_id="thrice")
    acme.order(PUT, "buy", 1, "0.40", cl_ord_id="locked", fields={115: "LOCK"})
    acme.order(PUT, "buy", 1, "0.30", cl_ord_id="tripped", fields={115: "TRIP"})
    acme.order(PUT, "buy", 1, "1.00", fields={115: "USED"})
    acme.order(PUT, "buy", 1, "0.20", cl_ord_id="used-up", fields={115: "USED"})
    assert codes([report for report in acme.sync() if report[39] == "8"]) == [
        ("thrice", "8", "duplicate_order"),
        ("locked", "8", "lockout"),
        ("tripped", "8", "risk_limit"),
        ("used-up", "8", "risk_limit"),
    ]


def test_a_certification_result_is_kept(stored):
    assert stored.api.get("/api/certification/sessions/BROKER2/tests/ORD-01")["status"] == "passed"
