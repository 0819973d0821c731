"""Writes one session's execution reports, valid against its version's stock dictionary.

Here and in `answers`, a message is the text that follows SendingTime (52) in the header. A dialect
changes the reports by overriding the public methods.
"""

from functools import lru_cache
from typing import ClassVar

from gateway.fix.messages import echo, instrument, texts
from gateway.fix.messages.orders import TIME_IN_FORCE_CODES
from gateway.fix.messages.version import Version
from gateway.fix.wire import Fields, timestamp
from gateway.journal.history import History
from gateway.market.events import ExecType, Fill, Liquidity, MassCancelled, Rejected, Report
from gateway.market.orders import FILLED, Order, OrderParams, TimeInForce
from gateway.market.prices import Price, average_price, format_price
from gateway.market.protections.pipeline import AnyReason
from gateway.market.requests import Request
from gateway.market.rules.venues import Venue
from gateway.market.times import Time
from gateway.settings.fix import SessionSettings

Message = tuple[str, str]
"""A MsgType, and the message."""

_RESTATED, _RELOADED, _ROUTED = ExecType.RESTATED, ExecType.RELOADED, Liquidity.ROUTED


def status_of(order: Order) -> str:
    if order.leaves:
        return "1" if order.filled else "0"
    return "2" if order.state is FILLED else "4"


