"""Books and trades, as anyone may see them."""

from itertools import islice

from msgspec import Struct

from gateway.market.book.book import Book
from gateway.market.events import Status, Trade, TradeAmended
from gateway.market.nbbo import Top
from gateway.market.prices import Price, format_price, optional_price
from gateway.market.rules.schedule import Session
from gateway.market.times import Time, format_time
from gateway.views import Json

DEPTH = 10

Level = tuple[Price, int, int]
"""A price, the contracts at it, and the number of orders."""


class Snapshot(Struct, array_like=True, gc=False):
    """A series' market data in numbers, so that the publisher's process can do the formatting."""

    series: str
    time: Time
    status: Status
    session: Session
    bids: list[Level]
    asks: list[Level]
    away: Top
    last_sale: Price | None

    @classmethod
    def of(cls, book: Book, now: Time, depth: int = DEPTH) -> "Snapshot":
        state = book.state
        bids = [(level.price, level.size, len(level.orders)) for level in islice(book.bids, depth)]
        asks = [(level.price, level.size, len(level.orders)) for level in islice(book.asks, depth)]
        session = book.option_class.period.session
        return cls(book.symbol, now, state.status, session, bids, asks, state.away, state.last_sale)

    def best(self) -> Json:
        bid, ask = (levels[0][:2] if levels else (None, 0) for levels in (self.bids, self.asks))
        ours = Top(*bid, *ask)
        return {
            "bbo": top(ours),
            "nbbo": top(ours.merged(self.away)),
            "last_sale": optional_price(self.last_sale),
        }

    def depth(self) -> Json:
        return {
            name: [
                {"price": format_price(price), "size": size, "orders": count} for price, size, count in side
            ]
            for name, side in (("bids", self.bids), ("asks", self.asks))
        }

    def state(self) -> Json:
        return {"status": self.status, "session": self.session}


def top(market: Top) -> Json:
    return {
        "bid": optional_price(market.bid),
        "bid_size": market.bid_size,
        "ask": optional_price(market.ask),
        "ask_size": market.ask_size,
    }


def public_trade(event: Trade | TradeAmended) -> Json:
    """Names no party."""
    trade = event if isinstance(event, Trade) else event.trade
    return {
        "seq": event.seq,
        "time": format_time(event.time),
        "type": "trade" if trade is event else "correction" if trade.size else "bust",
        "trade_id": str(trade.id),
        "series": trade.series,
        "price": format_price(trade.price),
        "size": trade.size,
    }
