"""The JSON forms of books, orders and reports, which MQTT and HTTP share."""

from itertools import islice
from typing import Any

from msgspec import Struct

from gateway.market.book import Book
from gateway.market.events import Rejected, Report, Status, Trade, TradeAmended
from gateway.market.nbbo import Top
from gateway.market.orders import Order, Terms
from gateway.market.prices import Price, average_price, format_price, optional_price
from gateway.market.schedule import Session
from gateway.market.times import Time, format_time
from gateway.market.venues import Venue

Json = dict[str, Any]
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
    def of(cls, book: Book, now: Time) -> "Snapshot":
        facts = book.facts
        bids = [(level.price, level.size, len(level.orders)) for level in islice(book.bids, DEPTH)]
        asks = [(level.price, level.size, len(level.orders)) for level in islice(book.asks, DEPTH)]
        session = book.option_class.period.session
        return cls(book.symbol, now, facts.status, session, bids, asks, facts.away, facts.last_sale)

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


def _terms(terms: Terms) -> Json:
    return {
        "comp_id": terms.owner,
        "cl_ord_id": terms.cl_ord_id,
        "series": terms.series,
        "side": terms.side.word,
        "order_type": "quote" if terms.is_quote else terms.type,
        "time_in_force": terms.time_in_force,
        "capacity": terms.capacity,
        "quantity": terms.quantity,
        "price": optional_price(terms.limit),
        "stop_price": optional_price(terms.stop),
    }


def order(shown: Order) -> Json:
    return {
        "order_id": str(shown.id),
        **_terms(shown.terms),
        "status": shown.status,
        "displayed_price": optional_price(shown.price),
        "cum_qty": shown.filled,
        "leaves_qty": shown.leaves,
        "avg_price": average_price(shown.notional, shown.filled) if shown.filled else None,
    }


_NO_TERMS = dict.fromkeys(
    ("side", "order_type", "time_in_force", "capacity", "quantity", "price", "stop_price")
)
_NO_FILL = dict.fromkeys(("trade_id", "last_price", "last_qty", "liquidity", "exec_ref_id"))
_NO_REASON = dict.fromkeys(("reason", "text", "rule", "numbers"))


def execution(event: Report | Rejected, venue: Venue) -> Json:
    """Every execution report has the same keys."""
    head = {"seq": event.seq, "time": format_time(event.time), "exec_id": str(event.exec_id)}
    reason = _NO_REASON if event.reason is None else event.reason.described(venue)
    if isinstance(event, Rejected):
        request = event.request
        return {
            **head,
            "exec_type": "status" if event.is_status else "rejected",
            "order_id": event.order_id and str(event.order_id),
            "comp_id": request.owner,
            "cl_ord_id": request.id,
            "series": request.series or None,
            **(_NO_TERMS if event.terms is None else _terms(event.terms)),
            "status": "rejected",
            "displayed_price": None,
            "cum_qty": 0,
            "leaves_qty": 0,
            "avg_price": None,
            "orig_cl_ord_id": None,
            **_NO_FILL,
            **reason,
        }
    filled: Json = _NO_FILL
    if fill := event.fill:
        filled = {
            "trade_id": str(fill.trade_id),
            "last_price": format_price(fill.price),
            "last_qty": fill.size,
            "liquidity": fill.liquidity,
            "exec_ref_id": fill.exec_ref_id and str(fill.exec_ref_id),
        }
    return {
        **head,
        "exec_type": event.exec_type,
        **order(event.order),
        "cl_ord_id": event.cl_ord_id or event.order.terms.cl_ord_id,
        "orig_cl_ord_id": event.orig_cl_ord_id,
        **filled,
        **reason,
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
