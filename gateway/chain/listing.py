"""Plans the commands that list a chain. The market rejects none of them, so a load is all or nothing."""

from collections.abc import Generator, Iterable
from datetime import date

from msgspec import Struct

from gateway.chain.reader import ChainError, ChainRow
from gateway.market.commands import Command, DefineClass, ListSeries
from gateway.market.market import Market
from gateway.market.nbbo import Top
from gateway.market.prices import Ticks
from gateway.market.rules.parameters import ClassRules
from gateway.market.rules.well_known import class_of, default_roots
from gateway.market.trading.quotes import fault_in

_SUMMARY = ("listed", "expired", "without_bid", "without_offer", "rounded", "classes")


class ChainPlan(Struct):
    commands: list[Command] = []
    listed: int = 0
    expired: int = 0
    without_bid: int = 0
    without_offer: int = 0
    rounded: int = 0
    """Quotes that were widened, because they were off the class's tick or locked."""
    classes: list[str] = []
    last_expired: date | None = None

    def summary(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in _SUMMARY}

    @property
    def warning(self) -> str | None:
        if self.listed or self.last_expired is None:
            return None
        return (
            f"every series in the chain has expired, the last on {self.last_expired}. To trade them, set"
            ' clock.mode = "manual" and clock.start to an earlier time, with a new data folder'
        )


class _Home(Struct, frozen=True):
    """The class that takes a root."""

    name: str
    rules: ClassRules
    definition: DefineClass | None = None


def plan(rows: Iterable[ChainRow], market: Market, only_class: str | None = None) -> ChainPlan:
    """With `only_class`, which must be defined, every row has to belong to that class."""
    result = ChainPlan()
    for _ in plan_in_steps(rows, market, result, only_class):
        pass
    return result


def plan_in_steps(
    rows: Iterable[ChainRow], market: Market, result: ChainPlan, only_class: str | None = None
) -> Generator[None, None, None]:
    """Adds to `result`, and yields before each row."""
    homes: dict[str, _Home | None] = {}
    faults = []
    for row in rows:
        yield
        root = row.series.root
        if root not in homes:
            try:
                homes[root] = _home(root, market, only_class)
            except ValueError as error:
                homes[root] = None
                faults.append(f"{row.place}: {row.series.symbol}: {error}")
        home = homes[root]
        if home is None:
            continue
        if market.listings.has_expired(row.series, home.rules):
            result.expired += 1
            result.last_expired = max(row.series.expiry, result.last_expired or date.min)
            continue
        top = _on_tick(row.top, home.rules.ticks)
        if fault := fault_in(top, home.rules):
            faults.append(f"{row.place}: {row.series.symbol}: {fault.message}")
            continue
        if home.name not in result.classes:
            result.classes.append(home.name)
            if home.definition is not None:
                result.commands.append(home.definition)
        house = () if top == Top() else (top,)
        result.commands.append(ListSeries(row.series.symbol, house, row.last_sale, pinned=only_class is None))
        result.listed += 1
        result.without_bid += top.bid is None
        result.without_offer += top.ask is None
        result.rounded += top != row.top
    if faults:
        raise ChainError.naming(faults)


def _home(root: str, market: Market, only_class: str | None) -> _Home:
    listings = market.listings
    known = listings.by_root.get(root)
    if known is not None and only_class in (None, known.name):
        return _Home(known.name, known.rules)
    if known is not None:
        raise ValueError(f"the root {root} belongs to class {known.name}, not to {only_class}")
    name = only_class or class_of(root)
    if only_class is not None or name in listings.classes:
        raise ValueError(f"class {name} does not have the root {root}: add it to classes.{name}.roots")
    rules = market.venue.class_defaults(name)
    roots = tuple(free for free in default_roots(name) if free not in listings.by_root)
    return _Home(name, rules, DefineClass(name, roots, rules))


def _on_tick(top: Top, ticks: Ticks) -> Top:
    bid = None if top.bid is None else ticks.floor(top.bid) or None
    ask = None if top.ask is None else ticks.ceiling(top.ask + (top.ask == bid))
    return Top(bid, top.bid_size if bid else 0, ask, top.ask_size)
