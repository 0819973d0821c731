"""Answers SecurityDefinitionRequest (c) and SecurityListRequest (x)."""

from collections.abc import Iterator

from gateway.fix.inquiries import rejects
from gateway.fix.inquiries.channel import Channel
from gateway.fix.inquiries.pacing import Job
from gateway.fix.inquiries.selection import MarketView, Selection
from gateway.fix.inquiries.versions import version_of
from gateway.fix.messages import values
from gateway.fix.wire import Fields
from gateway.market.book.book import Book

SERIES_A_FRAGMENT = 100

_DEFINITION_REQUESTS = {"0": "definition", "1": "definition", "2": "types", "3": "list"}
_LIST_REQUESTS = {"0": "symbol", "1": "security type", "4": "all"}


def define(market: MarketView, channel: Channel, fields: Fields) -> Job:
    version = version_of(channel)
    kind = values.choice(fields["321"], "321", _DEFINITION_REQUESTS, "security request type")
    if kind == "types":
        result = f"323={version.security_types}\x01{version.one_definition}55=[N/A]\x01167=OPT\x01"
        channel.send_unstored("d", rejects.response_ids(fields) + result)
        return
    selection = Selection.read(fields)
    books = yield from market.find(selection)
    wants_list = selection.symbol is None or kind == "list"
    if wants_list and version.member is not None:
        for number, fragment in _fragments(books):
            members = "".join(_described(book, version.member) for book in fragment)
            result = f"323=4\x01393={len(books)}\x01146={len(fragment)}\x01{members}"
            channel.send_unstored("d", rejects.response_ids(fields, number) + result)
            yield len(fragment)
    else:
        for number, book in enumerate(books, 1):
            result = f"323=1\x01{version.one_definition}{_described(book, version.instrument)}"
            channel.send_unstored("d", rejects.response_ids(fields, number) + result)
            yield 3


def list_securities(market: MarketView, channel: Channel, fields: Fields) -> Job:
    kind = values.choice(fields["559"], "559", _LIST_REQUESTS, "list request type")
    books = yield from market.find(Selection() if kind == "all" else Selection.read(fields))
    template = version_of(channel).instrument
    for number, fragment in _fragments(books):
        last = "Y" if fragment[-1] is books[-1] else "N"
        members = "".join(_described(book, template) for book in fragment)
        result = f"560=0\x01393={len(books)}\x01893={last}\x01146={len(fragment)}\x01{members}"
        channel.send_unstored("y", rejects.response_ids(fields, number) + result)
        yield len(fragment)


def _fragments(books: list[Book]) -> Iterator[tuple[int, list[Book]]]:
    starts = range(0, len(books), SERIES_A_FRAGMENT)
    return enumerate((books[start : start + SERIES_A_FRAGMENT] for start in starts), 1)


def _described(book: Book, template: str) -> str:
    series = book.series
    return template.format(
        symbol=book.symbol,
        month=f"{series.expiry.year}{series.expiry.month:02d}",
        day=f"{series.expiry.day:02d}",
        right=int(series.is_call),
        letter="C" if series.is_call else "P",
        strike=series.strike_text,
        underlying=book.option_class.name,
    )
