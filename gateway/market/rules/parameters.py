"""A class's parameters. The defaults are Cboe's published values, unless marked as ours."""

from bisect import bisect_left
from datetime import time
from enum import StrEnum

from msgspec import Struct
from msgspec.structs import replace

from gateway.market.prices import FINE, MAX_PRICE, Fine, Price, Ticks
from gateway.market.rules import well_known
from gateway.market.sides import Side


class Bands(Struct, frozen=True):
    """An amount by price. Each band includes its upper bound, and the last has none."""

    bounds: tuple[Price, ...]
    amounts: tuple[Price, ...]
    percents: tuple[int, ...] = ()
    """For the fat finger check: where not zero, a band's amount is this share of the price."""

    def at(self, price: Price) -> Price:
        return self.amounts[bisect_left(self.bounds, price)]

    def fine_at(self, price: Price) -> Fine:
        band = bisect_left(self.bounds, price)
        if self.percents and self.percents[band]:
            return price * self.percents[band]
        return self.amounts[band] * FINE


_LIMIT_BOUNDS = (199, 500, 1_000, 2_000, 5_000, 10_000)


def flat(amount: Price) -> Bands:
    return Bands((), (amount,))


def _by_price(*amounts: Price) -> Bands:
    return Bands((300, 500, 1_000, 2_000, 5_000, 10_000), amounts)


def _by_limit(*amounts: Price, percent_above: int = 0) -> Bands:
    return Bands(_LIMIT_BOUNDS, amounts, (0,) * len(_LIMIT_BOUNDS) + (percent_above,))


class Allocation(StrEnum):
    PRICE_TIME = "price_time"
    PRO_RATA = "pro_rata"
    PRO_RATA_CUSTOMER = "pro_rata_customer"


class StopElection(StrEnum):
    TRADE = "trade"
    TRADE_OR_QUOTE = "trade_or_quote"


class MakerExemption(StrEnum):
    """Which orders of capacity M or N skip wide market protection."""

    ALL = "all"
    DAY = "day"


class NoBidOfferRules(Struct, frozen=True):
    enabled: bool = True
    threshold: Price = 50


class MarketWidthRules(Struct, frozen=True):
    enabled: bool = True
    percent: int = 100
    minimum: Price = 500
    maximum: Price = 1_000


class FatFingerRules(Struct, frozen=True):
    enabled: bool = True
    amount: Bands = _by_limit(50, 75, 100, 150, 200, 300, 0, percent_above=4)
    amount_outside_rth: Bands = _by_limit(100, 150, 200, 300, 400, 600, 0, percent_above=8)


class WideMarketRules(Struct, frozen=True):
    enabled: bool = True
    width: Bands = _by_price(70, 120, 140, 230, 270, 410, 540)
    benchmark_buffer: Bands = _by_price(40, 70, 80, 130, 160, 240, 320)
    no_offer_buffer: Bands | None = None
    eligibility_percent: int = 80
    pause_ms: int = 500
    off_before_close_s: int = 30
    maker_exemption: MakerExemption = MakerExemption.ALL


class DrillThroughRules(Struct, frozen=True):
    enabled: bool = True
    buffer: Bands = _by_price(10, 10, 20, 20, 30, 40, 50)
    period_ms: int = 1_000
    max_duration_s: int = 120  # ours


class OpeningRules(Struct, frozen=True):
    width: Bands = Bands(_LIMIT_BOUNDS, (50, 80, 100, 200, 300, 500, 800))  # ours
    force_after_s: int = 180  # ours


class ClassHours(Struct, frozen=True):
    close: time = time(16)
    gth: bool = False
    curb: bool = False


class ClassRules(Struct, frozen=True):
    ticks: Ticks = Ticks.PENNY
    allocation: Allocation = Allocation.PRO_RATA
    stop_election: StopElection = StopElection.TRADE_OR_QUOTE
    max_price: Price = MAX_PRICE
    replenish_ms: int = 3_000
    hours: ClassHours = ClassHours()
    no_bid_offer: NoBidOfferRules = NoBidOfferRules()
    market_width: MarketWidthRules = MarketWidthRules()
    fat_finger: FatFingerRules = FatFingerRules()
    wide_market: WideMarketRules = WideMarketRules()
    wide_market_gth: WideMarketRules = WideMarketRules()
    wide_market_curb: WideMarketRules = WideMarketRules()
    drill_through: DrillThroughRules = DrillThroughRules()
    opening: OpeningRules = OpeningRules()
    am_settled: tuple[str, ...] = well_known.AM_SETTLED
    pm_settled: tuple[str, ...] = well_known.PM_SETTLED
    reserve_orders: bool = True

    def furthest(self, side: Side) -> Price:
        """The most aggressive price there is: the highest tick, or for a sell the lowest."""
        return self.ticks.floor(self.max_price) if side > 0 else self.ticks.at(0)

    def in_range(self, price: Price) -> Price:
        """`price`, held between the lowest and the highest tick."""
        if price > self.max_price:
            return self.ticks.floor(self.max_price)
        return price if price > 0 else self.ticks.at(0)


_SPX_WIDE_MARKET = WideMarketRules(
    width=_by_price(40, 70, 80, 130, 150, 230, 300),
    benchmark_buffer=_by_price(20, 30, 40, 60, 70, 110, 150),
)
_SPX = ClassRules(
    fat_finger=FatFingerRules(
        amount=_by_limit(100, 150, 200, 300, 400, 600, 0, percent_above=16),
        amount_outside_rth=_by_limit(1_500, 1_500, 1_500, 1_500, 2_000, 2_000, 2_500),
    ),
    wide_market=_SPX_WIDE_MARKET,
    wide_market_gth=_SPX_WIDE_MARKET,
    wide_market_curb=_SPX_WIDE_MARKET,
)


def default_rules(name: str, allocation: Allocation, *, extended_hours: bool, late_close: bool) -> ClassRules:
    home = well_known.class_of(name)
    rules = replace(_SPX if home == "SPX" else ClassRules(), allocation=allocation)
    known = well_known.WELL_KNOWN.get(home)
    if known is None:
        return rules
    extended = extended_hours and known.extended_hours
    hours = ClassHours(known.close if late_close else rules.hours.close, gth=extended, curb=extended)
    return replace(rules, ticks=known.ticks, hours=hours, reserve_orders=known.reserve_orders)
