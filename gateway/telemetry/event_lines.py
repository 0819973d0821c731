"""Writes a log line for each of the market's events that ops would look for, and counts them all."""

from collections import Counter

import structlog

from gateway.market import events
from gateway.market.book.order_store import Changes
from gateway.market.events import Checked, Event, ExecType, Report
from gateway.market.prices import format_price, optional_price
from gateway.market.protections.pipeline import AnyReason
from gateway.market.reasons import PROTECTIONS
from gateway.market.requests import Request
from gateway.market.rules.venues import Venue

log = structlog.get_logger()

_NAMES = {
    ExecType.NEW: "order_accepted",
    ExecType.FILL: "fill",
    ExecType.CANCELLED: "order_cancelled",
    ExecType.REPLACED: "order_replaced",
    ExecType.RESTATED: "order_restated",
    ExecType.ELECTED: "stop_elected",
    ExecType.STATUS: "order_status",
    ExecType.BUSTED: "fill_busted",
    ExecType.CORRECTED: "fill_corrected",
}


class EventLog:
    def __init__(self, venue: Venue, *, debug: bool) -> None:
        self.reports: dict[str, int] = dict.fromkeys([*ExecType, "rejected"], 0)
        self.protections: Counter[str] = Counter()
        self.rejects: Counter[str] = Counter()
        self.trades = self.contracts = 0
        self._venue = venue
        self._debug = debug

    def __call__(self, changes: Changes) -> None:
        reports = self.reports
        for event in changes.events:
            if type(event) is Report:
                reports[event.exec_type] += 1
                if event.fill is not None or event.reason is not None or self._debug:
                    self._report(event)
            elif type(event) is not Checked:
                self._other(event)

    def _report(self, event: Report) -> None:
        order, reason, fill = event.order, event.reason, event.fill
        params, name = order.params, _NAMES[event.exec_type]
        line: dict[str, object] = {
            "comp_id": params.owner,
            "cl_ord_id": event.cl_ord_id or params.cl_ord_id,
            "order_id": str(order.id),
            "series": params.series,
            "side": params.side.word,
            "exec_id": str(event.exec_id),
            "leaves_qty": order.leaves,
        }
        if fill is not None:
            line.update(price=format_price(fill.price), size=fill.size, trade_id=str(fill.trade_id))
        if reason is not None:
            line.update(reason.described(self._venue))
            if reason.code in PROTECTIONS:
                self.protections[reason.code] += 1
                name, line["exec_type"] = "protection", event.exec_type.value
                line["price"] = optional_price(order.price)
        (log.debug if fill is None and reason is None else log.info)(name, **line)

    def _other(self, event: Event) -> None:
        match event:
            case events.Trade():
                self.trades += 1
                self.contracts += event.size
            case events.Quoted(request=request):
                for entry, notice in event.refused:
                    asked = Request(request.owner, entry.id, entry.series)
                    self._refusal("quote_reject", asked, None, notice)
            case events.Rejected(is_status=False):
                self.reports["rejected"] += 1
                if event.reason.code in PROTECTIONS:
                    self.protections[event.reason.code] += 1
                self._refusal("reject", event.request, event.order_id, event.reason)
            case events.CancelRejected(request=request, order=order):
                asked = Request(request.owner, request.id, order.params.series if order else "")
                self._refusal("cancel_reject", asked, order.id if order else None, event.reason)
            case events.MassCancelled(request=request, refusal=None):
                log.info("mass_cancel", comp_id=request.owner, cl_ord_id=request.id, count=event.count)
            case events.MassCancelled(request=request, refusal=refusal) if refusal is not None:
                self._refusal("cancel_reject", request, None, refusal)
            case events.Auctioned():
                log.info("auction", series=event.series, price=format_price(event.price), size=event.volume)
            case events.StatusChanged():
                log.debug("series_status", series=event.series, status=event.status.value)
            case events.PeriodBegan(period=period):
                log.info(
                    "trading_period",
                    option_class=event.option_class,
                    day=period.day.isoformat(),
                    session=period.session.value,
                    phase=period.phase.value,
                )
            case events.Operated():
                log.info("operator_action", action=event.action, **event.details)

    def _refusal(self, name: str, request: Request, order_id: int | None, reason: AnyReason) -> None:
        self.rejects[reason.code] += 1
        log.info(
            name,
            comp_id=request.owner,
            cl_ord_id=request.id[:100],
            order_id=order_id and str(order_id),
            series=request.series or None,
            **reason.described(self._venue),
        )
