"""Limits on what a firm executes. The execution that reaches one completes, and then it trips."""

from gateway.market.book.agenda import Cancels
from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.book.records import CancelOrders, FirmProfile, Usage
from gateway.market.orders import OrderParams
from gateway.market.prices import Price
from gateway.market.protections.risk_reasons import RiskTrip
from gateway.market.risk import blocks
from gateway.market.rules.risk import EACH_UNDERLYING, MEASURES, PERCENT, Limit, RiskProfile, Scope
from gateway.market.rules.schedule import trading_day
from gateway.market.times import MILLISECOND


def set_profile(store: OrderStore, market: str, profile: RiskProfile) -> None:
    """A window that the firm's limits still use keeps its executions."""
    state = store.risk_in(market)
    state.keep(FirmProfile(market, profile))
    state.zero(
        lambda scope, window_ms: (
            scope.firm == profile.firm
            and not any(
                each.window_ms == window_ms and scope_in(each, scope) == scope for each in profile.limits
            )
        )
    )


def scope_in(limit: Limit, order: Scope) -> Scope | None:
    """Where an order's executions count toward a limit, if they do."""
    underlying = order.underlying if limit.underlying == EACH_UNDERLYING else limit.underlying
    scope = Scope(order.firm, limit.efid, underlying)
    return scope if scope.covers(order) else None


def count(store: OrderStore, book: Book, params: OrderParams, price: Price, size: int) -> bool:
    """Count an execution. Says whether it tripped a limit."""
    state = store.risk.get(book.market)
    profile = state and state.profiles.get(params.firm_name)
    if not (state and profile):
        return False
    order = blocks.scope_of(book, params)
    share = -(-size * 100 * PERCENT // params.quantity)  # rounded up, so that three thirds are the whole
    totals: dict[tuple[Scope, int], list[int]] = {}
    trips = False
    for limit in profile.limits:
        scope, window_ms = scope_in(limit, order), limit.window_ms
        if scope is None:
            continue
        if (scope, window_ms) not in totals:
            until = (
                store.now + window_ms * MILLISECOND if window_ms else trading_day(store.now, store.hours)[1]
            )
            usage = Usage(book.market, scope, window_ms, until, [size, size * price, 1, share])
            totals[scope, window_ms] = state.count(usage, store.now)
        for measure, allowed, reached in zip(MEASURES, limit.amounts, totals[scope, window_ms], strict=True):
            if 0 < allowed <= reached:
                trips |= _trip(store, book, RiskTrip(scope, measure, window_ms, allowed, reached))
    return trips


def _trip(store: OrderStore, here: Book, trip: RiskTrip) -> bool:
    scope = trip.scope
    if not blocks.block(store, here.market, scope, trip):
        return False
    ids: dict[str, list[int]] = {}
    for owner in store.owners_in(scope.firm):
        for book, orders in store.by_book[owner].items():
            if book.market == here.market and scope.underlying in ("", book.state.class_name):
                ids.setdefault(book.key, []).extend(
                    order.id
                    for order in orders.values()
                    if (order.params.firm or owner) == scope.firm and scope.efid in ("", order.params.efid)
                )
    if here.key in ids:
        here.schedule(Cancels(sorted(ids.pop(here.key)), trip))
    if ids:
        store.backlog.add(CancelOrders(ids, trip), sorted(ids))
    return True
