"""Answers MarketDataRequest (V) with this exchange's own book, by price level, and its trades."""

from dataclasses import dataclass

from gateway.fix.inquiries.channel import Channel, Message
from gateway.fix.inquiries.pacing import Job
from gateway.fix.inquiries.selection import MarketView, Selection
from gateway.fix.inquiries.subscriptions import Subscriptions, Watch, trade_of
from gateway.fix.messages import instrument, values
from gateway.fix.wire import Fields, pairs_of, timestamp
from gateway.journal.history import History
from gateway.market.book.book import Book
from gateway.market.events import Trade, TradeAmended
from gateway.market.market import Market
from gateway.market.prices import Price, format_price
from gateway.views.market_data import Snapshot

MOST_LEVELS = 100
_DEPTHS = {"": MOST_LEVELS} | {str(depth): depth for depth in range(1, MOST_LEVELS + 1)}
"""By MarketDepth without its leading zeros. Zero asks for the full book."""
_ENTRIES_A_MESSAGE = 500

_BID, _OFFER, _TRADE = _ENTRY_TYPES = ("0", "1", "2")
_NEW, _CHANGE, _DELETE = "0", "1", "2"

_Levels = dict[tuple[str, Price], tuple[int, int]]
"""The contracts and the number of orders, by MDEntryType and price. Each side is best first."""


@dataclass(frozen=True, kw_only=True)
class _Request:
    id: str
    view: MarketView
    depth: int
    entry_types: frozenset[str]
    incremental: bool


class MarketData:
    def __init__(self, market: Market, history: History, subscriptions: Subscriptions) -> None:
        self._market, self._history, self._subscriptions = market, history, subscriptions

    def answer(self, view: MarketView, channel: Channel, fields: Fields, text: str) -> Job:
        """If any of the series is unknown, the whole request is rejected."""
        pairs = pairs_of(text)
        request = _read(view, fields, pairs)
        styles: dict[str, str] = {}
        for named in _instruments(pairs):
            selection = Selection.read(named)
            books = yield from view.find(selection)
            styles |= dict.fromkeys((book.symbol for book in books), selection.style)
            yield 2
        watches = (
            _BookWatch(self, request, symbol, instrument.write(symbol, style, channel.dialect.fix))
            for symbol, style in styles.items()
        )
        yield from self._subscriptions.answer(channel, fields, list(styles), watches)

    def levels(self, book: Book, request: _Request) -> _Levels:
        shown = Snapshot.of(book, self._market.store.now, request.depth)
        return {
            (entry_type, price): (size, orders)
            for entry_type, side in ((_BID, shown.bids), (_OFFER, shown.asks))
            if entry_type in request.entry_types
            for price, size, orders in side
        }

    def last_trade(self, book: Book) -> Trade | None:
        """None too if the last sale was another exchange's."""
        trade_id = book.state.last_trade
        if not trade_id:
            return None
        uncommitted = (each for each in self._market.store.changes.events if isinstance(each, Trade))
        return self._history.trade(trade_id) or next((t for t in uncommitted if t.id == trade_id), None)


