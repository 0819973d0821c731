"""Plays a scenario on a market of its own, and compares two runs of it."""

from collections.abc import Collection
from datetime import date
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from gateway.explain import story
from gateway.market import commands
from gateway.market.events import Event, Rejected, Report
from gateway.market.market import Market
from gateway.market.nbbo import Top
from gateway.market.orders import OrderParams, TimeInForce
from gateway.market.prices import Price
from gateway.market.requests import QuoteEntry, Request
from gateway.market.rules.parameters import ClassRules
from gateway.market.rules.venues import VENUES, Venue
from gateway.market.series import Series
from gateway.market.sides import BUY, SELL
from gateway.market.times import MILLISECOND, Time, time_of
from gateway.scenario.model import Scenario, Step
from gateway.settings.document import SettingsError

PROTECTIONS = ("no_bid_offer", "market_width", "fat_finger", "wide_market", "drill_through")
MULTIPLIER = 100

_BROKER = "BROKER"
_MOST_EVENTS = 20_000


class Execution(Struct, frozen=True):
    at_ms: int
    size: int
    price: Price


class Outcome(Struct):
    """What became of one of the scenario's orders."""

    params: OrderParams
    id: int
    status: str = "rejected"
    fills: list[Execution] = []

    @property
    def filled(self) -> int:
        return sum(fill.size for fill in self.fills)

    @property
    def notional(self) -> int:
        return sum(fill.size * fill.price for fill in self.fills)


class Moment(Struct, frozen=True):
    """A step, what it caused, and the market that it left."""

    step: Step
    time: Time
    events: list[Event]
    nbbo: Top


class Run(Struct):
    venue: Venue
    start: Time
    moments: list[Moment] = []
    orders: dict[str, Outcome] = {}

    def story(self, name: str) -> dict[str, Any]:
        events = ((self.venue, event) for moment in self.moments for event in moment.events)
        return story(events, self.orders[name].id)


def play(scenario: Scenario, without: Collection[str] = ()) -> Run:
    run = Run(VENUES[scenario.venue], time_of(scenario.start))
    market = Market(run.venue, scenario.hours, run.start)
    name = scenario.root
    symbol = Series(name, date(scenario.start.year + 1, 6, 18), True, 100_000).symbol
    market.apply(commands.DefineClass(name, (name,), _switched_off(scenario.rules(), without)))
    market.apply(commands.ListSeries(symbol))
    market.collect()
    book = market.books[symbol]
    for index, step in enumerate(scenario.steps):
        began = market.store.now
        if step.wait_ms:
            _wait(market, step.wait_ms, index)
        elif command := _command(step, symbol, market):
            market.apply(command)
        events = market.collect().events
        run.moments.append(Moment(step, began, events, book.bbo().merged(book.state.away)))
        for event in events:
            _record(run, event)
    return run


def _wait(market: Market, ms: int, index: int) -> None:
    """A market order with nothing to take drills on for as long as it is let."""
    store = market.store
    until = store.now + ms * MILLISECOND
    while store.now < until:
        market.advance(min(store.timers.next_due, until))
        if len(store.changes.events) > _MOST_EVENTS:
            raise SettingsError(f"steps[{index}].wait_ms: causes over {_MOST_EVENTS:,} events; shorten it")


def saving(protected: Outcome, bare: Outcome) -> int:
    """Cents by which the order did better with the protections, over the contracts filled both ways."""
    common = min(protected.filled, bare.filled)
    return protected.params.side * (_first(bare, common) - _first(protected, common)) * MULTIPLIER


def _first(outcome: Outcome, contracts: int) -> int:
    notional = 0
    for fill in outcome.fills:
        size = min(fill.size, contracts)
        notional, contracts = notional + size * fill.price, contracts - size
    return notional


def _switched_off(rules: ClassRules, without: Collection[str]) -> ClassRules:
    names = [*without, *(("wide_market_gth", "wide_market_curb") if "wide_market" in without else ())]
    return replace(rules, **{name: replace(getattr(rules, name), enabled=False) for name in names})


def terms_of(step: Step, symbol: str = "") -> OrderParams:
    return OrderParams(
        _BROKER, step.id or "", symbol, BUY if step.buy else SELL, step.buy or step.sell or 0,
        step.limit, step.stop, TimeInForce(step.time_in_force), step.capacity, iso=step.iso,
    )  # fmt: skip


def _command(step: Step, symbol: str, market: Market) -> commands.Command | None:
    if step.is_order:
        return commands.NewOrder(terms_of(step, symbol))
    if step.quote is not None:
        # The prefix keeps a maker apart from the broker and from the venue's own parties.
        request = Request(f"maker {step.maker}", step.maker)
        return commands.Quote(request, (QuoteEntry(step.maker, symbol, step.quote),))
    if step.away is not None:
        return commands.SetAway(symbol, step.away.bid, step.away.bid_size, step.away.ask, step.away.ask_size)
    if step.last_sale is not None:
        return commands.SetAway(symbol, last_sale=step.last_sale)
    if step.halt is not None:
        return commands.Halt(symbol) if step.halt else commands.Resume(symbol)
    order = market.store.by_owner[_BROKER].get(step.cancel or "")
    return None if order is None else commands.Cancel(order.id, order.params.cl_ord_id)


def _record(run: Run, event: Event) -> None:
    if isinstance(event, Rejected) and event.params is not None:
        run.orders[event.request.id] = Outcome(event.params, event.order_id or 0)
    elif isinstance(event, Report) and not event.order.params.is_quote:
        order = event.order
        outcome = run.orders.setdefault(order.params.cl_ord_id, Outcome(order.params, order.id))
        outcome.status = order.status
        if event.fill is not None:
            at_ms = (event.time - run.start) // MILLISECOND
            outcome.fills.append(Execution(at_ms, event.fill.size, event.fill.price))
