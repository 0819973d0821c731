"""Large answers, slow clients and private markets, with a real market and journal in this process."""

import asyncio
import time
from contextlib import closing

import pytest
from msgspec.structs import replace

from gateway.client import Message
from gateway.core.order_entry import OrderEntry
from gateway.core.sequencer import Sequencer
from gateway.fix.dialects.dialect import dialect_of
from gateway.fix.inquiries.inquiries import Inquiries
from gateway.fix.wire import fields_of
from gateway.journal.store import Journal
from gateway.market.commands import DefineClass, DelistSeries, Halt, ListSeries, NewOrder, RemoveClass
from gateway.market.events import ExecType, Report
from gateway.market.market import Market
from gateway.market.orders import OrderParams
from gateway.market.reasons import Notice
from gateway.market.rules.parameters import WideMarketRules
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import VENUES
from gateway.market.sides import BUY, SELL
from gateway.settings.fix import SessionSettings
from tests.fix.inquiries.reading import picked

C2 = VENUES["C2"]
RULES = replace(C2.class_defaults("XYZ"), wide_market=WideMarketRules(enabled=False))
CALL, PRIVATE = "XYZ990618C00001000", "XYZ990618P00001000"


class Recorder:
    """A channel whose backlog the test controls."""

    def __init__(self, **settings):
        self.settings = SessionSettings(version="FIX.4.4", **settings)
        self.dialect = dialect_of(self.settings)
        self.keeping_up = True
        self.messages = []

    def send(self, msg_type, body):
        self.messages.append(Message(f"35={msg_type}\x01{body}10=000\x01"))

    def send_unstored(self, msg_type, body):
        assert self.keeping_up
        self.send(msg_type, body)

    def take(self):
        taken, self.messages = self.messages, []
        return taken


class Rig:
    def __init__(self, journal):
        self.market = Market(C2, Hours.ALWAYS_OPEN, time.time_ns())
        self.sequencer = Sequencer(self.market, journal, manual=True)
        self.order_entry = OrderEntry(self.sequencer, journal)
        self.inquiries = Inquiries(self.sequencer, self.order_entry, journal.history)
        self.client = Recorder()
        self._orders = 0
        self.commit(DefineClass("XYZ", ("XYZ",), RULES), ListSeries(CALL))

    def commit(self, *commands):
        for command in commands:
            self.sequencer.submit(command)
        self.sequencer.commit()

    def order(self, side, quantity=1, price=100, owner="BROKER1"):
        self._orders += 1
        return NewOrder(OrderParams(owner, str(self._orders), CALL, side, quantity, price))

    def list_up_to(self, count):
        self.commit(*(ListSeries(f"XYZ990618C{strike:05d}000") for strike in range(2, count + 1)))

    def ask(self, msg_type, body):
        text = f"35={msg_type}|34=2|{body}".replace("|", "\x01")
        self.inquiries.handle(self.client, fields_of(text), text)

    def subscribe(self, symbol=CALL, request_id="M", kind=1):
        self.ask("V", f"262={request_id}|263={kind}|264=0|265=1|267=3|269=0|269=1|269=2|146=1|55={symbol}|")

    async def messages(self, count=1):
        async with asyncio.timeout(60):
            while len(self.client.messages) < count:
                await asyncio.sleep(0.005)
        return self.client.take()


@pytest.fixture
async def rig(tmp_path):
    with closing(Journal(tmp_path)) as journal:
        rig = Rig(journal)
        yield rig
        rig.sequencer.stop()


async def test_20_000_series_are_listed_a_slice_at_a_time_and_only_as_the_client_reads(rig):
    rig.list_up_to(20_000)
    rig.ask("x", "320=L|559=4|")
    listed, deadline = [], time.monotonic() + 30
    while len(listed) < 20_000 and time.monotonic() < deadline:
        await asyncio.sleep(0)
        in_this_turn = [symbol for each in rig.client.take() for symbol in each.all(55)]
        assert len(in_this_turn) <= 1_000
        if in_this_turn and not listed:
            rig.client.keeping_up = False
            await asyncio.sleep(0.05)
            assert rig.client.take() == []
            rig.client.keeping_up = True
        listed += in_this_turn
    assert sorted(listed) == sorted(rig.market.books)


async def test_mass_status_is_committed_in_slices_and_shows_an_order_that_closes_on_the_way(rig):
    rig.commit(*(rig.order(BUY) for _ in range(2_999)))
    assert rig.order_entry.duplicate("BROKER1", "3000") is None
    rig.sequencer.begin()
    rig.order_entry.enter(rig.order(BUY, price=105).params, rig.client.settings)
    rig.commit()
    commits = []
    rig.sequencer.listeners.append(
        lambda changes: commits.append(
            [each for each in changes.events if type(each) is Report and each.exec_type is ExecType.STATUS]
        )
    )
    rig.ask("AF", "584=M|585=7|")
    rig.commit(rig.order(SELL, price=105))
    for _ in range(1_000):
        await asyncio.sleep(0)
    reports = [report for commit in commits for report in commit]
    assert max(map(len, commits)) <= 300
    assert [report.order.params.cl_ord_id for report in reports] == [str(n) for n in range(1, 3_001)]
    assert reports[-1].order.status == "filled"


