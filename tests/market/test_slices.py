"""Long work is done in slices. Each can be committed, and none changes what happens in a series."""

from collections import defaultdict
from random import Random

import pytest

from gateway.market import commands, events
from gateway.market.market import SLICE, Market
from gateway.market.nbbo import Top
from gateway.market.orders import OrderParams
from gateway.market.reasons import Notice
from gateway.market.requests import QuoteEntry, Request
from gateway.market.rules.risk import Limit, RiskProfile
from gateway.market.sides import BUY
from gateway.market.times import SECOND
from tests.market.desk import SERIES, Desk, moment
from tests.market.flows import Flow, play
from tests.market.stored import Stored
from tests.market.test_reference import in_the_models_words


class Sliced:
    """Plays a flow's steps in tiny slices, and may crash after any of them."""

    def __init__(self, flow, size, crashes):
        self.market = Market(flow.market.venue, flow.market.hours, flow.start)
        self.market.slice_size, self.market.store.max_drilling = size, flow.market.store.max_drilling
        self.crashes, self.stored, self.events, self.slices = crashes, Stored(), [], 0

    def play(self, step):
        if isinstance(step, tuple) and step[0] == "advance":
            while not self.market.advance_slice(step[1], wait_for_jobs=True):
                self.commit()
        else:
            play(self.market, step)
        self.commit()

    def finish(self):
        while self.market.busy:
            self.market.work()
            self.commit()

    def commit(self):
        changes = self.market.collect()
        self.events += changes.events
        self.stored.write(changes, self.market.store)
        if self.market.busy:
            self.slices += 1
            if self.crashes:
                self.market = self.stored.restore(self.market)


def by_series(said):
    found = defaultdict(list)
    for event in said:
        if isinstance(event, events.Report):
            found[event.order.params.series].append((event.time, *in_the_models_words(event)))
        elif hasattr(event, "series") or isinstance(event, events.Rejected | events.MassCancelled):
            found[getattr(event, "series", "")].append((event.time, *in_the_models_words(event)))
    return found


@pytest.mark.parametrize("seed", range(3_000, 3_040))
def test_slices_and_crashes_change_nothing_in_any_series(seed):
    """In half of the flows, each command comes while the last one's work is unfinished."""
    flow, expected = Flow(Random(seed), separable=True), []
    sliced = Sliced(flow, size=1 + seed % 5, crashes=True)
    for step, changes in flow.run(200):
        expected += changes.events
        # Behind a backlog, a quote would take other order ids.
        alone = seed % 2 or isinstance(step, commands.Quote)
        if alone:
            sliced.finish()
        sliced.play(step)
        if alone:
            sliced.finish()
    sliced.finish()

    assert sliced.slices
    assert by_series(sliced.events) == by_series(expected)
    assert sliced.stored.records == {}


@pytest.mark.parametrize("seed", [seed for seed in range(4_000, 4_040) if Flow(Random(seed)).has_risk])
def test_a_trip_that_a_crash_interrupts_is_finished(seed):
    flow = Flow(Random(seed))
    sliced = Sliced(flow, size=2, crashes=True)
    for step, _ in flow.run(200):
        if getattr(step, "order_id", None) is not None or isinstance(
            step, commands.AmendTrade | commands.ForceOpen
        ):
            continue  # they name what only the unsliced market may have
        sliced.play(step)
        sliced.finish()
        store = sliced.market.store
        for order in store.orders.values():
            for block in store.risk_in("").blocks_of(order.params.firm_name, store.now):
                assert block.reason.code != "risk_limit" or block.scope.efid not in ("", order.params.efid)


OTHERS = [f"XYZ280616P{strike:05d}000" for strike in range(1, 301)]
QUIET = "ABC280616C00100000"


@pytest.fixture
def crowded():
    """1,000 orders in one series and one in each of 300 others, and a quiet class."""
    market = Desk(at="15:00")
    core = market.core
    core.apply(commands.DefineClass("ABC", ("ABC",), core.listings.classes["XYZ"].rules))
    for symbol in (*OTHERS, QUIET):
        core.apply(commands.ListSeries(symbol))
    market.quote("MM1", "1@1.00 x 1@1.10")
    for number, symbol in enumerate([SERIES] * 1_000 + OTHERS):
        core.apply(commands.NewOrder(OrderParams("BIG", f"o{number}", symbol, BUY, 1, 50)))
    market.work()
    core.slice_size = SLICE
    return market


