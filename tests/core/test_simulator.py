from datetime import date, datetime, time

import msgspec
import pytest

from gateway.core.simulator import FOLLOWED_A_STEP, OTHERS_A_STEP, Simulator
from gateway.market.book.book import BookState, OptionClass
from gateway.market.commands import DefineClass, DelistSeries, Halt, ListSeries, NewOrder, Quote, SetAway
from gateway.market.events import Rejected, Report, Trade
from gateway.market.market import Market
from gateway.market.nbbo import Top
from gateway.market.orders import Order, OrderParams, TimeInForce
from gateway.market.prices import Ticks
from gateway.market.reasons import Notice
from gateway.market.rules.parameters import ClassRules
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import VENUES
from gateway.market.sides import BUY, SELL
from gateway.market.times import MILLISECOND, SECOND, eastern, time_of
from gateway.testing.launch import launch

START = time_of(datetime.fromisoformat("2027-01-04T10:00:00-05:00"))
SERIES = "XYZ270618C00100000"
HOUSE = (Top(200, 10, 210, 10), Top(190, 20, 220, 20))


def market_of(count=1, house=HOUSE, hours=Hours.ALWAYS_OPEN, rules=None, scripted=False):
    market = Market(VENUES["C2"], hours, START)
    market.apply(DefineClass("XYZ", ("XYZ",), rules or ClassRules(), scripted))
    for number in range(count):
        market.apply(ListSeries(f"XYZ270618C{(100 + number) * 1000:08d}", house))
    market.collect()
    return market


def step(market, simulator):
    market.advance(market.store.now + 250 * MILLISECOND)
    commands = simulator.step()
    for command in commands:
        market.apply(command)
    return commands


def run(market, seed, steps, classes=()):
    simulator = Simulator(market, seed, classes)
    return [command for _ in range(steps) for command in step(market, simulator)]


def series_of(command):
    if isinstance(command, Quote):
        return command.entries[0].series
    return command.params.series if isinstance(command, NewOrder) else command.series


