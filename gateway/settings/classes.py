"""A class's settings. Each one that is given overlays the parameter of the same name."""

from collections.abc import Mapping
from datetime import time
from typing import Annotated, Any, TypeVar

from msgspec import Struct
from msgspec.structs import asdict, replace
from pydantic import AfterValidator, BeforeValidator, Field

from gateway.market.prices import Ticks, format_price
from gateway.market.rules.parameters import (
    Allocation,
    Bands,
    ClassRules,
    MakerExemption,
    StopElection,
)
from gateway.market.rules.venues import Venue
from gateway.market.rules.well_known import default_roots
from gateway.market.series import ROOT, parse_series
from gateway.market.trading import quotes
from gateway.settings.amounts import Amount, AmountOrPercent, Money, QuoteText, write_bands
from gateway.settings.document import ExistingPath, Section, Whole

Rules = TypeVar("Rules", bound=Struct)

_LONGEST_PAUSE_MS = 3_000


def _root(text: str) -> str:
    if not ROOT.fullmatch(text):
        raise ValueError("should be one to six capital letters or digits")
    return text


def _closing_time(close: time) -> time:
    if close not in (time(16), time(16, 15)):
        raise ValueError("should be 16:00 or 16:15")
    return close


Root = Annotated[str, AfterValidator(_root)]
Roots = Annotated[list[Root], AfterValidator(tuple)]
Symbol = Annotated[str, AfterValidator(lambda text: parse_series(text).symbol)]
Quotes = Annotated[list[QuoteText], BeforeValidator(lambda one: [one] if isinstance(one, str) else one)]


class NoBidOffer(Section):
    enabled: bool | None = None
    threshold: Money | None = None


class MarketWidth(Section):
    enabled: bool | None = None
    percent: Annotated[Whole, Field(ge=1, le=1_000)] | None = None
    minimum: Money | None = None
    maximum: Money | None = None


class FatFinger(Section):
    enabled: bool | None = None
    amount: AmountOrPercent | None = None
    amount_outside_rth: AmountOrPercent | None = None


class SessionWideMarket(Section):
    enabled: bool | None = None
    width: Amount | None = None
    benchmark_buffer: Amount | None = None
    no_offer_buffer: Amount | None = None
    eligibility_percent: Annotated[Whole, Field(ge=0, le=100)] | None = None
    pause_ms: Annotated[Whole, Field(ge=1, le=60_000)] | None = None
    off_before_close_s: Annotated[Whole, Field(ge=0, le=86_400)] | None = None
    maker_exemption: MakerExemption | None = None


class WideMarket(SessionWideMarket):
    gth: SessionWideMarket = SessionWideMarket()
    curb: SessionWideMarket = SessionWideMarket()


class DrillThrough(Section):
    enabled: bool | None = None
    buffer: Amount | None = None
    period_ms: Annotated[Whole, Field(ge=1, le=3_000)] | None = None
    max_duration_s: Annotated[Whole, Field(ge=0, le=86_400)] | None = None


class Opening(Section):
    width: Amount | None = None
    force_after_s: Annotated[Whole, Field(ge=0, le=86_400)] | None = None


class ClassHours(Section):
    close: Annotated[time, AfterValidator(_closing_time)] | None = None
    gth: bool | None = None
    curb: bool | None = None


class Parameters(Section):
    """What an operator may change while the gateway runs."""

    stop_election: StopElection | None = None
    no_bid_offer: NoBidOffer = NoBidOffer()
    market_width: MarketWidth = MarketWidth()
    fat_finger: FatFinger = FatFinger()
    wide_market: WideMarket = WideMarket()
    drill_through: DrillThrough = DrillThrough()
    opening: Opening = Opening()

    def over(self, base: ClassRules) -> ClassRules:
        wide = self.wide_market
        return replace(
            _overlay(base, self),
            wide_market_gth=_overlay(_overlay(base.wide_market_gth, wide), wide.gth),
            wide_market_curb=_overlay(_overlay(base.wide_market_curb, wide), wide.curb),
        )


