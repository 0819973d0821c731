"""Trips and lockouts, which block a firm's new orders, and the resets that lift them."""

from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.book.records import Block, LastResets
from gateway.market.book.risk_state import RiskState
from gateway.market.events import RiskChanged
from gateway.market.orders import OrderParams
from gateway.market.protections.pipeline import AnyReason
from gateway.market.protections.risk_reasons import Lockout, RiskTrip
from gateway.market.reasons import Notice
from gateway.market.rules.risk import Scope
from gateway.market.rules.schedule import trading_day
from gateway.market.times import MILLISECOND

_LEVELS = {"S": "underlying", "T": "underlying", "F": "efid", "E": "efid", "G": "firm", "C": "custom_group"}
_BETWEEN_RESETS = 100 * MILLISECOND


def scope_of(book: Book, params: OrderParams) -> Scope:
    return Scope(params.firm_name, params.efid, book.state.class_name, params.custom_group)


def blocking(store: OrderStore, book: Book, params: OrderParams) -> list[AnyReason]:
    """Why the firm may not send this order, earliest first."""
    state = store.risk.get(book.market)
    blocks = state.blocks_of(params.firm_name, store.now) if state else ()
    return [block.reason for block in blocks if block.scope.covers(scope_of(book, params))]


def moved_into(store: OrderStore, book: Book, old: OrderParams, new: OrderParams) -> AnyReason | None:
    """The block that a replace would bring its order under, by a new EFID or custom group."""
    state = store.risk.get(book.market)
    for each in state.blocks_of(new.firm_name, store.now) if state else ():
        if each.scope.covers(scope_of(book, new)) and not each.scope.covers(scope_of(book, old)):
            return each.reason
    return None


def tripped(store: OrderStore, book: Book, params: OrderParams) -> AnyReason | None:
    """The trip that is cancelling an open order. Until its turn comes, the order must not trade."""
    return next((reason for reason in blocking(store, book, params) if isinstance(reason, RiskTrip)), None)


def block(store: OrderStore, market: str, scope: Scope, reason: AnyReason) -> bool:
    """Says whether the block is new."""
    state = store.risk_in(market)
    if any((b.scope, b.reason.code) == (scope, reason.code) for b in state.blocks_of(scope.firm, store.now)):
        return False
    state.keep(Block(market, scope, reason, store.now, trading_day(store.now, store.hours)[1]))
    store.emit(RiskChanged(store.now, scope, blocked=True, reason=reason, market=market))
    return True


def fault_in_reset(letters: str) -> Notice | None:
    if set(letters) <= _LEVELS.keys():
        return None
    return Notice("invalid_order", "a risk reset is made of the letters S, T, F, E, G and C", "risk_reset")


def reset_by_order(store: OrderStore, state: RiskState, owner: str, order: Scope, letters: str) -> None:
    """T and E lift only a lockout, and so do F and G unless the firm is allowed more."""
    profile = state.profiles.get(order.firm)
    last = state.resets.get(owner) or LastResets(state.market, owner, {})
    full = "SCFG" if profile and profile.firm_reset else "SC"
    for letter in sorted(set(letters)):
        if letter in last.times and store.now - last.times[letter] < _BETWEEN_RESETS:
            continue
        last.times[letter] = store.now
        state.keep(last)
        level = "firm" if _LEVELS[letter] == "efid" and not order.efid else _LEVELS[letter]
        reason = Notice("risk_reset", f"{owner} sent the risk reset {letter}")
        _reset(store, state, order, level, reason, lockouts_only=letter not in full)


def _reset(
    store: OrderStore, state: RiskState, order: Scope, level: str, reason: Notice, *, lockouts_only: bool
) -> None:
    lifts = Lockout if lockouts_only else Lockout | RiskTrip
    for each in state.blocks_of(order.firm, store.now):
        if each.scope.level == level and each.scope.covers(order) and isinstance(each.reason, lifts):
            _lift(store, state, each, reason)
    if not lockouts_only:
        state.zero(lambda scope, _: scope.level == level and scope.covers(order))


def reset_by_operator(store: OrderStore, state: RiskState, within: Scope) -> None:
    for each in state.blocks_of(within.firm, store.now):
        if within.covers(each.scope):
            _lift(store, state, each, Notice("risk_reset", "reset by the exchange's operator"))
    state.zero(lambda scope, _: within.covers(scope))
    if not within.underlying:
        for streak in [streak for streak in state.streaks.values() if streak.firm == within.firm]:
            state.end_streak(streak.owner)


def _lift(store: OrderStore, state: RiskState, lifted: Block, reason: Notice) -> None:
    state.lift(lifted)
    store.emit(RiskChanged(store.now, lifted.scope, blocked=False, reason=reason, market=state.market))
