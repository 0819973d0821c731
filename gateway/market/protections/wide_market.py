"""Wide market protection (C2 Rule 5.34(a)(6)): pause an aggressive order at a benchmark price.

For both sides, a market is wide when there is no offer, and the bands go by the bid.
"""

from enum import StrEnum

from gateway.market.nbbo import Nbbo
from gateway.market.orders import IMMEDIATE, OrderParams, TimeInForce
from gateway.market.prices import FINE, Fine, Price, format_fine, format_price, optional_price
from gateway.market.reasons import Reason
from gateway.market.rules.parameters import ClassRules, MakerExemption, WideMarketRules
from gateway.market.rules.schedule import Period, Session
from gateway.market.sides import Side
from gateway.market.times import SECOND, Time


class Exemption(StrEnum):
    IOC = "ioc"
    MAKER = "maker"
    CLOSE = "close"
    ALL_OR_NONE = "all_or_none"


_EXEMPT = {
    Exemption.IOC: "an IOC or FOK order is exempt",
    Exemption.MAKER: "a market maker's order is exempt",
    Exemption.CLOSE: "the protection has lapsed before the close",
    Exemption.ALL_OR_NONE: "an all-or-none order is never displayed, and does not pause",
}


class WideMarket(Reason, frozen=True, tag="wide_market"):
    """The decision stops at the first test that lets the order through; later fields stay empty."""

    nbbo: Nbbo
    width: Price
    """The least width that is wide."""
    wide: bool = False
    exemption: Exemption | None = None
    limit: Price | None = None
    threshold: Fine | None = None
    candidates: tuple[tuple[str, Fine], ...] = ()
    benchmark: Price | None = None
    pause_ms: int = 0
    """Zero unless the order pauses."""

    @property
    def code(self) -> str:
        return "wide_market"

    def sentence(self) -> str:
        if not self.wide:
            return f"NBBO {self.nbbo} is less than {format_price(self.width)} wide"
        wide, limit = f"NBBO {self.nbbo} is wide", optional_price(self.limit)
        if self.exemption is not None:
            return f"{wide}, but {_EXEMPT[self.exemption]}"
        if self.benchmark is None:
            return f"{wide}, but limit {limit} is not beyond {format_fine(self.threshold or 0)}"
        benchmark = format_price(self.benchmark)
        if not self.pause_ms:
            return f"{wide}; limit {limit} falls short of benchmark {benchmark}"
        return f"{wide}; displayed at benchmark {benchmark} for {self.pause_ms} ms"

    def numbers(self) -> dict[str, object]:
        numbers: dict[str, object] = {"nbbo": self.nbbo.numbers(), "width": format_price(self.width)}
        if self.threshold is not None:
            numbers["threshold"] = format_fine(self.threshold)
        if self.benchmark is not None:
            numbers["candidates"] = {name: format_fine(price) for name, price in self.candidates}
            numbers["benchmark"] = format_price(self.benchmark)
        if self.pause_ms:
            numbers |= {"pause_ms": self.pause_ms, "iteration": 1}
        return numbers


def rules_in(session: Session, rules: ClassRules) -> WideMarketRules:
    if session == "rth":
        return rules.wide_market
    return rules.wide_market_gth if session is Session.GTH else rules.wide_market_curb


def is_wide(nbbo: Nbbo, width: Price) -> bool:
    return nbbo.ask is None or nbbo.ask - (nbbo.bid or 0) >= width


def check(
    params: OrderParams,
    limit: Price | None,
    nbbo: Nbbo,
    last_sale: Price | None,
    class_rules: ClassRules,
    period: Period,
    now: Time,
) -> WideMarket | None:
    rules = rules_in(period.session, class_rules)
    if not rules.enabled:
        return None
    width = rules.width.at(nbbo.bid or 0)
    if not is_wide(nbbo, width):
        return WideMarket(nbbo, width)
    if exemption := _exemption(params, rules, period, now):
        return WideMarket(nbbo, width, True, exemption)

    side = params.side
    threshold = _threshold(side, nbbo, width, rules.eligibility_percent)
    if limit is not None and side.reaches(threshold, limit * FINE):
        return WideMarket(nbbo, width, True, None, limit, threshold)

    candidates = _candidates(side, nbbo, last_sale, rules)
    least = side.least_aggressive(*candidates.values())
    cents = side * (side * least // FINE)
    benchmark = class_rules.in_range(side.tick_short(cents, class_rules.ticks))
    pause_ms = rules.pause_ms if limit is None or side.reaches(limit, benchmark) else 0
    return WideMarket(
        nbbo, width, True, None, limit, threshold, tuple(candidates.items()), benchmark, pause_ms
    )


def _exemption(params: OrderParams, rules: WideMarketRules, period: Period, now: Time) -> Exemption | None:
    if params.time_in_force in IMMEDIATE:
        return Exemption.IOC
    if params.all_or_none:
        return Exemption.ALL_OR_NONE
    if params.capacity in ("M", "N") and (
        rules.maker_exemption is MakerExemption.ALL or params.time_in_force is TimeInForce.DAY
    ):
        return Exemption.MAKER
    if (
        period.close_at is not None
        and period.session is not Session.GTH
        and period.close_at - now <= rules.off_before_close_s * SECOND
    ):
        return Exemption.CLOSE
    return None


def _threshold(side: Side, nbbo: Nbbo, width: Price, percent: int) -> Fine:
    """A limit order is eligible only if it is priced beyond this."""
    bid = nbbo.bid or 0
    ask = bid + width if nbbo.ask is None else nbbo.ask
    return side.beyond((bid if side > 0 else ask) * FINE, by=(ask - bid) * percent)


def _candidates(side: Side, nbbo: Nbbo, last_sale: Price | None, rules: WideMarketRules) -> dict[str, Fine]:
    """The prices of which the benchmark is the least aggressive."""
    bid = nbbo.bid or 0
    near = bid if side > 0 else nbbo.ask
    if near is None:
        candidates = {"buffer": (bid + (rules.no_offer_buffer or rules.width).at(bid)) * FINE}
    else:
        candidates = {"buffer": side.beyond(near, by=rules.benchmark_buffer.at(bid)) * FINE}
    if last_sale is not None and nbbo.spans(last_sale):
        candidates["last_sale"] = last_sale * FINE
    if nbbo.ask is not None:
        candidates["midpoint"] = (bid + nbbo.ask) * FINE // 2
    return candidates