class _BookWatch(Watch):
    def __init__(self, source: MarketData, request: _Request, symbol: str, named: str) -> None:
        super().__init__(symbol)
        self._source, self._request, self._named = source, request, named
        self._book: Book | None = None
        self._levels: _Levels | None = None
        """What the client has been sent. None while a snapshot is due."""
        self._trade_seq = 0
        """A snapshot may show a trade whose commit is yet to be heard of."""
        self._trades: list[Trade | TradeAmended] = []

    def restart(self) -> None:
        self._levels, self._trades = None, []

    def traded(self, event: Trade | TradeAmended) -> None:
        is_ours = self._book is not None and trade_of(event).market == self._book.market
        wanted = self._levels is not None and _TRADE in self._request.entry_types
        if is_ours and wanted and event.seq > self._trade_seq:
            self._trades.append(event)

    def messages(self) -> list[Message]:
        book = self._request.view.book(self.subject)
        if book is not self._book:  # delisted, listed again, or hidden by a private series
            self._book = book
            self.restart()
        old, new = self._levels, self._source.levels(book, self._request) if book else {}
        trades, self._trades, self._levels = self._trades, [], new
        if old == new and not trades:
            return []
        if old is None or not self._request.incremental:
            return [self._snapshot(book, new)]
        entries = [*map(self._trade_update, trades), *self._level_updates(old, new)]
        batches = (entries[at : at + _ENTRIES_A_MESSAGE] for at in range(0, len(entries), _ENTRIES_A_MESSAGE))
        return [("X", f"262={self._request.id}\x01268={len(each)}\x01{''.join(each)}") for each in batches]

    def _snapshot(self, book: Book | None, levels: _Levels) -> Message:
        entries = []
        positions = {_BID: 0, _OFFER: 0}
        for (entry_type, price), (size, orders) in levels.items():
            positions[entry_type] += 1
            entries.append(
                f"269={entry_type}\x01{_level(price, size, orders)}290={positions[entry_type]}\x01"
            )
        if book is not None and _TRADE in self._request.entry_types:
            self._trade_seq = book.state.trade_seq
            if (trade := self._source.last_trade(book)) is not None:
                entries.append(f"269={_TRADE}\x01{_sale(trade)}")
        return "W", f"262={self._request.id}\x01{self._named}268={len(entries)}\x01{''.join(entries)}"

    def _level_updates(self, old: _Levels, new: _Levels) -> list[str]:
        """Deletions come first, so that the client's book is never crossed or too deep on the way."""
        gone = [
            f"279={_DELETE}\x01269={entry_type}\x01{self._named}270={format_price(price)}\x01"
            for entry_type, price in old
            if (entry_type, price) not in new
        ]
        return gone + [
            f"279={_CHANGE if key in old else _NEW}\x01269={key[0]}\x01{self._named}{_level(key[1], *level)}"
            for key, level in new.items()
            if old.get(key) != level
        ]

    def _trade_update(self, event: Trade | TradeAmended) -> str:
        trade = trade_of(event)
        which = f"269={_TRADE}\x01278={trade.id}\x01{self._named}"
        if not trade.size:
            return f"279={_DELETE}\x01{which}270={format_price(trade.price)}\x01"
        return f"279={_NEW if trade is event else _CHANGE}\x01{which}{_sale(trade)}"


def _level(price: Price, size: int, orders: int) -> str:
    return f"270={format_price(price)}\x01271={size}\x01346={orders}\x01"


def _sale(trade: Trade) -> str:
    day, _, time = timestamp(trade.time).partition("-")
    return f"270={format_price(trade.price)}\x01271={trade.size}\x01272={day}\x01273={time}\x01"


def _read(view: MarketView, fields: Fields, pairs: list[tuple[str, str]]) -> _Request:
    depth = _DEPTHS.get(fields["264"].lstrip("0"))
    if depth is None:
        raise values.rejection("unsupported", "264", f"the depth must be from 0 to {MOST_LEVELS} levels")
    if fields.get("266") == "N":
        raise values.rejection("unsupported", "266", "the book is shown by price level, not by order")
    if fields.get("546", "1") != "1":
        raise values.rejection("unsupported", "546", "only this exchange's own book is shown")
    entry_types = frozenset(value for tag, value in pairs if tag == "269")
    if not entry_types:
        raise values.rejection("missing_field", "269", "an entry type is required")
    for entry_type in sorted(entry_types):
        values.choice(entry_type, "269", dict.fromkeys(_ENTRY_TYPES), "entry type")
    return _Request(
        id=fields["262"],
        view=view,
        depth=depth,
        entry_types=entry_types,
        incremental=values.choice(fields.get("265", "0"), "265", {"0": False, "1": True}, "update type"),
    )


def _instruments(pairs: list[tuple[str, str]]) -> list[Fields]:
    """The entries of NoRelatedSym, each of which begins with its Symbol."""
    entries: list[Fields] = []
    for tag, value in pairs:
        if tag == "55":
            entries.append({})
        if entries:
            entries[-1][tag] = value
    if not entries:
        raise values.rejection("missing_field", "55", "a symbol is required")
    return entries
