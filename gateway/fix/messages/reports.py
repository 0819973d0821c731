"""Writes execution reports for one session, in its version and dialect.

Here and in `answers`, a message is the text that follows SendingTime (52) in the header.
"""

from functools import lru_cache

from gateway.fix.messages import codes, echo, instrument
from gateway.fix.messages.orders import TIME_IN_FORCE_CODES
from gateway.fix.wire import timestamp
from gateway.market.events import ExecType, Liquidity, Rejected, Report
from gateway.market.orders import FILLED, Order, OrderParams, TimeInForce
from gateway.market.prices import Price, average_price, format_price
from gateway.market.rules.venues import Venue
from gateway.settings.fix import SessionSettings

# A "?" is the order's status: FIX 4.2 has no ExecType of its own for these.
_EXEC_TYPES = {
    ExecType.NEW: ("20=0\x01150=0", "150=0"),
    ExecType.FILL: ("20=0\x01150=?", "150=F"),
    ExecType.CANCELLED: ("20=0\x01150=4", "150=4"),
    ExecType.REPLACED: ("20=0\x01150=5", "150=5"),
    ExecType.RESTATED: ("20=0\x01150=D", "150=D"),
    ExecType.ELECTED: ("20=0\x01150=D\x01378=4", "150=D\x01378=4"),
    ExecType.STATUS: ("20=3\x01150=?", "150=I"),
    ExecType.BUSTED: ("20=1\x01150=?", "150=H"),
    ExecType.CORRECTED: ("20=2\x01150=?", "150=G"),
}
_LIQUIDITY = {Liquidity.ADDED: "A", Liquidity.REMOVED: "R", Liquidity.OPENING: "C"}
_RESTATED, _CANCELLED = ExecType.RESTATED, ExecType.CANCELLED


def status_of(order: Order) -> str:
    if order.leaves:
        return "1" if order.filled else "0"
    return "2" if order.state is FILLED else "4"