class ClassSettings(Parameters):
    ticks: Ticks | None = None
    allocation: Allocation | None = None
    max_price: Money | None = None
    replenish_ms: Annotated[Whole, Field(ge=1, le=86_400_000)] | None = None
    hours: ClassHours = ClassHours()
    roots: list[Root] = []
    am_settled: Roots | None = None
    pm_settled: Roots | None = None
    reserve_orders: bool | None = None
    series: list[Symbol] = []
    quotes: dict[Symbol, Quotes] = {}
    """Series listed with house quotes."""
    chain: ExistingPath | None = None

    def rules(self, name: str, venue: Venue) -> ClassRules:
        return self.over(venue.class_defaults(name))

    def all_roots(self, name: str, classes: Mapping[str, "ClassSettings"]) -> tuple[str, ...]:
        """A well-known class leaves a second root to another of the `classes` that names it."""
        taken = {root for other, each in classes.items() if other != name for root in (other, *each.roots)}
        usual = [root for root in default_roots(name) if root == name or root not in taken]
        return tuple(dict.fromkeys([*usual, *self.roots]))

    def warnings(self, name: str, venue: Venue) -> list[tuple[str, str]]:
        return warnings_in(self.rules(name, venue))

    def mistakes(self, name: str, venue: Venue) -> list[tuple[str, str]]:
        """What is wrong between one key and another."""
        rules, roots = self.rules(name, venue), self.all_roots(name, {})
        found = [
            (key, f"{symbol} is not of class {name}; to take it in, add its root to roots")
            for key, symbols in (("series", self.series), ("quotes", self.quotes))
            for symbol in symbols
            if parse_series(symbol).root not in roots
        ]
        found += [
            (f"quotes.{symbol}", fault.message)
            for symbol, tops in self.quotes.items()
            for top in tops
            if (fault := quotes.fault_in(top, rules))
        ]
        if (rules.hours.gth or rules.hours.curb) and not venue.extended_hours:
            found.append(("hours", f"{venue.name} has no GTH or Curb session"))
        return found + mistakes_in(rules)


def mistakes_in(rules: ClassRules) -> list[tuple[str, str]]:
    found = []
    if rules.market_width.minimum > rules.market_width.maximum:
        found.append(("market_width.minimum", "should not be above the maximum"))
    if rules.max_price < rules.ticks.at(0):
        found.append(("max_price", "should be at least one tick"))
    return found


def warnings_in(rules: ClassRules) -> list[tuple[str, str]]:
    """What the gateway will do, though Cboe's rule does not allow it."""
    pauses = {"wide_market.pause_ms": rules.wide_market.pause_ms}
    for session, wide in (("gth", rules.wide_market_gth), ("curb", rules.wide_market_curb)):
        if wide.pause_ms != rules.wide_market.pause_ms:
            pauses[f"wide_market.{session}.pause_ms"] = wide.pause_ms
    return [
        (key, f"a pause of {pause_ms:,} ms breaks the rule, which allows {_LONGEST_PAUSE_MS:,} ms at most")
        for key, pause_ms in pauses.items()
        if pause_ms > _LONGEST_PAUSE_MS
    ]


def _overlay(base: Rules, given: Section) -> Rules:
    changes = {}
    for name, value in given:
        if value is not None and name in base.__struct_fields__:
            changes[name] = _overlay(getattr(base, name), value) if isinstance(value, Section) else value
    return replace(base, **changes)


_PRICES = frozenset({"threshold", "minimum", "maximum", "max_price"})


def write_rules(rules: ClassRules) -> dict[str, Any]:
    """A class's parameters in full, in the form of its settings."""
    written: dict[str, Any] = _write(rules)
    for session in ("gth", "curb"):
        written["wide_market"][session] = written.pop(f"wide_market_{session}")
    return written


def _write(value: Any) -> Any:
    if isinstance(value, Bands):
        return write_bands(value)
    if isinstance(value, Struct):
        return {name: format_price(v) if name in _PRICES else _write(v) for name, v in asdict(value).items()}
    if isinstance(value, tuple):
        return list(value)
    return value.isoformat("minutes") if isinstance(value, time) else value
