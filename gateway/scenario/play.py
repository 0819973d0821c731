"""Plays a scenario on a market of its own, and compares two runs of it."""

from collections.abc import Collection
from datetime import date
from typing import Any

from msgspec import UNSET, Struct
from msgspec.structs import replace

from gateway.explain import story
from gateway.market import commands
from gateway.market.events import Event, Rejected, Report
from gateway.market.market import Market
from gateway.market.nbbo import Top
from gateway.market.orders import OrderParams, Routing, TimeInForce
from gateway.market.prices import Price
from gateway.market.reasons import RefusedError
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
    leaves: int = 0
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
    symbol = Series(name, date(scenario.start.year + 1, 6, 18), not scenario.put, scenario.strike * 10).symbol
    market.apply(commands.DefineClass(name, (name,), _switched_off(scenario.rules(), without)))
    market.apply(commands.ListSeries(symbol))
    for firm, controls in scenario.risk.items():
        market.apply(commands.SetRisk(controls.profile(firm)))
    market.collect()
    book = market.books[symbol]
    for index, step in enumerate(scenario.steps):
        began = market.store.now
        if step.wait_ms:
            _wait(market, step.wait_ms, index)
        elif command := _command(step, symbol, run):
            try:
                market.apply(command)
            except RefusedError as error:
                raise SettingsError(f"steps[{index}]: {error}") from None
        events = market.collect().events
        run.moments.append(Moment(step, began, events, book.bbo().merged(book.state.away)))
        for event in events:
            _record(run, event)
    return run


def _wait(market: Market, ms: int, index: int) -> None:
    """With no limit on its duration, a market order that has nothing to take drills for ever."""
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


def params_of(step: Step, symbol: str = "") -> OrderParams:
    return OrderParams(
        owner=step.firm,
        cl_ord_id=step.id or "",
        series=symbol,
        side=BUY if step.buy else SELL,
        quantity=step.buy or step.sell or 0,
        limit=step.limit,
        stop=step.stop,
        time_in_force=TimeInForce(step.time_in_force),
        capacity=step.capacity,
        iso=step.iso,
        post_only=step.post_only,
        min_quantity=step.min_quantity or 0,
        routing=step.routing or (Routing.ROUTE if step.route_to else None),
        route_to=step.route_to or "",
        adjust_once=step.repricing == "price_adjust",
        cancel_back=step.repricing == "cancel_back",
        max_floor=step.max_floor or 0,
        display_range=step.display_range or 0,
        all_or_none=step.all_or_none,
        self_trade=step.self_trade,
    )


def _command(step: Step, symbol: str, run: Run) -> commands.Command | None:
    if step.is_order:
        return commands.NewOrder(params_of(step, symbol), step.risk_reset)
    if step.quote is not None:
        # The prefix keeps a maker's quotes apart from the orders of a firm of that name.
        request = Request(f"maker {step.maker}", step.maker)
        return commands.Quote(request, (QuoteEntry(step.maker, symbol, step.quote),), firm=step.maker)
    if step.away is not None:
        top, venue = step.away, step.venue or UNSET
        return commands.SetAway(
            symbol, bid=top.bid, bid_size=top.bid_size, ask=top.ask, ask_size=top.ask_size, venue=venue
        )
    if step.last_sale is not None:
        return commands.SetAway(symbol, last_sale=step.last_sale)
    if step.halt is not None:
        return commands.Halt(symbol) if step.halt else commands.Resume(symbol)
    if step.open:
        return commands.ForceOpen(symbol)
    if step.reset_risk is not None:
        return commands.ResetRisk(step.reset_risk)
    order = run.orders[step.cancel or ""]
    return commands.Cancel(order.id, step.cancel) if order.leaves else None


def _record(run: Run, event: Event) -> None:
    if isinstance(event, Rejected) and event.params is not None:
        run.orders[event.request.id] = Outcome(event.params, event.order_id or 0)
    elif isinstance(event, Report) and not event.order.params.is_quote:
        order = event.order
        outcome = run.orders.setdefault(order.params.cl_ord_id, Outcome(order.params, order.id))
        outcome.status, outcome.leaves = order.status, order.leaves
        if event.fill is not None:
            at_ms = (event.time - run.start) // MILLISECOND
            outcome.fills.append(Execution(at_ms, event.fill.size, event.fill.price))
