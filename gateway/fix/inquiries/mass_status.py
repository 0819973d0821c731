"""Answers OrderMassStatusRequest (AF) with a status report for each of the session's open orders."""

from gateway.core.order_entry import OrderEntry
from gateway.core.sequencer import Sequencer
from gateway.fix.inquiries.channel import Channel
from gateway.fix.inquiries.pacing import Job
from gateway.fix.inquiries.selection import Selection, filtered
from gateway.fix.messages import echo, orders, values
from gateway.fix.wire import Fields
from gateway.market.book.book import key_in
from gateway.market.orders import Order
from gateway.market.reasons import Notice
from gateway.market.requests import Request

_REPORTS_A_STEP = 20
_SCOPES = {"1": "security", "2": "underlying", "7": "all"}
_NONE_OPEN = Notice("no_orders", "you have no open order that fits the request")


def answer(sequencer: Sequencer, order_entry: OrderEntry, channel: Channel, fields: Fields) -> Job:
    """The orders are those open at the start. Each is reported as it stands when its turn comes."""
    owner, market = channel.settings.comp_id, sequencer.market
    selection = _selection(fields)
    side = values.choice(fields["54"], "54", orders.SIDES, "side") if "54" in fields else None

    def wanted(order: Order) -> bool:
        params = order.params
        book = market.store.books.get(key_in(params.market, params.series))
        return (
            side in (None, params.side)
            and book is not None
            and selection.fits(book)
            and ("1" not in fields or echo.read(params.echoed_tags).get("1") == fields["1"])
        )

    chosen = yield from filtered(list(market.store.by_owner[owner].values()), wanted)
    counted = {"584": fields["584"], "911": str(len(chosen))}
    more, last = (echo.write({**counted, "912": flag}, also=(*counted, "912")) for flag in "NY")
    if not chosen:
        sequencer.begin()
        order_entry.reject_status(Request(owner, "NONE", "", last), _NONE_OPEN)
    for start in range(0, len(chosen), _REPORTS_A_STEP):
        sequencer.begin()
        batch = chosen[start : start + _REPORTS_A_STEP]
        for order in batch:
            echoed_tags = last if order is chosen[-1] else more
            order_entry.status(Request(owner, order.params.cl_ord_id, order.params.series, echoed_tags))
        yield 5 * len(batch)


def _selection(fields: Fields) -> Selection:
    scope = values.choice(fields["585"], "585", _SCOPES, "mass status type")
    if scope == "security":
        values.required(fields, "55", "a symbol")
        return Selection.read(fields)
    if scope == "underlying":
        return Selection(
            root=fields.get("311") or fields.get("55") or values.required(fields, "311", "a class")
        )
    return Selection()
