"""The protections in their order, for an order that arrives or is elected.

No-bid/no-offer, market width and fat finger, joining a running drill-through, wide market,
drill-through. Checking changes nothing, so a rejected replace leaves its order as it was.
"""

from msgspec import Struct

from gateway.market.nbbo import Nbbo
from gateway.market.orders import IMMEDIATE, Order
from gateway.market.prices import FINE, Fine, Price
from gateway.market.protections import drill_through, fat_finger, market_width, no_bid_offer, wide_market
from gateway.market.protections.drill_through import Basis, DrillThrough
from gateway.market.protections.fat_finger import FatFinger
from gateway.market.protections.market_width import MarketWidth
from gateway.market.protections.no_bid_offer import NoBidOffer
from gateway.market.protections.risk_reasons import DuplicateOrder, Lockout, MaxNotional, PutStrike, RiskTrip
from gateway.market.protections.wide_market import WideMarket
from gateway.market.reasons import AwayMarket, Election, Notice, Routed
from gateway.market.rules.parameters import ClassRules
from gateway.market.rules.schedule import RTH, Period
from gateway.market.sides import Side
from gateway.market.times import Time

RiskReason = RiskTrip | Lockout | DuplicateOrder | MaxNotional | PutStrike
AnyReason = (
    Notice
    | AwayMarket
    | Routed
    | Election
    | NoBidOffer
    | MarketWidth
    | FatFinger
    | WideMarket
    | DrillThrough
    | RiskReason
)

_ENTRY = Basis.ENTRY
_ISO = Notice("exempt", "an intermarket sweep order skips the price protections", "iso")


class Drill(Struct, array_like=True, gc=False):
    """A drill-through that is running on one side of a series."""

    side: Side
    price: Price
    buffer: Price
    iteration: int
    due: Time
    began: int
    """A stamp: of timers due at one instant, the process that began first fires first."""
    held_since: Time | None = None
    """Since when the away quote has held the process at its price."""
    ends: Time | None = None
    """When its oldest order will have drilled for as long as is allowed."""


class MarketSnapshot(Struct, gc=False):
    """The market as an order finds it."""

    nbbo: Nbbo
    last_sale: Price | None
    running: Drill | None
    rules: ClassRules
    period: Period
    now: Time


class Decision(Struct, gc=False):
    checks: list[AnyReason]
    """Each stage's decision, in order."""
    reach: Price | None
    """How far the order may trade now. None for a market order that nothing protects."""
    reason: AnyReason | None = None
    """Why the reach is not simply the order's limit, or why it is rejected."""
    rejected: bool = False
    drills: bool = False
    """Whether what is left joins the drill-through on its side, or begins one."""
    buffer: Price = 0
    wait_ms: int = 0
    converted_to: Price | None = None


def decide(order: Order, snapshot: MarketSnapshot) -> Decision:
    params, limit, nbbo, rules = order.params, order.limit, snapshot.nbbo, snapshot.rules
    side = params.side
    if params.iso:
        return Decision([_ISO], limit)
    checks: list[AnyReason] = []
    running = snapshot.running
    if running is not None and (params.time_in_force in IMMEDIATE or params.all_or_none):
        running = None

    no_contra = no_bid_offer.check(side, nbbo, rules) if limit is None else None
    if no_contra is not None:
        checks.append(no_contra)
        if no_contra.converted_to is not None:
            return _converted(no_contra, checks, running)
    elif limit != params.limit and params.limit is None:  # converted, and back from the queuing book
        return _join(running, limit, nbbo, checks) if running else _drill_from_nbbo(order, snapshot, checks)
    elif not order.elected:
        sanity = (
            market_width.check(nbbo, rules.market_width)
            if limit is None
            else fat_finger.check(side, limit, nbbo, rules.fat_finger, snapshot.period.session is RTH)
        )
        if sanity is not None:
            checks.append(sanity)
            if sanity.rejects:
                return Decision(checks, None, sanity, rejected=True)

    if running is not None:
        return _join(running, limit, nbbo, checks)

    wide = wide_market.check(params, limit, nbbo, snapshot.last_sale, rules, snapshot.period, snapshot.now)
    if wide is not None:
        checks.append(wide)
        if wide.benchmark is not None:
            if not wide.pause_ms:
                return Decision(checks, limit)
            buffer = rules.drill_through.buffer.at(wide.benchmark)
            return Decision(checks, wide.benchmark, wide, drills=True, buffer=buffer, wait_ms=wide.pause_ms)
    if no_contra is not None:
        return Decision(checks, None, no_contra, rejected=True)
    return _drill_from_nbbo(order, snapshot, checks)


def decide_after_auction(order: Order, snapshot: MarketSnapshot, collar_limit: Fine) -> Decision:
    """What an opening leaves is subject to drill-through protection alone, measured from the collar."""
    if order.params.iso:
        return Decision([_ISO], order.limit)
    if snapshot.running is not None and not order.params.all_or_none:
        return _join(snapshot.running, order.limit, snapshot.nbbo, [])
    return _drill(order, snapshot, Basis.COLLAR, collar_limit, [])


def _converted(no_contra: NoBidOffer, checks: list[AnyReason], running: Drill | None) -> Decision:
    if running is None:
        decision = Decision(checks, no_contra.converted_to, no_contra)
    else:
        decision = _join(running, no_contra.converted_to, no_contra.nbbo, checks)
    decision.converted_to = no_contra.converted_to
    return decision


def _join(running: Drill, limit: Price | None, nbbo: Nbbo, checks: list[AnyReason]) -> Decision:
    """Join the running drill-through, or enter at a lesser limit."""
    side, price = running.side, running.price
    short = None if limit is None or side.reaches(limit, price) else limit
    joined = DrillThrough(
        side, nbbo, Basis.JOIN, price * FINE, running.buffer, price, running.iteration, short
    )
    checks.append(joined)
    return Decision(checks, limit) if short else Decision(checks, price, joined, drills=True)


def _drill_from_nbbo(order: Order, snapshot: MarketSnapshot, checks: list[AnyReason]) -> Decision:
    far = snapshot.nbbo.far(order.params.side)
    if far is None:
        return Decision(checks, order.limit)
    return _drill(order, snapshot, _ENTRY, far * FINE, checks)


def _drill(
    order: Order, snapshot: MarketSnapshot, basis: Basis, reference: Fine, checks: list[AnyReason]
) -> Decision:
    rules = snapshot.rules
    if not rules.drill_through.enabled:
        return Decision(checks, order.limit)
    first = drill_through.begin(order.params.side, order.limit, snapshot.nbbo, basis, reference, rules)
    checks.append(first)
    if first.short_limit is not None:
        return Decision(checks, order.limit)
    if order.params.all_or_none:  # it would step past the orders that it cannot take, and lead others there
        return Decision(checks, first.price, first)
    return Decision(
        checks, first.price, first, drills=True, buffer=first.buffer, wait_ms=rules.drill_through.period_ms
    )
