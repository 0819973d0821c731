"""The checks on each order: blocks, duplicate orders, maximum notional and a put's strike."""

from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.book.records import Streak
from gateway.market.orders import Order, OrderParams
from gateway.market.prices import MAX_PRICE, Price
from gateway.market.protections.pipeline import AnyReason
from gateway.market.protections.risk_reasons import DuplicateOrder, MaxNotional, PutStrike
from gateway.market.risk import blocks
from gateway.market.rules.risk import DuplicateAction, RiskProfile, Scope


def check_new(store: OrderStore, book: Book, params: OrderParams) -> AnyReason | None:
    """For a new order or one side of a quote."""
    if blocking := blocks.blocking(store, book, params):
        return blocking[0]
    return _check_value(store, book, params) or (None if params.is_quote else _duplicate(store, book, params))


def check_replace(store: OrderStore, book: Book, old: OrderParams, new: OrderParams) -> AnyReason | None:
    return blocks.moved_into(store, book, old, new) or _check_value(store, book, new)


def _check_value(store: OrderStore, book: Book, params: OrderParams) -> AnyReason | None:
    profile = _profile(store, book, params)
    if profile is None:
        return None
    price = params.limit or params.stop or book.nbbo().far(params.side)
    if price is not None and (too_large := _max_notional(profile, params, price)):
        return too_large
    return None if params.limit is None else _put_strike(profile, book, params, params.limit)


def check_reach(
    store: OrderStore, book: Book, order: Order, reach: Price
) -> tuple[Price, PutStrike | MaxNotional | None]:
    """How far an order may trade, and the reason if that is short of `reach`.

    A market order has no price of its own, so it is checked at each price that it is given.
    """
    params = order.params
    profile = _profile(store, book, params) if order.limit is None else None
    if profile is None:
        return reach, None
    if reason := _put_strike(profile, book, params, reach):
        reach = (reason.strike - 1) // 10
    if too_large := _max_notional(profile, params, reach):
        # Any price that a sell could get is higher still.
        return profile.max_notional // params.quantity if params.side > 0 else MAX_PRICE + 1, too_large
    return reach, reason


def _max_notional(profile: RiskProfile, params: OrderParams, price: Price) -> MaxNotional | None:
    if 0 < profile.max_notional < price * params.quantity:
        return MaxNotional(params.quantity, price, profile.max_notional)
    return None


def _put_strike(profile: RiskProfile, book: Book, params: OrderParams, price: Price) -> PutStrike | None:
    """A root that ends in a digit is an adjusted series, whose strike says little of its worth."""
    series = book.series
    if params.side < 0 or series.is_call or price * 10 < series.strike or series.root[-1].isdigit():
        return None
    return PutStrike(price, series.strike) if profile.put_strike_check else None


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
    count = last.count + 1 if last and (last.order, last.stop) == (order, params.stop) else 1
    state.keep(Streak(book.market, params.owner, profile.firm, order, count, params.stop))
    if count < profile.duplicate_orders:
        return None
    reason = DuplicateOrder(
        count, profile.duplicate_orders, profile.duplicate_action is DuplicateAction.DISABLE
    )
    if reason.disables:
        blocks.block(store, book.market, Scope(profile.firm, params.efid), reason)
    return reason