def slices(market, first):
    """What each slice said, with a crash after each."""
    said = [first]
    while market.core.busy:
        market.crash()
        said.append(market.work())
    assert max(map(len, said)) <= SLICE
    assert len(said) > 2
    return [line for lines in said for line in lines]


def count(lines, ending):
    return sum(line.endswith(ending) for line in lines)


@pytest.mark.parametrize(
    ("command", "code"),
    [
        (commands.CancelAll("BIG"), "cancel_on_disconnect"),
        (commands.MassCancel(Request("BIG", "all")), "mass_cancel"),
        (commands.RemoveClass("XYZ", Notice("delisted", "gone")), "delisted"),
    ],
)
def test_many_cancels_come_a_slice_at_a_time(crowded, command, code):
    lines = slices(crowded, crowded.do(command))

    assert (
        len({line for line in lines if line.startswith("o") and line.endswith(f"cancelled ({code})")})
        == 1_300
    )
    assert crowded.core.orders_of("BIG") == []
    assert ("XYZ" in crowded.core.listings.classes) == (code != "delisted")


def test_a_summary_comes_after_the_last_cancel(crowded):
    command = commands.MassCancel(Request("BIG", "all"), acknowledgement=commands.Acknowledgement.SUMMARY)
    first = crowded.do(command)

    assert all(event.summarized for event in crowded.events)
    assert slices(crowded, first)[1_300:] == ["mass cancel of 1300"]


def test_the_close_is_sliced_and_a_late_order_finds_its_series_closed(crowded):
    crowded.until("15:59:59")
    while not crowded.core.advance_slice(moment("16:00")):
        pass
    crowded.series = OTHERS[-1]

    assert crowded.core.busy
    assert crowded.buy(1, "0.50")[-3:] == ["o1299 cancelled (close)", "series closed", "1 rejected (closed)"]


def test_only_those_whom_the_work_concerns_must_wait_and_their_book_goes_first(crowded):
    crowded.do(commands.CancelAll("BIG"))

    assert not crowded.core.must_wait("BROKER", QUIET)
    assert not crowded.core.must_wait("BROKER")
    assert crowded.core.must_wait("BIG", QUIET)
    assert crowded.core.must_wait("BROKER", OTHERS[-1])
    assert crowded.work()[0] == "o1299 cancelled (cancel_on_disconnect)"
    assert not crowded.core.must_wait("BROKER", OTHERS[-1])
    assert crowded.core.busy


def test_a_cancel_of_an_order_that_the_backlog_takes_is_too_late(crowded):
    last = crowded.core.orders_of("BIG")[-1]
    crowded.do(commands.CancelAll("BIG"))

    lines = crowded.do(commands.Cancel(last.id, "late"))
    assert lines == ["o1299 cancelled (cancel_on_disconnect)", "late not replaced (too_late)"]


def test_a_halt_and_the_reopening_are_sliced(crowded):
    assert count(slices(crowded, crowded.do(commands.Halt("XYZ"))), "series halted") == 301
    assert crowded.bbo == "- x -"
    assert count(slices(crowded, crowded.do(commands.Resume("XYZ"))), "series open") == 301
    assert crowded.book.bids.levels[50].size == 1_000


def test_a_large_election_is_sliced(crowded):
    for _ in range(1_000):
        crowded.buy(1, "0.60", stop="1.10")

    assert count(slices(crowded, crowded.buy(1, "1.10")), "elected (stop_elected)") == 1_000


def test_one_orders_long_sweep_is_sliced(crowded):
    crowded.quote("MM1", "- x 1@0.60")
    lines = slices(crowded, crowded.sell(1_002, "0.50"))

    assert lines[1:] == [f"1 trades 1@0.50 with o{number}" for number in range(1_000)]
    assert crowded.bbo == "- x 2@0.50"


def test_a_step_of_many_drilling_orders_is_sliced(crowded):
    crowded.series = QUIET
    for _ in range(1_000):
        crowded.buy(1, "2.00")
    assert not crowded.core.advance_slice(crowded.core.store.now + SECOND, wait_for_jobs=True)

    assert count(slices(crowded, crowded.read()), "displayed 0.85 (drill_through)") == 1_000
    assert count(crowded.wait(ms=1_000), "displayed 0.95 (drill_through)") == 1_000


