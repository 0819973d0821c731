"""What `cboe_strict` sends: execution reports as Cboe's FIX port writes them, and its own two answers."""

from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

from gateway.fix.dialects import cboe
from gateway.fix.dialects.cboe_port import VALUES
from gateway.fix.messages import echo, instrument
from gateway.fix.messages.reports import Message, Reports, status_of
from gateway.fix.messages.version import Version
from gateway.fix.wire import Fields, timestamp
from gateway.journal.history import History
from gateway.market.events import ExecType, Fill, Liquidity, MassCancelled, Rejected, Report
from gateway.market.orders import IMMEDIATE, Order, OrderParams
from gateway.market.prices import Price, format_price
from gateway.market.protections.pipeline import AnyReason
from gateway.market.protections.risk_reasons import Lockout, RiskTrip
from gateway.market.reasons import AwayMarket
from gateway.market.rules.schedule import Hours, trading_day
from gateway.market.rules.venues import Venue
from gateway.market.times import Time
from gateway.settings.fix import SessionSettings

_ADMIN = "A"
"""For a reason that has no letter of its own. Cboe publishes none for its price protections."""
_ACKNOWLEDGEMENTS = (ExecType.NEW, ExecType.REPLACED)
_TRADE_CHANGES = {ExecType.BUSTED: "1", ExecType.CORRECTED: "2"}
_ECHOED = ("1", "18", "76", "77", "109", "439", "440", "22017")
_LOCKOUTS = {"underlying": "B", "custom_group": "C"}
_NO_FILL = "32=0\x0131=0.00\x01"
_NO_CLEARING_NUMBER, _NO_EFID = "0000", "NONE"


class _Acknowledged(NamedTuple):
    event: Report
    position: int
    message: Message