async def test_a_slow_subscriber_gets_the_latest_book_and_every_trade(rig):
    rig.subscribe()
    rig.client.take()
    rig.client.keeping_up = False
    for _ in range(50):
        rig.commit(rig.order(BUY, 3))
        rig.commit(rig.order(SELL, 1))
    await asyncio.sleep(0.1)
    rig.client.keeping_up = True
    (update,) = await rig.messages()
    assert picked(update, 279, 269, 271) == [("0", "2", "1")] * 50 + [("0", "0", "100")]


async def test_a_subscriber_that_is_10_000_trades_behind_gets_a_snapshot_instead(rig):
    rig.subscribe()
    rig.client.take()
    rig.commit(rig.order(BUY, 10_005), *(rig.order(SELL) for _ in range(10_001)))
    (snapshot,) = await rig.messages()
    assert (snapshot.type, picked(snapshot, 269, 271)) == ("W", [("0", "4"), ("2", "1")])


async def test_a_trade_in_the_same_commit_as_the_snapshot_is_not_sent_twice(rig):
    rig.commit(rig.order(BUY, 5))
    rig.sequencer.submit(rig.order(SELL, 2))
    rig.subscribe()
    assert picked(rig.client.take()[0], 269, 271) == [("0", "3"), ("2", "2")]
    rig.commit(rig.order(SELL, 1))
    (update,) = await rig.messages()
    assert picked(update, 279, 269, 271) == [("0", "2", "1"), ("1", "0", "2")]


async def test_a_delisted_series_has_an_empty_book_and_is_not_traded_here(rig):
    rig.commit(rig.order(BUY))
    rig.subscribe()
    rig.ask("e", f"324=S|55={CALL}|263=1|")
    rig.client.take()
    rig.commit(DelistSeries(CALL, Notice("delisted", "gone")))
    assert [each.pick(35, 268, 326) for each in await rig.messages(2)] == [
        ("W", "0", None),
        ("f", None, "19"),
    ]


async def test_a_session_has_5_000_subscriptions(rig):
    rig.list_up_to(5_000)
    rig.subscribe("XYZ", "all")
    rig.subscribe(CALL, "one too many")
    rig.subscribe("XYZ", "all", kind=2)
    rig.subscribe(CALL, "room again")
    answers = await rig.messages(5_002)
    assert [each.pick(35, 262, 281) for each in answers[4_999:]] == [
        ("W", "all", None),
        ("Y", "one too many", "2"),
        ("W", "room again", None),
    ]


async def test_requests_from_a_client_that_does_not_read_are_not_kept_without_limit(rig):
    rig.client.keeping_up = False
    for number in range(20):
        rig.ask("c", f"320={number}|321=0|55={CALL}|58={'x' * 60_000}|")
    assert [each.pick(320, 323) for each in rig.client.take()] == [("18", "5"), ("19", "5")]
    rig.client.keeping_up = True
    assert [each[320] for each in await rig.messages(18)] == [str(number) for number in range(18)]


async def test_nothing_listens_to_commits_unless_someone_has_subscribed(rig):
    rig.inquiries.logged_on(rig.client)
    rig.subscribe(kind=0)
    assert rig.sequencer.listeners == []
    rig.subscribe()
    assert len(rig.sequencer.listeners) == 1
    rig.inquiries.logged_out(rig.client)
    rig.commit(rig.order(BUY))
    assert rig.sequencer.listeners == []


def open_private_market(rig, comp_id):
    rig.commit(
        DefineClass("XYZ", ("XYZ",), RULES, scripted=True, market=comp_id),
        ListSeries(CALL, market=comp_id),
        ListSeries(PRIVATE, market=comp_id),
    )


async def test_anothers_private_market_is_in_no_answer_update_or_news(rig):
    rig.client = Recorder(comp_id="BROKER2", news=True)
    rig.inquiries.logged_on(rig.client)
    rig.subscribe()
    rig.ask("e", f"324=S|55={CALL}|263=1|")
    rig.client.take()
    open_private_market(rig, "BROKER1")
    rig.commit(rig.order(BUY, 5), rig.order(SELL, 2))
    rig.commit(DefineClass("XYZ", ("XYZ",), replace(RULES, replenish_ms=1), scripted=True, market="BROKER1"))
    rig.commit(Halt(CALL, market="BROKER1"))
    rig.ask("x", "320=L|559=4|")
    rig.ask("c", f"320=D|321=0|55={PRIVATE}|")
    rig.subscribe(PRIVATE, "private")
    listed, *rejects = await rig.messages(3)
    assert listed.all(55) == [CALL]
    assert [each[58].partition(":")[0] for each in rejects] == ["unknown_series"] * 2
    rig.commit(rig.order(SELL, 7, owner="BROKER2"))
    assert [picked(each, 279, 269, 271) for each in await rig.messages()] == [[("0", "1", "7")]]


async def test_a_candidate_sees_its_own_private_market_while_it_lasts(rig):
    rig.commit(rig.order(SELL, 7, owner="BROKER2"))
    rig.subscribe()
    rig.client.take()
    open_private_market(rig, "BROKER1")
    assert [each.pick(35, 268) for each in await rig.messages()] == [("W", "0")]
    rig.commit(rig.order(BUY, 1, owner="BROKER2"), rig.order(BUY, 5))
    assert [picked(each, 279, 269, 271) for each in await rig.messages()] == [[("0", "0", "5")]]
    rig.commit(RemoveClass("XYZ", Notice("certification", "over"), market="BROKER1"))
    assert [picked(each, 269, 271) for each in await rig.messages()] == [[("1", "6"), ("2", "1")]]
