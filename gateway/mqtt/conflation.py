"""Which series and classes are due to be shown. However often one changes, it waits here once."""

from collections import defaultdict
from itertools import islice

from gateway.journal.store import Journal
from gateway.market.book.book import OptionClass
from gateway.market.book.order_store import Changes
from gateway.market.market import Market
from gateway.mqtt import pipe
from gateway.settings.classes import write_rules
from gateway.views import Json
from gateway.views.market_data import Snapshot

_DELISTED = "mqtt/delisted/"
_SERIES_A_BATCH = 50
_CLASSES_A_BATCH = 10


class Conflation:
    def __init__(self, market: Market, journal: Journal) -> None:
        self._market, self._journal = market, journal
        self._changed: dict[str, None] = {}
        self._unshown: dict[str, None] = {}
        """All series after a connection is made. They go behind those that have changed."""
        self._classes: dict[str, None] = {}
        self._delisted: dict[str, None] = {}
        """Series and classes. The journal keeps each until its topics have been cleared."""
        self._halted: defaultdict[str, set[str]] = defaultdict(set)
        """The series that are halted singly, by class."""
        self._listed = self._now_listed()
        """As of the last commit. A reset does not say what it took away."""

    def __len__(self) -> int:
        return len(self._changed) + len(self._unshown) + len(self._classes) + len(self._delisted)

    def start_again(self) -> None:
        self._unshown = dict.fromkeys(self._market.books)
        self._classes = dict.fromkeys(self._market.listings.classes)
        self._delisted = {key.removeprefix(_DELISTED): None for key, _ in self._journal.items(_DELISTED)}
        self._halted.clear()
        for symbol, book in self._market.books.items():
            if book.state.halted:
                self._halted[book.option_class.name].add(symbol)

    def save_delistings(self) -> None:
        """Before a commit, to be part of it."""
        changes = self._market.store.changes
        if changes.reset:
            before, self._listed = self._listed, self._now_listed()
            for name in before - self._listed:
                self._delist(name)
        for changed in (changes.books, changes.classes):
            for name, listed in changed.items():
                if not _is_public(name):
                    continue
                if listed is None:
                    self._delist(name)
                else:
                    self._listed.add(name)

    def add(self, changes: Changes) -> None:
        if changes.reset:
            self.start_again()
            return
        for symbol in changes.shown:
            self._changed[symbol] = None
        for name in changes.classes:
            if _is_public(name):
                self._classes[name] = None
        for symbol, book in changes.books.items():
            if book is not None and _is_public(symbol):
                self._note_halt(book.option_class.name, symbol, halted=book.state.halted)

    def take(self, *, everything: bool = False) -> pipe.MarketData:
        books, classes, now = self._market.books, self._market.listings.classes, self._market.store.now
        count = len(self._changed) if everything else _SERIES_A_BATCH
        symbols = _take(self._changed, count)
        symbols += _take(self._unshown, 4 * (count - len(symbols)))
        delisted = _take(self._delisted, _SERIES_A_BATCH)
        for name, halted in self._halted.items():
            for symbol in halted.intersection(delisted).difference(books):
                self._note_halt(name, symbol, halted=False)
        names = _take(self._classes, len(self._classes) if everything else _CLASSES_A_BATCH)
        return pipe.MarketData(
            time=now,
            series=[Snapshot.of(books[symbol], now) for symbol in symbols + delisted if symbol in books],
            classes={name: self._in_force(classes[name]) for name in names + delisted if name in classes},
            delisted=delisted,
        )

    def cleared(self, delisted: list[str]) -> None:
        for name in delisted:
            if name not in self._delisted:
                self._journal.put(_DELISTED + name, None)

    def _now_listed(self) -> set[str]:
        return {*self._market.books, *self._market.listings.classes}

    def _delist(self, name: str) -> None:
        self._listed.discard(name)
        self._delisted[name] = None
        self._journal.put(_DELISTED + name, b"")

    def _note_halt(self, class_name: str, symbol: str, *, halted: bool) -> None:
        if halted != (symbol in self._halted.get(class_name, ())):
            self._halted[class_name] ^= {symbol}
            self._classes[class_name] = None

    def _in_force(self, option_class: OptionClass) -> Json:
        return {
            "roots": option_class.roots,
            "halted": option_class.halted,
            "halted_series": sorted(self._halted.get(option_class.name, ())),
            "parameters": write_rules(option_class.rules),
        }


def _is_public(key: str) -> bool:
    """In a private market, a series' or a class's key starts with a CompID and a slash."""
    return "/" not in key


def _take(waiting: dict[str, None], count: int) -> list[str]:
    taken = list(islice(waiting, count))
    for name in taken:
        del waiting[name]
    return taken
