"""Which series a request names: one, or all that fit a root, an expiry, a strike, put or call."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeVar

from gateway.fix.messages import instrument, values
from gateway.fix.wire import Fields
from gateway.market.book.book import Book, OptionClass
from gateway.market.day.listings import Listings
from gateway.market.events import Status
from gateway.market.market import Market
from gateway.market.reasons import RefusedError
from gateway.market.series import ROOT, Series

_NO_SYMBOL = "[N/A]"
_INCOMPLETE = ("missing_field", "unknown_series")
_SCANNED_A_STEP = 200

Item = TypeVar("Item")


def _expiry(series: Series) -> str:
    return series.expiry.isoformat().replace("-", "")


def _fits_cfi_code(series: Series, code: str) -> bool:
    return code[0] == "O" and code[1:2] in ("", "X", "C" if series.is_call else "P")


# QuickFIX has checked that 202 and 205 are numbers.
_CRITERIA: dict[str, Callable[[Series, str], bool]] = {
    "167": lambda _, security_type: security_type == "OPT",
    "200": lambda series, month: _expiry(series).startswith(month),
    "205": lambda series, day: series.expiry.day == Decimal(day),
    "541": lambda series, day: _expiry(series) == day,
    "201": lambda series, right: series.is_call == (right == "1"),
    "202": lambda series, strike: series.strike == Decimal(strike[:40]) * 1_000,
    "461": _fits_cfi_code,
}


@dataclass(frozen=True)
class Selection:
    symbol: str | None = None
    """Set if one series is named."""
    style: str = instrument.OSI
    root: str | None = None
    """An OSI root, or a class's name for all of its roots."""
    criteria: tuple[tuple[str, str], ...] = ()

    @classmethod
    def read(cls, fields: Fields) -> "Selection":
        name = fields.get("55", _NO_SYMBOL)
        try:
            symbol, style = instrument.read(fields)
        except RefusedError as error:
            # A SecurityID that names no series must not choose them all.
            names_many = "48" not in fields if name == _NO_SYMBOL else ROOT.fullmatch(name)
            if not names_many or error.notice.name not in _INCOMPLETE:
                raise
        else:
            return cls(symbol, style)
        root = fields.get("311") if name == _NO_SYMBOL else name
        return cls(root=root, criteria=tuple((tag, fields[tag]) for tag in _CRITERIA if tag in fields))

    def fits(self, book: Book) -> bool:
        if self.symbol is not None:
            return book.symbol == self.symbol
        return self.root in (None, book.series.root, book.option_class.name) and all(
            _CRITERIA[tag](book.series, value) for tag, value in self.criteria
        )

    def nothing_found(self) -> RefusedError:
        if self.symbol is not None:
            return values.rejection("unknown_series", "55", f"series {self.symbol} is not listed")
        asked = (("55", self.root), *self.criteria) if self.root else self.criteria
        given = " ".join(f"{tag}={value[: values.LONGEST_ID]}" for tag, value in asked)
        return RefusedError("unknown_series", f"no listed series fits {given or 'the request'}")


class MarketView:
    """The market as one session sees it. Its private series, as for its orders, hide the public ones."""

    def __init__(self, market: Market, comp_id: str) -> None:
        self._market, self._comp_id = market, comp_id

    def classes(self) -> list[OptionClass]:
        return list(self._listings()[-1].classes.values())

    def book(self, symbol: str) -> Book | None:
        books = (each.books[symbol] for each in reversed(self._listings()) if symbol in each.books)
        return next(books, None)

    def find(self, selection: Selection) -> Generator[int, None, list[Book]]:
        """Part of a job. Raises RefusedError if no series fits. An expired one is found only by name."""
        if selection.symbol is not None:
            book = self.book(selection.symbol)
            found = [] if book is None else [book]
        else:
            found = yield from filtered(
                self._candidates(selection.root),
                lambda book: book.state.status is not Status.EXPIRED and selection.fits(book),
            )
        if not found:
            raise selection.nothing_found()
        return found

    def _listings(self) -> list[Listings]:
        public, private = self._market.listings, self._market.private.get(self._comp_id)
        return [public] if private is None else [public, private]

    def _candidates(self, root: str | None) -> list[Book]:
        books: dict[str, Book] = {}
        for listings in self._listings():
            if root is None:
                books |= listings.books
            elif option_class := listings.class_named(root):
                books |= listings.by_class[option_class.name]
        return list(books.values())


def filtered(items: Sequence[Item], wanted: Callable[[Item], bool]) -> Generator[int, None, list[Item]]:
    """Part of a job."""
    found: list[Item] = []
    for start in range(0, len(items), _SCANNED_A_STEP):
        batch = items[start : start + _SCANNED_A_STEP]
        found += filter(wanted, batch)
        yield 1 + len(batch) // 4
    return found
