"""Brings the stored market into line with the settings at start. No open order goes silently."""

from collections.abc import Iterator, Mapping

import structlog
from msgspec import msgpack
from msgspec.structs import replace

from gateway.chain.listing import plan
from gateway.chain.reader import ChainError, ChainRow, read_chain
from gateway.errors import GatewayError
from gateway.journal.store import Journal
from gateway.market.book.book import Book
from gateway.market.commands import Cancel, DefineClass, DelistSeries, ListSeries, RemoveClass, SetRisk
from gateway.market.day.calendar import EXPIRED
from gateway.market.events import Status
from gateway.market.market import Market
from gateway.market.nbbo import Top
from gateway.market.orders import HOUSE, Order
from gateway.market.reasons import Notice
from gateway.market.rules.parameters import ClassRules
from gateway.market.rules.well_known import WELL_KNOWN, class_of, default_roots
from gateway.market.series import parse_series
from gateway.market.times import NEVER
from gateway.market.trading import quotes, validation
from gateway.settings.document import SettingsError
from gateway.settings.model import Settings
from gateway.settings.risk import FirmRisk

log = structlog.get_logger()

_CONFIGURED = "configured_class/"
_CONFIGURED_QUOTES = "configured_quotes"
_CONFIGURED_RISK = "configured_risk/"
_UNLISTED = Notice("configuration", "the series is no longer listed")
_CONFLICTS_SHOWN = 3
_ROWS_WORTH_TELLING = 2_000


def read_chains(settings: Settings) -> dict[str, list[ChainRow]]:
    chains, mistakes = {}, []
    for name, option_class in settings.classes.items():
        if option_class.chain is not None:
            try:
                chains[name] = read_chain(option_class.chain.read_bytes(), _show_progress)
            except (OSError, ChainError) as error:
                mistakes += chain_mistakes(name, error)
    if mistakes:
        raise SettingsError(*mistakes)
    return chains


def chain_mistakes(class_name: str, error: Exception) -> list[str]:
    return [f"classes.{class_name}.chain: {line}" for line in str(error).splitlines()]


def _show_progress(done: int, total: int) -> None:
    if done % _ROWS_WORTH_TELLING == 0:
        log.info("chain_progress", rows=done, of=total)