def test_a_trip_ends_a_long_sweep(crowded):
    crowded.do(commands.SetRisk(RiskProfile("BROKER", (Limit(count=700),))))
    crowded.quote("MM1", "- x 1@0.60")

    assert slices(crowded, crowded.sell(1_000, "0.50"))[-1] == "1 cancelled (risk_limit)"
    assert crowded.bbo == "300@0.50 x 1@0.60"


def test_a_trip_is_sliced_and_no_doomed_order_trades(crowded):
    crowded.do(commands.SetRisk(RiskProfile("BIG", (Limit(count=1),))))
    crowded.quote("MM1", "- x 1@1.10")
    crowded.series = OTHERS[0]
    first = crowded.sell(1, "0.50", tif="ioc")
    crowded.series = OTHERS[-1]
    late = crowded.sell(1, "0.50", tif="ioc")

    assert late == ["o1299 cancelled (risk_limit)", "2 accepted", "2 cancelled (no_liquidity)"]
    assert count(slices(crowded, first), "cancelled (risk_limit)") == 1_298


def test_a_mass_quote_is_sliced_and_a_disconnect_takes_all_of_it(crowded):
    entries = tuple(QuoteEntry("q", symbol, Top(40, 1, 60, 1)) for symbol in OTHERS)
    crowded.do(commands.Quote(Request("MM2", "q"), entries))
    assert 0 < len(crowded.core.orders_of("MM2")) < 600

    crowded.crash()
    lines = crowded.do(commands.CancelAll("MM2"))
    while crowded.core.busy:
        lines += crowded.work()
    assert count(lines, "cancelled (cancel_on_disconnect)") == 600


def test_a_long_advance_goes_a_slice_at_a_time(plain):
    plain.set(drill_through={"max_duration_s": 0})
    plain.quote("MM1", "1@1.00 x 1@1.10")
    plain.buy(2)
    core, start = plain.core, plain.core.store.now
    core.slice_size = SLICE

    assert not core.advance_slice(start + 3_600 * SECOND)
    assert 0 < len(core.collect().events) <= SLICE
    while not core.advance_slice(start + 3_600 * SECOND):
        pass
    assert core.store.now == start + 3_600 * SECOND
    assert plain.bbo == "1@361.20 x -"


@pytest.mark.parametrize("halted", [False, True], ids=["renewed", "queued"])
@pytest.mark.parametrize("others", [1, 149])
def test_a_trip_during_a_mass_quote_leaves_none_of_it(plain, others, halted):
    def mass_quote(first):
        rest = (QuoteEntry("q", symbol, Top(100, 5, 120, 5)) for symbol in OTHERS[:others])
        lines = plain.do(commands.Quote(Request("MM1", "q"), (QuoteEntry("q", SERIES, first), *rest)))
        while plain.core.busy:
            lines += plain.work()
        return lines

    for symbol in OTHERS[:others]:
        plain.do(commands.ListSeries(symbol))
        if halted:
            plain.do(commands.Halt(symbol))
    plain.do(commands.SetRisk(RiskProfile("MM1", (Limit(volume=5),))))
    plain.core.slice_size = SLICE
    mass_quote(Top(100, 5, 120, 5))
    plain.sell(5, "1.10")

    assert mass_quote(Top(110, 5, 120, 5))[0] == "q trades 5@1.10 with 1"
    assert plain.core.orders_of("MM1") == []


@pytest.mark.parametrize(("firm", "tif"), [("MAKER", "day"), ("TAKER", "day"), ("MAKER", "fok")])
def test_a_trip_in_another_series_ends_a_long_sweep_unless_it_must_trade_whole(plain, firm, tif):
    plain.do(commands.ListSeries(OTHERS[0]))
    plain.do(commands.SetRisk(RiskProfile(firm, (Limit(volume=1_000),))))
    plain.quote("MM1", "1@1.00 x 1@1.20")
    for _ in range(600):
        plain.sell(1, "1.10", owner="MAKER")
    plain.sell(900, "1.10", owner=firm, series=OTHERS[0], iso=True)
    plain.core.slice_size = SLICE
    plain.buy(600, "1.10", owner="TAKER", tif=tif)
    before = len(plain.trades)
    assert 100 <= before < 600

    lines = plain.buy(900, "1.10", series=OTHERS[0], iso=True)
    assert lines[2] == f"firm {firm} in XYZ blocked (risk_limit)"
    while plain.core.busy:
        plain.work()
    assert sum(trade.series == SERIES for trade in plain.trades) == (600 if tif == "fok" else before)
    assert plain.core.orders_of(firm) == []
