"""What `cboe_strict` takes, and what it does of its own accord after a Logon, the close and a halt."""

import asyncio
import time
from collections import deque
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import cast

from msgspec.structs import replace

from gateway.fix.dialects import cboe_port
from gateway.fix.dialects.cboe_port_reports import PortReports
from gateway.fix.messages import echo, mass_cancels, values
from gateway.fix.messages.requests import Requests
from gateway.fix.wire import Fields
from gateway.market.commands import Acknowledgement, CancelAll
from gateway.market.events import PeriodBegan, Report, Status, StatusChanged
from gateway.market.orders import OVERNIGHT, Order, OrderParams
from gateway.market.prices import average_price
from gateway.market.reasons import Notice, RefusedError
from gateway.market.requests import Request
from gateway.market.rules.schedule import Phase, trading_day
from gateway.market.times import SECOND

MOST_REPLACES = 1_295
MOST_IDENTICAL_MASS_CANCELS = 10
"""In one second."""

_ONLY_ON = {("18", "G"): ("C1", "EDGX"), ("18", "1"): ("C1",), ("47", "L"): ("C1", "C2")}
_CHANGEABLE = ("cl_ord_id", "echoed_tags", "market", "quantity", "limit", "stop", "max_floor")
_STYLES = {"S": Acknowledgement.SUMMARY, "B": Acknowledgement.BOTH}
_HALTED = Notice("halted", "cancelled because the series was halted")
_ORDERS_A_TURN = 200