class Reconciliation:
    def __init__(self, settings: Settings, market: Market, journal: Journal) -> None:
        self._settings, self._market, self._journal = settings, market, journal
        market.finish()
        self._before = before = {
            key.removeprefix(_CONFIGURED): msgpack.decode(value, type=DefineClass)
            for key, value in journal.items(_CONFIGURED)
        }
        self._wanted = {
            name: DefineClass(name, self._roots(name), each.rules(name, market.venue))
            for name, each in settings.classes.items()
        }
        # A class whose settings are as they were keeps what an operator has changed since.
        self._changed = {
            name: wanted
            for name, wanted in self._wanted.items()
            if name not in market.listings.classes or before.get(name) != wanted
        }
        claimed = {root for wanted in self._wanted.values() for root in wanted.roots}
        self._removed = [
            name
            for name, stored in market.listings.classes.items()
            if name not in self._wanted and (name in before or not claimed.isdisjoint(stored.roots))
        ]

    def _roots(self, name: str) -> tuple[str, ...]:
        """A well-known second root stays with a class of its own that a chain has made of it."""
        classes, stored = self._settings.classes, self._market.listings.classes
        return tuple(
            root
            for root in classes[name].all_roots(name, classes)
            if root in (name, *classes[name].roots) or root not in stored or root in self._before
        )

    def settle_conflicts(self) -> None:
        """Cancel, with a report, the orders that the settings leave no room for; or refuse to start."""
        conflicts = list(self._conflicts())
        if conflicts and self._settings.journal.on_conflict == "refuse":
            shown = "; ".join(
                f"{order.params.owner} {order.params.cl_ord_id}: {why}"
                for order, why in conflicts[:_CONFLICTS_SHOWN]
            )
            raise GatewayError(
                f"the settings leave no room for {len(conflicts):,} open order(s) ({shown}). Undo the change,"
                ' or set journal.on_conflict = "cancel" to cancel them with a report'
            )
        for order, why in conflicts:
            if order.leaves:
                self._market.apply(Cancel(order.id, None, Notice("configuration", why)))

    def define_classes(self) -> None:
        market, listings = self._market, self._market.listings
        if self._changed:
            self._cancel_expired()
        for name in self._removed:
            market.apply(RemoveClass(name, _UNLISTED))
            self._journal.put(_CONFIGURED + name, None)
        for name, wanted in self._changed.items():
            if name in listings.classes:  # first give up what another class may now want
                for book in list(listings.by_class[name].values()):
                    if book.series.root not in wanted.roots:
                        market.apply(DelistSeries(book.symbol, _UNLISTED))
                    elif any(quotes.fault_in(top, wanted.rules) for top in book.state.house):
                        quotes.set_house(market.store, book, ())
                kept = tuple(root for root in listings.classes[name].roots if root in wanted.roots)
                market.apply(DefineClass(name, kept, self._rules(name)))
        for name, wanted in self._changed.items():
            market.apply(replace(wanted, rules=self._rules(name)))
            self._journal.put(_CONFIGURED + name, msgpack.encode(wanted))
        self._update_well_known()
        for name, each in self._settings.classes.items():
            for key, text in each.warnings(name, market.venue):
                log.warning("setting_breaks_rule", key=f"classes.{name}.{key}", text=text)

    def _rules(self, name: str) -> ClassRules:
        """If only a well-known class's ticks or hours differ, an operator's changes stay."""
        wanted, before = self._wanted[name].rules, self._before.get(name)
        stored = self._market.listings.classes.get(name)
        if stored and before and class_of(name) in WELL_KNOWN and _listed_as(before.rules, wanted) == wanted:
            return _listed_as(stored.rules, wanted)
        return wanted

    def _update_well_known(self) -> None:
        """A well-known class that a chain made follows the table of such classes as it now is."""
        market, listings = self._market, self._market.listings
        for name, stored in sorted(listings.classes.items()):
            if name not in self._wanted and not stored.scripted and class_of(name) in WELL_KNOWN:
                roots = (
                    *stored.roots,
                    *(root for root in default_roots(name) if root not in listings.by_root),
                )
                rules = _listed_as(stored.rules, market.venue.class_defaults(name))
                if (roots, rules) != (stored.roots, stored.rules):
                    self._cancel_expired()
                    market.apply(DefineClass(name, roots, rules))

    def _cancel_expired(self) -> None:
        """A class that is defined again comes to the present, and may hold its auction."""
        market = self._market
        for order in list(market.store.orders.values()):
            if order.leaves and (order.params.expires_at or NEVER) <= market.store.now:
                market.apply(Cancel(order.id, None, EXPIRED))

    def set_risk(self, firms: Mapping[str, FirmRisk]) -> None:
        """A firm whose settings are as they were keeps what an operator has set since."""
        before = {
            key.removeprefix(_CONFIGURED_RISK): value for key, value in self._journal.items(_CONFIGURED_RISK)
        }
        state = self._market.store.risk.get("")
        for firm in sorted({*firms, *before}):
            profile = firms.get(firm, FirmRisk()).profile(firm)
            wanted = msgpack.encode(profile) if firm in firms else None
            if wanted != before.get(firm) or state is None or firm not in state.profiles:
                self._market.apply(SetRisk(profile))
                self._journal.put(_CONFIGURED_RISK + firm, wanted)

    def list_series(self, chains: dict[str, list[ChainRow]]) -> None:
        """A series that the settings no longer name stays while a client has an order in it."""
        market = self._market
        named = {c.series: c for name in self._wanted for c in self._listings(name, chains.get(name))}
        for book in list(market.books.values()):
            unwanted = book.state.class_name in self._wanted and not (
                book.symbol in named or _is_needed(book)
            )
            if unwanted or book.state.status is Status.EXPIRED:
                market.apply(DelistSeries(book.symbol, _UNLISTED))
        stored = self._journal.get(_CONFIGURED_QUOTES)
        before = msgpack.decode(stored, type=dict[str, tuple[Top, ...]]) if stored else {}
        for command in named.values():
            if not self._keeps_operators_quotes(command, before.get(command.series, ())):
                market.apply(command)
        quotes = {symbol: command.house for symbol, command in named.items() if command.house}
        if quotes != before:
            self._journal.put(_CONFIGURED_QUOTES, msgpack.encode(quotes))

    def _keeps_operators_quotes(self, wanted: ListSeries, wanted_before: tuple[Top, ...]) -> bool:
        book = self._market.books.get(wanted.series)
        if book is None or not book.state.pinned or wanted.house != wanted_before:
            return False
        return not (wanted.house and book.state.class_name in self._changed)

    def _listings(self, name: str, chain: list[ChainRow] | None) -> Iterator[ListSeries]:
        market, settings = self._market, self._settings.classes[name]
        rules = market.listings.classes[name].rules
        for symbol in dict.fromkeys([*settings.series, *settings.quotes]):
            if market.listings.has_expired(parse_series(symbol), rules):
                log.warning("series_expired", series=symbol, text="it is in the settings, and is not listed")
            elif symbol not in settings.quotes:
                yield ListSeries(symbol, ())
        if chain is not None:
            try:
                planned = plan(chain, market, name)
            except ChainError as error:
                raise SettingsError(*chain_mistakes(name, error)) from None
            log.info("chain_loaded", file=str(settings.chain), **planned.summary())
            if planned.warning:
                log.warning("chain_expired", file=str(settings.chain), text=planned.warning)
            yield from (command for command in planned.commands if isinstance(command, ListSeries))
        for symbol, tops in settings.quotes.items():
            if not market.listings.has_expired(parse_series(symbol), rules):
                yield ListSeries(symbol, tuple(tops))

    def _conflicts(self) -> Iterator[tuple[Order, str]]:
        roles = {each.comp_id: each.role for each in self._settings.fix.sessions}
        for order in self._market.store.orders.values():
            owner = order.params.owner
            if owner[0] == HOUSE:
                continue
            book = self._market.store.book_of(order)
            name = book.state.class_name
            if owner not in roles:
                yield order, f"session {owner} is no longer in the settings"
            elif roles[owner] == "drop_copy" or (order.params.is_quote and roles[owner] != "market_maker"):
                yield order, f"session {owner} now has the role {roles[owner]}"
            elif book.market:
                continue
            elif name in self._removed:
                yield order, f"class {name} is no longer in the settings"
            elif (wanted := self._changed.get(name)) is None:
                continue
            elif book.series.root not in wanted.roots:
                yield order, f"class {name} no longer has the root {book.series.root}"
            else:
                prices = (order.limit, order.params.stop, order.price, order.wanted)
                faults = (validation.price_fault(price, wanted.rules, "limit") for price in prices)
                if fault := next(filter(None, faults), None):
                    yield order, f"in class {name}, {fault.message}"


def _listed_as(rules: ClassRules, other: ClassRules) -> ClassRules:
    """`rules`, with what the table of well-known classes decides taken from `other`."""
    return replace(rules, ticks=other.ticks, hours=other.hours, reserve_orders=other.reserve_orders)


def _is_needed(book: Book) -> bool:
    return book.state.pinned or any(order.params.owner[0] != HOUSE for order in book.orders())
