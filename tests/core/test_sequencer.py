"""The sequencer with a real market and journal, in this process."""

import asyncio
import os
import time
from contextlib import closing

import pytest
from msgspec import msgpack
from msgspec.structs import replace

from gateway.core.sequencer import Sequencer
from gateway.journal.database import open_for_reading
from gateway.journal.history import History
from gateway.journal.store import Journal
from gateway.market.commands import Cancel, DefineClass, ListSeries, NewOrder
from gateway.market.events import Report
from gateway.market.market import Market
from gateway.market.orders import OrderParams, TimeInForce
from gateway.market.reasons import RefusedError
from gateway.market.rules.parameters import WideMarketRules
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import VENUES
from gateway.market.sides import BUY, SELL
from gateway.market.times import MILLISECOND, SECOND
from tests.crash.venue import CALL

C2 = VENUES["C2"]


@pytest.fixture
def journal(tmp_path):
    with closing(Journal(tmp_path)) as journal:
        yield journal


def listed(journal, *, manual=True, ago=0):
    """A sequencer, and the reports that it lets out."""
    market = Market(C2, Hours.ALWAYS_OPEN, time.time_ns() - ago)
    rules = replace(C2.class_defaults("XYZ"), wide_market=WideMarketRules(enabled=False))
    market.apply(DefineClass("XYZ", ("XYZ",), rules))
    market.apply(ListSeries(CALL))
    journal.commit(market, market.collect())
    sequencer, reports = Sequencer(market, journal, manual=manual), []
    sequencer.listeners.append(lambda changes: reports.extend(e for e in changes.events if type(e) is Report))
    return sequencer, reports


def buy(name, quantity=1, limit=200, **params):
    return NewOrder(OrderParams("BROKER1", name, CALL, BUY, quantity, limit, **params))


async def test_one_turn_is_one_commit_and_listeners_hear_it_afterwards(journal, tmp_path):
    sequencer, reports = listed(journal)
    journal.index()
    before, seen = journal.last_commit, []
    sequencer.listeners.append(
        lambda changes: seen.append(((tmp_path / "journal.tail-0").read_bytes(), changes))
    )
    sequencer.submit(buy("a"))
    sequencer.submit(buy("b"))
    assert reports == []
    await asyncio.sleep(0)
    await journal.indexed()

    ((written, changes),) = seen
    assert msgpack.encode(changes.events) in written
    with closing(open_for_reading(tmp_path)) as reader:
        assert History(reader).commit_after(before) == (before + 1, C2, changes.events)
    assert [report.order.params.cl_ord_id for report in reports] == ["a", "b"]


async def test_after_a_failed_commit_nothing_is_ever_let_out(journal, monkeypatch):
    sequencer, reports = listed(journal)
    monkeypatch.setattr(os, "write", lambda *_: 0)  # as on a full disk
    sequencer.submit(buy("a", echoed_tags="x" * 100_000))
    with pytest.raises(RefusedError, match="the gateway has failed"):
        await sequencer.committed()

    monkeypatch.undo()
    sequencer.submit(buy("b"))
    sequencer.stop()
    assert reports == []
    assert journal.history.order(1) is journal.history.order(2) is None


async def test_a_refused_command_and_a_faulty_listener_stop_nothing(journal):
    sequencer, reports = listed(journal)
    sequencer.listeners.insert(0, lambda _: 1 / 0)
    with pytest.raises(RefusedError, match="order 7 is not open"):
        sequencer.submit(Cancel(7))
    sequencer.submit(buy("a"))
    await sequencer.committed()
    assert len(reports) == 1


async def test_nothing_is_committed_after_the_stop(journal):
    sequencer, reports = listed(journal)
    sequencer.submit(buy("a"))
    sequencer.stop()
    sequencer.submit(buy("b"))
    await sequencer.committed()
    assert [report.order.params.cl_ord_id for report in reports] == ["a"]


async def test_a_timer_fires_by_itself_on_the_wall_clock(journal):
    sequencer, reports = listed(journal, manual=False)
    sequencer.begin()
    expiry = sequencer.market.store.now + 30 * MILLISECOND
    sequencer.apply(buy("a", time_in_force=TimeInForce.GTD, expires_at=expiry))
    while len(reports) < 2:
        await asyncio.sleep(0.01)
    sequencer.stop()
    assert reports[1].reason.code == "expired"
    assert reports[1].time >= expiry


async def test_an_overdue_timer_is_let_out_ahead_of_a_batch(journal):
    sequencer, reports = listed(journal, manual=False, ago=SECOND)
    expiry = sequencer.market.store.now + MILLISECOND
    sequencer.apply(buy("a", time_in_force=TimeInForce.GTD, expires_at=expiry))
    sequencer.make_way()
    assert [report.exec_type for report in reports] == ["new", "cancelled"]
    sequencer.stop()


async def test_after_a_suspension_a_drill_through_takes_one_step(journal):
    sequencer, reports = listed(journal, manual=False, ago=20 * SECOND)
    sequencer.apply(buy("bid", limit=195))
    sequencer.apply(NewOrder(OrderParams("BROKER2", "offer", CALL, SELL, 1, 200)))
    sequencer.apply(buy("driller", 2, None, time_in_force=TimeInForce.DAY))
    sequencer.begin()
    sequencer.stop()
    assert [report.reason.iteration for report in reports if report.exec_type == "restated"] == [1, 2]


async def test_only_the_manual_clock_is_moved_and_not_out_of_range(journal):
    with pytest.raises(RefusedError, match="the clock moves by itself"):
        await listed(journal, manual=False)[0].advance_clock(1)
    with pytest.raises(RefusedError, match="market time ends"):
        await listed(journal)[0].advance_clock(100 * 366 * 86_400_000)