def test_a_seed_gives_the_same_run_and_another_seed_another():
    assert run(market_of(5), 1, 200) == run(market_of(5), 1, 200) != run(market_of(5), 2, 200)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_client_left_connected_meets_each_protection(seed):
    market = market_of(300)
    simulator = Simulator(market, seed, ["XYZ"])
    ioc = TimeInForce.IOC
    orders = [
        (BUY, 2, None, TimeInForce.DAY),
        (SELL, 1, None, ioc),
        (BUY, 1, None, ioc),
        (BUY, 1, 205, ioc),
        (SELL, 1, 205, ioc),
    ]
    met = set()
    for number in range(3_000):
        step(market, simulator)
        if number % 4 == 0:
            side, size, limit, tif = orders[number // 4 % len(orders)]
            market.apply(NewOrder(OrderParams("BROKER", str(number), SERIES, side, size, limit, None, tif)))
        events = market.collect().events
        simulator.notice(events)
        met |= {e.reason.code for e in events if isinstance(e, Report | Rejected) and e.reason}

    assert met >= {"no_bid", "no_offer", "market_width", "fat_finger", "wide_market", "drill_through"}


@pytest.mark.parametrize("ticks", Ticks)
@pytest.mark.parametrize(
    "house",
    [HOUSE, (Top(None, 0, 5, 10),), (Top(500, 3),), (Top(290, 1, 300, 1),), (Top(5, 1, 10, 1),), ()],
)
def test_it_trades_and_moves_and_nothing_piles_up(house, ticks):
    market = market_of(house=house, rules=ClassRules(ticks=ticks))
    simulator = Simulator(market, 7, ())
    book, quotes = market.books[SERIES], set()
    for _ in range(1_000):
        step(market, simulator)
        assert len(market.store.orders) <= 2 * max(len(house), 1)
        quotes.add(book.state.house)

    events = market.collect().events
    assert any(isinstance(event, Trade) for event in events)
    assert not any(isinstance(event, Report | Rejected) for event in events)
    assert 1 < len(quotes) <= 2 * 40 + 1  # 5% of 8.00, the dearest that it seeds, is 40 ticks


def test_quotes_stay_near_their_listed_price():
    market = market_of()
    simulator = Simulator(market, 7, ())
    for _ in range(3_000):
        step(market, simulator)
        assert 188 <= market.books[SERIES].state.house[0].bid <= 212


def test_a_step_is_small_and_prefers_a_series_with_a_clients_order():
    market = market_of(1_000)
    market.apply(NewOrder(OrderParams("BROKER", "1", SERIES, BUY, 1, 5)))
    simulator = Simulator(market, 1, ())

    touched = [{series_of(command) for command in step(market, simulator)} for _ in range(200)]

    assert max(map(len, touched)) <= FOLLOWED_A_STEP + OTHERS_A_STEP
    assert sum(SERIES in symbols for symbols in touched) > 100


def test_pulled_quotes_come_back_after_a_restart_without_the_simulator():
    market = market_of()
    simulator = Simulator(market, 1, ())
    next(n for n in range(1_000) if any(isinstance(c, Quote) for c in step(market, simulator)))
    book = market.books[SERIES]
    listed = book.state.house[0]
    assert book.bbo() != listed

    def stored(things, kind):
        return msgspec.msgpack.decode(msgspec.msgpack.encode(list(things)), type=list[kind])

    again = Market(market.venue, market.hours, market.store.now, market.store.counters)
    again.restore(
        stored(market.listings.classes.values(), OptionClass),
        stored([book.state], BookState),
        stored(market.store.orders.values(), Order),
    )
    again.wake(market.store.now + 60 * SECOND)

    assert again.books[SERIES].bbo() == listed
    assert len(again.store.orders) == 4


def test_nothing_is_pulled_where_no_trade_would_bring_it_back():
    market = market_of()
    market.apply(SetAway(SERIES, bid=204, ask=205))
    simulator = Simulator(market, 1, ())
    for _ in range(1_000):
        if any(isinstance(command, Quote) for command in step(market, simulator)):
            assert market.books[SERIES].state.replenish_at is not None


def test_it_rests_in_a_halt_and_while_closed():
    halted = market_of()
    halted.apply(Halt("XYZ"))
    closed = market_of(hours=Hours.EXCHANGE)
    closed.advance(eastern(date(2027, 1, 4), time(18)))

    assert run(halted, 1, 50) == run(closed, 1, 50) == []


def test_scripted_and_unnamed_classes_are_left_alone():
    assert run(market_of(scripted=True), 1, 50) == run(market_of(), 1, 50, ["ABC"]) == []


def test_it_finds_a_series_that_took_anothers_place():
    market = market_of()
    simulator = Simulator(market, 1, ())
    step(market, simulator)
    market.apply(DelistSeries(SERIES, Notice("delisted", "gone")))
    market.apply(ListSeries("XYZ270618P00100000", HOUSE))

    assert {series_of(c) for _ in range(20) for c in step(market, simulator)} == {"XYZ270618P00100000"}


def test_a_running_gateways_simulator_follows_the_manual_clock():
    settings = f"""
        clock = {{ mode = "manual", start = 2027-01-04T10:00:00-05:00 }}
        simulator.enabled = true
        classes.XYZ.quotes.{SERIES} = "10@2.00 x 10@2.10"
    """
    with launch(settings) as gateway:
        listed = {"bid": "2.00", "bid_size": 10, "ask": "2.10", "ask_size": 10}
        seen = [gateway.api.get(f"/api/series/{SERIES}")["bbo"]]
        while seen[-1] == listed and len(seen) < 2_000:
            gateway.api.post("/api/clock/advance", {"ms": 250})
            seen.append(gateway.api.get(f"/api/series/{SERIES}")["bbo"])

    assert seen[0] == listed != seen[-1]
