"""Writes a log line for each of the market's events that ops would look for, and counts them all."""

from collections import Counter
from collections.abc import Mapping

from msgspec import Struct
from msgspec.structs import asdict

from gateway.market import events
from gateway.market.book.order_store import Changes
from gateway.market.events import Checked, Event, ExecType, Liquidity, Report, Trade
from gateway.market.prices import format_price
from gateway.market.protections.pipeline import AnyReason
from gateway.market.reasons import PROTECTIONS
from gateway.market.requests import Request
from gateway.market.rules.venues import Venue
from gateway.settings.log import LogSettings
from gateway.telemetry import logs
from gateway.telemetry.order_lines import line_of

_ORDER_LEVELS = {
    ("all", "debug"): ("info", "info"),
    ("all", "info"): ("info", "info"),
    ("notable", "debug"): ("debug", "info"),
    ("notable", "info"): ("", "info"),
}
"""By `log.orders` and `log.level`: the level of a routine report's line, and of a fill's or a reason's."""


class EventLog:
    def __init__(self, venue: Venue, settings: LogSettings) -> None:
        self.reports: dict[str, int] = dict.fromkeys([*ExecType, "rejected"], 0)
        self.protections: Counter[str] = Counter()
        self.rejects: Counter[str] = Counter()
        self.routed: Counter[str] = Counter()
        """Contracts, by venue."""
        self.risk_blocks: Counter[str] = Counter()
        self.trades = self.contracts = 0
        self._venue = venue
        self._settings = settings
        self._lines: list[Struct | dict[str, object]] = []
        self._timestamp = ""

    def __call__(self, changes: Changes) -> None:
        """The lines of one commit are one write, and share a timestamp."""
        if not changes.events:
            return
        reports, venue = self.reports, self._venue
        routine, notable = _ORDER_LEVELS.get((self._settings.orders, self._settings.level), ("", ""))
        self._lines, self._timestamp = lines, timestamp = [], logs.timestamp()
        for event in changes.events:
            if type(event) is Report:
                reports[event.exec_type] += 1
                if (reason := event.reason) is not None:
                    self._count(event, reason)
                if level := routine if reason is None and event.fill is None else notable:
                    lines.append(line_of(event, timestamp, level, venue))
            elif type(event) is Trade:
                self.trades += 1
                self.contracts += event.size
            elif type(event) is not Checked:
                self._other(event)
        if lines:
            logs.write(lines)

    def _count(self, report: Report, reason: AnyReason) -> None:
        fill = report.fill
        if reason.code in PROTECTIONS:
            self.protections[reason.code] += 1
        elif fill is not None and fill.liquidity is Liquidity.ROUTED:
            self.routed[fill.contra] += fill.size

    def _line(self, level: str, name: str, fields: Mapping[str, object], market: str = "") -> None:
        if logs.admits(self._settings, level, name):
            fields = {**fields, "market": market} if market else fields
            self._lines.append({"timestamp": self._timestamp, "level": level, "event": name, **fields})

    def _order_line(self, level: str, name: str, fields: Mapping[str, object]) -> None:
        if self._settings.orders != "none":
            self._line(level, name, fields)

    def _other(self, event: Event) -> None:
        fields: dict[str, object]
        match event:
            case events.Quoted(request=request):
                for entry, notice in event.rejected:
                    asked = Request(request.owner, entry.id, entry.series)
                    self._reject("quote_reject", asked, None, notice)
            case events.Rejected(is_status=False):
                self.reports["rejected"] += 1
                if event.reason.code in PROTECTIONS:
                    self.protections[event.reason.code] += 1
                self._reject("reject", event.request, event.order_id, event.reason)
            case events.CancelRejected(request=request, order=order):
                asked = Request(request.owner, request.id, order.params.series if order else "")
                self._reject("cancel_reject", asked, order.id if order else None, event.reason)
            case events.MassCancelled(request=request, rejection=None):
                fields = {"comp_id": request.owner, "cl_ord_id": request.id, "count": event.count}
                self._order_line("info", "mass_cancel", fields)
            case events.MassCancelled(request=request, rejection=rejection) if rejection is not None:
                self._reject("cancel_reject", request, None, rejection)
            case events.Auctioned():
                fields = {"series": event.series, "price": format_price(event.price), "size": event.volume}
                self._line("info", "auction", fields, event.market)
            case events.StatusChanged():
                fields = {"series": event.series, "status": event.status.value}
                self._line("debug", "series_status", fields, event.market)
            case events.PeriodBegan(period=period):
                fields = {
                    "option_class": event.option_class,
                    "day": period.day.isoformat(),
                    "session": period.session.value,
                    "phase": period.phase.value,
                }
                self._line("info", "trading_period", fields, event.market)
            case events.RiskChanged(scope=scope, reason=reason):
                fields = {**asdict(scope), **reason.described(self._venue)}
                if event.blocked:
                    self.risk_blocks[reason.code] += 1
                    # In a private market, a trip is a step of a certification test.
                    self._line("info" if event.market else "warning", "risk_blocked", fields, event.market)
                else:
                    self._line("info", "risk_unblocked", fields, event.market)
            case events.Operated():
                self._line("info", "operator_action", {"action": event.action, **event.details})

    def _reject(self, name: str, request: Request, order_id: int | None, reason: AnyReason) -> None:
        self.rejects[reason.code] += 1
        ids = {
            "comp_id": request.owner,
            "cl_ord_id": request.id[:100],
            "order_id": order_id and str(order_id),
            "series": request.series or None,
        }
        self._order_line("info", name, ids | reason.described(self._venue))