class PortRequests(Requests):
    display_indicator = "P"
    reuses_ids = rejects_resends = True
    reject_letter = "A: "

    def types(self) -> tuple[str, ...]:
        return cboe_port.REQUEST_TYPES

    def fault_in(self, fields: Fields) -> Notice | None:
        for fault in cboe_port.faults(fields):
            return values.rejection(fault.code, fault.tag, fault.sentence).notice
        venue = self._reports.venue.name
        for (tag, value), venues in _ONLY_ON.items():
            if fields.get(tag) == value and venue not in venues:
                return values.rejection("unsupported", tag, f"{venue} does not take {tag}={value}").notice
        if fields["35"] == "D" and self.arrived_at is not None:
            sent_at = _sending_time(fields)
            skew = max(self.arrived_at - sent_at, sent_at - time.time_ns()) / SECOND
            if skew >= cboe_port.MOST_CLOCK_SKEW_S:
                sentence = f"SendingTime is {skew:.1f} s from UTC; it must be within a second"
                return values.rejection("stale_order", "52", sentence).notice
        return None

    def read_order(self, fields: Fields) -> OrderParams:
        if "200" not in fields:
            sentence = "Cboe's own symbol IDs are not known here: give the root with 200, 205, 201 and 202"
            raise values.rejection("unknown_series", "55", sentence)
        if "110" not in fields:
            return super().read_order(fields)
        without = super().read_order({tag: value for tag, value in fields.items() if tag != "110"})
        # Cboe ignores a minimum quantity on any order but a book-only IOC.
        return super().read_order(fields) if fields.get("59") == "3" and without.routing is None else without

    def read_replace(self, old: OrderParams, fields: Fields) -> OrderParams:
        count = int(echo.read(old.echoed_tags).get("replaces", 0)) + 1
        if count > MOST_REPLACES:
            raise RefusedError(
                "too_many_replaces", f"an order can be replaced {MOST_REPLACES:,} times at most"
            )
        if "40" not in fields and "44" not in fields and old.limit is not None:
            raise values.rejection("missing_field", "44", "Price is required")
        given = {tag: value for tag, value in fields.items() if tag != "110" or old.min_quantity}
        new = super().read_replace(old, given | {"replaces": str(count)})
        if (old.stop is None) != (new.stop is None):
            raise values.rejection("invalid_replace", "40", "a replace cannot make or unmake a stop")
        for name in old.__struct_fields__:
            if name not in _CHANGEABLE and getattr(old, name) != getattr(new, name):
                sentence = f"a replace cannot change the {name.replace('_', ' ')}"
                raise RefusedError("invalid_replace", sentence, name)
        return new

    def mass_cancel(self, request: Request, fields: Fields, text: str) -> None:
        """Symbol (55) is the underlying, and the tags of a series are ignored."""
        given = fields["7700"]
        style = _STYLES.get(given[1:2], Acknowledgement.EACH)
        self._count_identical((given, fields.get("55"), fields.get("115"), fields.get("7699")))
        if given[3:4] == "C":  # there are no complex orders
            if given[2] == "L":
                raise values.rejection("unsupported", "7700", "a lockout cannot be of complex orders alone")
            self._order_entry.cancel_nothing(request, summary=style is not Acknowledgement.EACH)
            return
        named = {tag: value for tag, value in fields.items() if tag in ("35", "55", "115", "7700")}
        command = mass_cancels.read(request, self._defaults.firm, named, text)
        classes = self._sequencer.market.listings.by_root
        roots = tuple(classes[root].name if root in classes else root for root in command.roots)
        self._order_entry.mass_cancel(replace(command, roots=roots, acknowledgement=style))

    def logged_on(self, *, new_day: bool) -> None:
        """The Heartbeat marks the end of what there was to replay."""
        carried = self._overnight_orders() if new_day and self.settings.cboe_port.carried_orders else []
        self._send_in_turns(filter(None, map(self._carried, carried)))
        self._sender.send_admin("0", {})

    def heard(self, events: Sequence[PeriodBegan | StatusChanged]) -> None:
        port, store = self.settings.cboe_port, self._store
        if not store.by_owner.get(self._owner):
            return
        closed = {e.option_class for e in events if type(e) is PeriodBegan and e.period.phase is Phase.CLOSED}
        if closed and port.done_for_day:
            self._send_in_turns(
                self._port_reports.done_for_day(order, store.now)
                for order in self._overnight_orders()
                if order.leaves and store.book_of(order).option_class.name in closed
            )
        on_halt = self._reports.venue.name == "EDGX" if port.cancel_on_halt is None else port.cancel_on_halt
        halts = [e for e in events if type(e) is StatusChanged and e.status is Status.HALTED]
        for market in ("", self._owner) if on_halt else ():
            if series := tuple(each.series for each in halts if each.market == market):
                self._sequencer.submit(CancelAll(self._owner, _HALTED, series=series, market=market))

    @property
    def _port_reports(self) -> PortReports:
        return cast(PortReports, self._reports)

    @cached_property
    def _mass_cancels(self) -> deque[tuple[float, object]]:
        return deque()

    def _count_identical(self, key: object) -> None:
        now, latest = time.monotonic(), self._mass_cancels
        while latest and latest[0][0] <= now - 1:
            latest.popleft()
        if sum(each == key for _, each in latest) >= MOST_IDENTICAL_MASS_CANCELS:
            sentence = f"more than {MOST_IDENTICAL_MASS_CANCELS} identical mass cancels in one second"
            raise RefusedError("rate_limit", sentence)
        latest.append((now, key))

    def _overnight_orders(self) -> list[Order]:
        orders = self._store.by_owner[self._owner].values()
        return [order for order in orders if order.params.time_in_force in OVERNIGHT]

    def _carried(self, order: Order) -> str | None:
        now, size, notional = self._store.now, 0, 0
        today = trading_day(now, self._hours)[0]
        for _, event in self._reports.history.events_around(order.id) if order.filled else ():
            is_ours = type(event) is Report and event.order.id == order.id
            if is_ours and isinstance(event, Report) and trading_day(event.time, self._hours)[0] != today:
                size, notional = event.order.filled, event.order.notional
        size, notional = order.filled - size, order.notional - notional
        average = average_price(notional, size) if size > 0 else "0.00"
        return self._port_reports.carried(order, max(size, 0), average, now) if order.leaves else None

    def _send_in_turns(self, reports: Iterator[str]) -> None:
        some = list(islice(reports, _ORDERS_A_TURN))
        for report in some:
            self._sender.send_with_header("8", report)
        if some:
            asyncio.get_running_loop().call_later(0.001, self._send_in_turns, reports)


def _sending_time(fields: Fields) -> int:
    """One that is given in whole seconds may have been any moment of that second."""
    given = fields["52"]
    try:
        return values.moment(given, "52") + (0 if "." in given else SECOND // 2)
    except RefusedError:
        return 0