class Reports:
    our_sub_id: ClassVar[str | None] = None
    """The SenderSubID for a client that sends no TargetSubID."""

    def __init__(
        self, settings: SessionSettings, fix: Version, venue: Venue, history: History, out: list[Message]
    ) -> None:
        self.settings, self.fix, self.venue, self.history, self.out = settings, fix, venue, history, out
        self.sub_ids = echo.header({}, self.our_sub_id)
        """For a message that answers none with SubIDs of its own. Set at each logon."""
        self.is_copy = settings.role == "drop_copy"
        self.copies_cancel_rejects = False

    def report(self, event: Report) -> None:
        order, exec_type = event.order, event.exec_type
        price, more = order.params.limit, ""
        if event.fill is not None:
            more = self.fill_fields(event, event.fill)
        elif event.orig_cl_ord_id is not None:
            more = f"41={event.orig_cl_ord_id}\x01"
        elif exec_type is _RESTATED:
            price, more = self.restatement(event)
        elif exec_type is _RELOADED:
            more = f"198={order.stamp}\x01"
        elif event.request_echoed_tags:
            more = self._status_ids(event.request_echoed_tags)
        kind = self.fix.kinds[exec_type, status_of(order)]
        message = self.of_order(order, event.cl_ord_id, event.exec_id, kind, price, event.time)
        self.out.append(("8", f"{message}{more}{self.closing_fields(event)}"))

    def rejected(self, event: Rejected) -> None:
        request, fix = event.request, self.fix
        if event.is_status:
            kind = f"{self._status_ids(request.echoed_tags)}{fix.unknown_status}"
        else:
            kind = f"{fix.transaction}150=8\x01"
        live = event.live  # a client that was told 39=8 would think its working order dead
        kind += f"39={status_of(live) if live else '8'}\x01{fix.order_reject.field(event.reason.code)}"
        if live is not None:
            start = self.of_order(live, request.id, event.exec_id, kind, live.params.limit, event.time)
        else:
            start = self._of_request(request, event.params, event.order_id, event.exec_id, kind, event.time)
        self.out.append(("8", f"{start}{self.text(event.reason)}"))

    def pending_new(self, params: OrderParams, request: Request, exec_id: int, now: Time) -> None:
        kind = f"{self.fix.transaction}150=A\x0139=A\x01"
        self.out.append(("8", self._of_request(request, params, None, exec_id, kind, now, params.quantity)))

    def pending_change(self, order: Order, cl_ord_id: str, status: str, exec_id: int, now: Time) -> None:
        kind = f"{self.fix.transaction}150={status}\x0139={status}\x01"
        message = self.of_order(order, cl_ord_id, exec_id, kind, order.params.limit, now)
        self.out.append(("8", f"{message}41={order.params.cl_ord_id}\x01"))

    def of_order(
        self, order: Order, cl_ord_id: str | None, exec_id: int, kind: str, price: Price | None, now: Time
    ) -> str:
        """The fields that every report of an accepted order has."""
        params, filled = order.params, order.filled
        echoed = self.echoed(params.echoed_tags)
        return (
            f"{self.copy_header(params.owner, echoed) if self.is_copy else echoed.header or self.sub_ids}"
            f"37={order.id}\x0111={cl_ord_id or params.cl_ord_id}\x0117={exec_id}\x01{kind}"
            f"{instrument.write(params.series, echoed.style, self.fix)}"
            f"{self.order_fields(params, price, echoed.fields)}151={order.leaves}\x0114={filled}\x01"
            f"6={average_price(order.notional, filled) if filled else '0.00'}\x01"
            f"60={timestamp(now)}\x01{echoed.body}"
        )

    def echoed(self, echoed_tags: str) -> echo.Echo:
        return echo.of(echoed_tags, self.fix.echoed, self.our_sub_id)

    def header_for(self, echoed_tags: str) -> str:
        return self.echoed(echoed_tags).header or self.sub_ids

    def copy_header(self, owner: str, echoed: echo.Echo) -> str:
        return f"{self.sub_ids}115={owner}\x01"

    def fill_fields(self, event: Report, fill: Fill) -> str:
        fields = f"32={fill.size}\x0131={format_price(fill.price)}\x01"
        if fill.liquidity is _ROUTED:
            fields += self.routed_to(fill.contra)
        return fields if fill.exec_ref_id is None else f"{fields}19={fill.exec_ref_id}\x01"

    def routed_to(self, venue: str) -> str:
        return f"30={venue}\x01"

    def mass_cancelled(self, event: MassCancelled) -> None:
        """Cboe's form of mass cancel has no answer of its own that a stock dictionary allows."""

    def restatement(self, event: Report) -> tuple[Price | None, str]:
        """Its Price (44), and its reason. An order that has left the book for the queue is renewed."""
        order = event.order
        return order.price or order.limit, "378=3\x01" if order.price else "378=1\x01"

    def closing_fields(self, event: Report) -> str:
        return "" if event.reason is None else self.text(event.reason)

    def text(self, reason: AnyReason) -> str:
        return f"58={self.sentence(reason)}\x01"

    def sentence(self, reason: AnyReason) -> str:
        return texts.sentence(reason, self.venue)

    def order_fields(self, params: OrderParams, price: Price | None, echoed: Fields) -> str:
        stop = params.stop
        kind = _kind(params.side, params.limit is None, stop is None, params.time_in_force, self.fix)
        text = f"{kind}38={params.quantity}\x01"
        if price is not None:
            text += f"44={format_price(price)}\x01"
        if stop is not None:
            text += f"99={format_price(stop)}\x01"
        if params.min_quantity:
            text += f"110={params.min_quantity}\x01"
        if params.max_floor:
            text += f"111={params.max_floor}\x01"
        if params.expires_at is not None:
            text += (
                f"432={echoed['432']}\x01" if "432" in echoed else f"126={timestamp(params.expires_at)}\x01"
            )
        return text

    def _of_request(
        self,
        request: Request,
        params: OrderParams | None,
        order_id: int | None,
        exec_id: int,
        kind: str,
        now: Time,
        leaves: int = 0,
    ) -> str:
        echoed = self.echoed(request.echoed_tags)
        if request.series:
            named = instrument.write(request.series, echoed.style, self.fix)
        else:
            named = f"55={echoed.fields.get('55', '[N/A]')}\x01"
        if params is not None:
            asked = self.order_fields(params, params.limit, echoed.fields)
        else:  # 7 is "undisclosed", for a side that is missing or that only the other version has
            side = echoed.fields.get("54")
            asked = f"54={side if side in tuple('123456789') else '7'}\x01"
        return (
            f"{self.copy_header(request.owner, echoed) if self.is_copy else echoed.header or self.sub_ids}"
            f"37={order_id or 'NONE'}\x0111={request.id}\x0117={exec_id}\x01{kind}{named}{asked}"
            f"151={leaves}\x0114=0\x016=0.00\x0160={timestamp(now)}\x01{echoed.body}"
        )

    def _status_ids(self, echoed_tags: str) -> str:
        asked = echo.read(echoed_tags)
        return "".join(f"{tag}={asked[tag]}\x01" for tag in self.fix.status_ids if tag in asked)


@lru_cache(maxsize=256)
def _kind(side: int, no_limit: bool, no_stop: bool, tif: TimeInForce, fix: Version) -> str:
    kind = ("1" if no_limit else "2") if no_stop else ("3" if no_limit else "4")
    if fix.on_close_is_order_type and tif is TimeInForce.AT_CLOSE:
        kind, tif = "5" if no_limit else "B", TimeInForce.DAY
    return f"54={1 if side > 0 else 2}\x0140={kind}\x0159={TIME_IN_FORCE_CODES[tif]}\x01"
