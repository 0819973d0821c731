"""The protections in their order, for an order that arrives or is elected.

No-bid/no-offer, market width and fat finger, joining a running drill-through, wide market,
drill-through. Judging changes nothing, so a refused replace leaves its order as it was.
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
from gateway.market.protections.wide_market import WideMarket
from gateway.market.reasons import AwayMarket, Election, Notice
from gateway.market.rules.parameters import ClassRules
from gateway.market.rules.schedule import RTH, Period
from gateway.market.sides import Side
from gateway.market.times import Time

AnyReason = Notice | AwayMarket | Election | NoBidOffer | MarketWidth | FatFinger | WideMarket | DrillThrough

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


class Scene(Struct, gc=False):
    """The market as an order meets it."""

    nbbo: Nbbo
    last_sale: Price | None
    running: Drill | None
    rules: ClassRules
    period: Period
    now: Time


class Verdict(Struct, gc=False):
    checks: list[AnyReason]
    """Each stage's decision, in order."""
    reach: Price | None
    """How far the order may trade now. None for a market order that nothing protects."""
    reason: AnyReason | None = None
    """Why the reach is not simply the order's limit, or why it is refused."""
    refused: bool = False
    drills: bool = False
    """Whether what is left joins the drill-through on its side, or begins one."""
    buffer: Price = 0
    wait_ms: int = 0
    converted_to: Price | None = None


def judge(order: Order, scene: Scene) -> Verdict:
    terms, limit, nbbo, rules = order.terms, order.limit, scene.nbbo, scene.rules
    side = terms.side
    if terms.iso:
        return Verdict([_ISO], limit)
    checks: list[AnyReason] = []
    running = None if terms.time_in_force in IMMEDIATE else scene.running

    stranded = no_bid_offer.check(side, nbbo, rules) if limit is None else None
    if stranded is not None:
        checks.append(stranded)
        if stranded.converted_to is not None:
            return _converted(stranded, checks, running)
    elif limit != terms.limit:  # converted earlier, and back from the queuing book
        return _meet(running, limit, nbbo, checks) if running else _drill_from_nbbo(order, scene, checks)
    elif not order.elected:
        sanity = (
            market_width.check(nbbo, rules.market_width)
            if limit is None
            else fat_finger.check(side, limit, nbbo, rules.fat_finger, scene.period.session is RTH)
        )
        if sanity is not None:
            checks.append(sanity)
            if sanity.refuses:
                return Verdict(checks, None, sanity, refused=True)

    if running is not None:
        return _meet(running, limit, nbbo, checks)

    wide = wide_market.check(terms, limit, nbbo, scene.last_sale, rules, scene.period, scene.now)
    if wide is not None:
        checks.append(wide)
        if wide.benchmark is not None:
            if not wide.pause_ms:
                return Verdict(checks, limit)
            buffer = rules.drill_through.buffer.at(wide.benchmark)
            return Verdict(checks, wide.benchmark, wide, False, True, buffer, wide.pause_ms)
    if stranded is not None:
        return Verdict(checks, None, stranded, refused=True)
    return _drill_from_nbbo(order, scene, checks)


def judge_after_auction(order: Order, scene: Scene, collar_limit: Fine) -> Verdict:
    """What an opening leaves meets drill-through protection alone, measured from the collar."""
    if order.terms.iso:
        return Verdict([_ISO], order.limit)
    if scene.running is not None:
        return _meet(scene.running, order.limit, scene.nbbo, [])
    return _drill(order, scene, Basis.COLLAR, collar_limit, [])


def _converted(stranded: NoBidOffer, checks: list[AnyReason], running: Drill | None) -> Verdict:
    if running is None:
        verdict = Verdict(checks, stranded.converted_to, stranded)
    else:
        verdict = _meet(running, stranded.converted_to, stranded.nbbo, checks)
    verdict.converted_to = stranded.converted_to
    return verdict


def _meet(running: Drill, limit: Price | None, nbbo: Nbbo, checks: list[AnyReason]) -> Verdict:
    """Join the running drill-through, or enter at a lesser limit."""
    side, price = running.side, running.price
    short = None if limit is None or side.reaches(limit, price) else limit
    met = DrillThrough(side, nbbo, Basis.JOIN, price * FINE, running.buffer, price, running.iteration, short)
    checks.append(met)
    return Verdict(checks, limit) if short else Verdict(checks, price, met, drills=True)


def _drill_from_nbbo(order: Order, scene: Scene, checks: list[AnyReason]) -> Verdict:
    far = scene.nbbo.far(order.terms.side)
    if far is None:
        return Verdict(checks, order.limit)
    return _drill(order, scene, _ENTRY, far * FINE, checks)


def _drill(order: Order, scene: Scene, basis: Basis, reference: Fine, checks: list[AnyReason]) -> Verdict:
    rules = scene.rules
    if not rules.drill_through.enabled:
        return Verdict(checks, order.limit)
    first = drill_through.begin(order.terms.side, order.limit, scene.nbbo, basis, reference, rules)
    checks.append(first)
    if first.short_limit is not None:
        return Verdict(checks, order.limit)
    return Verdict(checks, first.price, first, False, True, first.buffer, rules.drill_through.period_ms)
