"""The checks on each order: blocks, duplicate orders, maximum notional and a put's strike."""

from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.book.records import Streak
from gateway.market.orders import OrderParams
from gateway.market.prices import Price
from gateway.market.protections.pipeline import AnyReason
from gateway.market.protections.risk_reasons import DuplicateOrder, MaxNotional, PutStrike
from gateway.market.risk import blocks
from gateway.market.rules.risk import DuplicateAction, RiskProfile, Scope


def check_new(store: OrderStore, book: Book, params: OrderParams) -> AnyReason | None:
    """For a new order or one side of a quote."""
    if blocking := blocks.blocking(store, book, params):
        return blocking[0]
    return check_value(store, book, params) or (None if params.is_quote else _duplicate(store, book, params))


def check_value(store: OrderStore, book: Book, params: OrderParams) -> AnyReason | None:
    """All that a replace is subject to."""
    profile = _profile(store, book, params)
    if profile is None:
        return None
    price = params.limit or params.stop or book.nbbo().far(params.side)
    if price is not None and 0 < profile.max_notional < price * params.quantity:
        return MaxNotional(params.quantity, price, profile.max_notional)
    return None if params.limit is None else put_strike(store, book, params, params.limit)


def put_strike(store: OrderStore, book: Book, params: OrderParams, price: Price) -> PutStrike | None:
    """A root that ends in a digit is an adjusted series, whose strike says little of its worth."""
    series = book.series
    if params.side < 0 or series.is_call or price * 10 < series.strike or series.root[-1].isdigit():
        return None
    profile = _profile(store, book, params)
    return PutStrike(price, series.strike) if profile and profile.put_strike_check else None


def _profile(store: OrderStore, book: Book, params: OrderParams) -> RiskProfile | None:
    state = store.risk.get(book.market)
    return None if state is None else state.profiles.get(params.firm_name)


def _duplicate(store: OrderStore, book: Book, params: OrderParams) -> DuplicateOrder | None:
    profile = _profile(store, book, params)
    if profile is None or not profile.duplicate_orders:
        return None
    state = store.risk[book.market]
    order = (params.efid, params.series, params.limit, params.quantity)
    last = state.streaks.get(params.owner)
    count = last.count + 1 if last and last.order == order else 1
    state.keep(Streak(book.market, params.owner, profile.firm, order, count))
    if count < profile.duplicate_orders:
        return None
    reason = DuplicateOrder(
        count, profile.duplicate_orders, profile.duplicate_action is DuplicateAction.DISABLE
    )
    if reason.disables:
        blocks.block(store, book.market, Scope(profile.firm, params.efid), reason)
    return reason