class Reports:
    def __init__(self, settings: SessionSettings, venue: Venue) -> None:
        self.version = settings.version
        self.cboe = settings.dialect == "cboe"
        self.venue = venue
        self.sub_ids = echo.header({}, self.cboe)
        """For a message that answers none with SubIDs of its own. Set at each logon."""
        self._is_4_2 = self.version == "FIX.4.2"
        self._is_copy = settings.role == "drop_copy"
        self._kinds = {
            (exec_type, status): f"{forms[not self._is_4_2].replace('?', status)}\x0139={status}\x01"
            for exec_type, forms in _EXEC_TYPES.items()
            for status in "0124"
        }
        if self._is_4_2:
            self._kinds[ExecType.REPLACED, "0"] = "20=0\x01150=5\x0139=5\x01"

    def report(self, event: Report) -> str:
        order, exec_type, reason = event.order, event.exec_type, event.reason
        params = order.params
        header, echoed, style, echoed_fields = echo.of(params.echoed_tags, self.version, self.cboe)
        price, more = params.limit, ""
        if event.orig_cl_ord_id is not None:
            more = f"41={event.orig_cl_ord_id}\x01"
        if (fill := event.fill) is not None:
            more = f"32={fill.size}\x0131={format_price(fill.price)}\x01"
            if fill.exec_ref_id is not None:
                more += f"19={fill.exec_ref_id}\x01"
            if self.cboe:
                more += f"9730={_LIQUIDITY[fill.liquidity]}\x01"
        elif exec_type is _RESTATED:
            # An order that has left the book for the queue is renewed rather than repriced.
            price, more = order.price or order.limit, "378=3\x01" if order.price else "378=1\x01"
        elif event.request_echoed_tags:
            more = self._status_id(event.request_echoed_tags)
        if self.cboe:
            if order.leaves and (working := order.price or order.reported):
                more += f"9690={format_price(working)}\x01"
            if reason is None and exec_type is _CANCELLED:
                reason = codes.USER_CANCEL
        if reason is not None:
            more += codes.text_field(reason, self.venue, self.cboe and exec_type is _CANCELLED)
        filled = order.filled
        return (
            f"{self._copy_of(params.owner) if self._is_copy else header or self.sub_ids}"
            f"37={order.id}\x0111={event.cl_ord_id or params.cl_ord_id}\x0117={event.exec_id}\x01"
            f"{self._kinds[exec_type, status_of(order)]}"
            f"{instrument.write(params.series, style, self.version)}"
            f"{self._params(params, price, echoed_fields)}151={order.leaves}\x0114={filled}\x01"
            f"6={average_price(order.notional, filled) if filled else '0.00'}\x01"
            f"60={timestamp(event.time)}\x01{echoed}{more}"
        )

    def rejected(self, event: Rejected) -> str:
        request, params = event.request, event.params
        header, echoed, style, echoed_fields = echo.of(request.echoed_tags, self.version, self.cboe)
        if self._is_4_2:
            kind = f"20={3 if event.is_status else 0}\x01150=8"
        else:
            kind = f"{self._status_id(request.echoed_tags)}150=I" if event.is_status else "150=8"
        if request.series:
            named = instrument.write(request.series, style, self.version)
        else:
            named = f"55={echoed_fields.get('55', '[N/A]')}\x01"
        if params is not None:
            asked = self._params(params, params.limit, echoed_fields)
        else:  # 7 is "undisclosed", for a side that is missing or that only the other version has
            asked = f"54={echoed_fields['54'] if echoed_fields.get('54') in tuple('123456789') else '7'}\x01"
        return (
            f"{self._copy_of(request.owner) if self._is_copy else header or self.sub_ids}"
            f"37={event.order_id or 'NONE'}\x0111={request.id}\x0117={event.exec_id}\x01{kind}\x0139=8\x01"
            f"{codes.reason_field('103', codes.ORDER_REJECT[self.version], event.reason)}{named}{asked}"
            f"151=0\x0114=0\x016=0.00\x0160={timestamp(event.time)}\x01{echoed}"
            f"{codes.text_field(event.reason, self.venue, self.cboe)}"
        )

    def header_for(self, request_echoed_tags: str) -> str:
        return echo.of(request_echoed_tags, self.version, self.cboe).header or self.sub_ids

    def _status_id(self, request_echoed_tags: str) -> str:
        asked = echo.read(request_echoed_tags)
        return f"790={asked['790']}\x01" if "790" in asked and not self._is_4_2 else ""

    def _copy_of(self, owner: str) -> str:
        return f"{self.sub_ids}115={owner}\x01"

    def _params(self, params: OrderParams, price: Price | None, echoed_fields: dict[str, str]) -> str:
        stop = params.stop
        attributes = _attributes(
            params.side, params.limit is None, stop is None, params.time_in_force, self._is_4_2
        )
        text = f"{attributes}38={params.quantity}\x01"
        if price is not None:
            text += f"44={format_price(price)}\x01"
        if stop is not None:
            text += f"99={format_price(stop)}\x01"
        if params.min_quantity:
            text += f"110={params.min_quantity}\x01"
        if params.expires_at is not None:
            text += (
                f"432={echoed_fields['432']}\x01"
                if "432" in echoed_fields
                else f"126={timestamp(params.expires_at)}\x01"
            )
        return text


@lru_cache(maxsize=256)
def _attributes(side: int, no_limit: bool, no_stop: bool, tif: TimeInForce, is_4_2: bool) -> str:
    kind = ("1" if no_limit else "2") if no_stop else ("3" if no_limit else "4")
    if is_4_2 and tif is TimeInForce.AT_CLOSE:
        kind, tif = "5" if no_limit else "B", TimeInForce.DAY
    return f"54={1 if side > 0 else 2}\x0140={kind}\x0159={TIME_IN_FORCE_CODES[tif]}\x01"