class PortReports(Reports):
    our_sub_id = "TEST"

    def __init__(
        self, settings: SessionSettings, fix: Version, venue: Venue, history: History, out: list[Message]
    ) -> None:
        super().__init__(settings, _as_the_port_has_it(fix), venue, history, out)
        self._port = settings.cboe_port
        self._fills_only = self.is_copy and self._port.drop_copy == "fills"
        self.copies_cancel_rejects = not self._fills_only
        self._acknowledged: _Acknowledged | None = None

    def report(self, event: Report) -> None:
        kind = event.exec_type
        if kind in _TRADE_CHANGES:
            if self._port.trade_changes and event.fill is not None:
                self._trade_change(event, event.fill)
        elif self._is_wanted(event) and not self._completes_acknowledgement(event):
            super().report(event)
            if kind in _ACKNOWLEDGEMENTS:
                self._acknowledged = _Acknowledged(event, len(self.out) - 1, self.out[-1])

    def rejected(self, event: Rejected) -> None:
        if not self._fills_only:
            super().rejected(event)
            self.out[-1] = ("8", self.out[-1][1] + _NO_FILL)

    def mass_cancelled(self, event: MassCancelled) -> None:
        if event.summary:
            request = event.request
            message = (
                f"{self.header_for(request.echoed_tags)}11={request.id}\x0120=3\x01150=M\x01"
                f"60={timestamp(event.time)}\x017695={echo.read(request.echoed_tags)['7695']}\x01"
            )
            self.out.append(("8", f"{message}7696={event.count}\x01"))

    def done_for_day(self, order: Order, now: Time) -> str:
        kind = "20=3\x01150=3\x0139=3\x01"
        return self.of_order(order, None, 0, kind, order.params.limit, now) + _NO_FILL

    def carried(self, order: Order, filled_today: int, average_today: str, now: Time) -> str:
        kind = f"20=3\x01150=D\x0139={status_of(order)}\x01378=1\x01"
        today = f"424={order.leaves + filled_today}\x01425={filled_today}\x01426={average_today}\x01"
        return self.of_order(order, None, 0, kind, order.params.limit, now) + _NO_FILL + today

    def echoed(self, echoed_tags: str) -> echo.Echo:
        return _echoed(echoed_tags, self._port.capacity or self.is_copy)

    def copy_header(self, owner: str, echoed: echo.Echo) -> str:
        efid = echoed.fields.get("115")
        return f"{self.sub_ids}128={efid}\x01" if efid else self.sub_ids

    def order_fields(self, params: OrderParams, price: Price | None, echoed: Fields) -> str:
        fields = super().order_fields(params, price, echoed)
        if self.is_copy and self._port.drop_copy_source:
            fields += f"9688={params.owner}\x01" + (f"9689={echoed['50']}\x01" if "50" in echoed else "")
        if self.is_copy and "replaces" in echoed:
            fields += f"9617={echoed['replaces']}\x01"
        return fields

    def fill_fields(self, event: Report, fill: Fill) -> str:
        if fill.liquidity is Liquidity.ROUTED:
            contra = f"375={fill.contra}\x01"
        else:
            contra = f"375={_NO_CLEARING_NUMBER}\x01337={fill.contra or _NO_EFID}\x01"
        liquidity = cboe.LIQUIDITY[fill.liquidity]
        return (
            f"32={fill.size}\x0131={format_price(fill.price)}\x0175={_trade_date(event.time)}\x01382=1\x01{contra}"
            f"442=1\x019730={liquidity}\x019882={event.order.params.capacity}{liquidity}\x01"
        )

    def restatement(self, event: Report) -> tuple[Price | None, str]:
        """Price (44) stays the order's own. 378=1 is for an order that is carried overnight."""
        order = event.order
        if order.price is None:
            return order.params.limit, "378=4\x01"
        return order.params.limit, f"378=3\x019690={format_price(order.price)}\x01"

    def closing_fields(self, event: Report) -> str:
        reason, fields = event.reason, "" if event.fill else _NO_FILL
        if event.exec_type is ExecType.CANCELLED:
            reason = reason or cboe.USER_CANCEL
        elif event.exec_type in _ACKNOWLEDGEMENTS:
            order = event.order
            waits = order.params.stop is not None and not order.elected
            books = not (waits or order.params.time_in_force in IMMEDIATE)
            fields += "9730=A\x01" + self._working_prices(
                (order.price or order.limit) if books else None, None
            )
        return fields if reason is None else fields + self.text(reason)

    def text(self, reason: AnyReason) -> str:
        letter = cboe.letter_of(reason) or _ADMIN
        text = f"58={letter}: {self.sentence(reason)}\x01"
        if isinstance(reason, RiskTrip):
            return f"{text}22058={letter}: tripped by a risk limit\x01"
        if isinstance(reason, Lockout):
            return f"{text}22058={_LOCKOUTS.get(reason.scope.level, 'A')}: locked out by a mass cancel\x01"
        return text

    def _is_wanted(self, event: Report) -> bool:
        if self.is_copy:
            return event.fill is not None or not self._fills_only
        return not event.summarized and (
            event.exec_type is not ExecType.RELOADED or self._port.reserve_reloads
        )

    def _completes_acknowledgement(self, event: Report) -> bool:
        """Cboe tells of a price adjusted on entry in the acknowledgement, and not in a restatement."""
        last, reason = self._acknowledged, event.reason
        if last is None or event.exec_type is not ExecType.RESTATED or event.order.id != last.event.order.id:
            return False
        self._acknowledged = None
        unsent = self.out[last.position : last.position + 1] == [last.message]
        if not (unsent and isinstance(reason, AwayMarket) and reason.displayed != reason.wanted):
            return False
        entered = self._working_prices(last.event.order.limit, None)
        adjusted = self._working_prices(reason.away, reason.displayed)
        text = last.message[1]
        self.out[last.position] = ("8", text.replace(entered, adjusted) if entered else text + adjusted)
        return True

    def _working_prices(self, working: Price | None, displayed: Price | None) -> str:
        if working is None or not self._port.working_price:
            return ""
        return f"9690={format_price(working)}\x019691={format_price(displayed or working)}\x01"

    def _trade_change(self, event: Report, fill: Fill) -> None:
        """Its 31 and 32 are the trade's as last reported, which the journal has until the commit."""
        params, trade = event.order.params, self.history.trade(fill.trade_id)
        echoed = self.echoed(params.echoed_tags)
        if trade is None:
            return
        message = (
            f"{self.copy_header(params.owner, echoed) if self.is_copy else echoed.header or self.sub_ids}"
            f"37={event.order.id}\x0111={params.cl_ord_id}\x0117={event.exec_id}\x0119={fill.exec_ref_id}\x01"
            f"20={_TRADE_CHANGES[event.exec_type]}\x01"
            f"{instrument.write(params.series, echoed.style, self.fix)}"
            f"54={1 if params.side > 0 else 2}\x0132={trade.size}\x0131={format_price(trade.price)}\x01"
            f"42={timestamp(trade.time)}\x0160={timestamp(event.time)}\x01"
            f"9730={cboe.LIQUIDITY[fill.liquidity]}\x01{echoed.body}"
        )
        if event.exec_type is ExecType.CORRECTED:
            message += f"9620={format_price(fill.price)}\x016655={fill.size}\x01"
        self.out.append(("UCC", message))


@cache
def _as_the_port_has_it(fix: Version) -> Version:
    return replace(fix, on_close_is_order_type=False)


@lru_cache(maxsize=4_096)
def _echoed(echoed_tags: str, capacity: bool) -> echo.Echo:
    plain = echo.of(echoed_tags, (), PortReports.our_sub_id)
    given = plain.fields
    tags = [tag for tag in (*_ECHOED, *["47"] * capacity) if tag in given and _is_valid(tag, given[tag])]
    return plain._replace(body="".join(f"{tag}={given[tag]}\x01" for tag in tags))


def _is_valid(tag: str, value: str) -> bool:
    """A rejected order's faulty value is not echoed, or the client would drop the reject."""
    return tag not in VALUES or value in VALUES[tag][1].split()


def _trade_date(moment: Time) -> str:
    """After the last session of a day, a trade belongs to the next."""
    return f"{trading_day(moment, Hours.EXCHANGE)[0]:%Y%m%d}"
