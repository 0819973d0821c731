"""The lines of an order's life. They are structs, since there is at least one for each order."""

from msgspec import Struct, to_builtins

from gateway.market.events import ExecType, Liquidity, Report
from gateway.market.prices import format_price, optional_price
from gateway.market.reasons import PROTECTIONS
from gateway.market.rules.venues import Venue

_ROUTED = Liquidity.ROUTED
NAMES = {
    ExecType.NEW: "order_accepted",
    ExecType.FILL: "fill",
    ExecType.CANCELLED: "order_cancelled",
    ExecType.REPLACED: "order_replaced",
    ExecType.RESTATED: "order_restated",
    ExecType.ELECTED: "stop_elected",
    ExecType.STATUS: "order_status",
    ExecType.BUSTED: "fill_busted",
    ExecType.CORRECTED: "fill_corrected",
    ExecType.RELOADED: "order_reloaded",
    ExecType.DECREMENTED: "order_decremented",
}


class _Line(Struct, gc=False, omit_defaults=True):
    timestamp: str
    level: str
    event: str
    comp_id: str
    cl_ord_id: str
    order_id: str
    series: str
    side: str
    exec_id: str
    leaves_qty: int
    cum_qty: int
    orig_cl_ord_id: str | None = None
    order_type: str | None = None
    time_in_force: str | None = None
    quantity: int | None = None
    price: str | None = None
    stop_price: str | None = None
    size: int | None = None
    trade_id: str | None = None
    liquidity: str | None = None
    routed_to: str | None = None
    market: str | None = None


def line_of(report: Report, timestamp: str, level: str, venue: Venue) -> Struct | dict[str, object]:
    order, fill, reason = report.order, report.fill, report.reason
    params = order.params
    line = _Line(  # by position, which takes half the time
        timestamp,
        level,
        NAMES[report.exec_type],
        params.owner,
        report.cl_ord_id or params.cl_ord_id,
        f"{order.id}",
        params.series,
        "buy" if params.side > 0 else "sell",
        f"{report.exec_id}",
        order.leaves,
        order.filled,
        report.orig_cl_ord_id,
    )
    if params.market:
        line.market = params.market
    if fill is not None:
        line.price, line.size = format_price(fill.price), fill.size
        line.trade_id, line.liquidity = f"{fill.trade_id}", fill.liquidity
        if fill.liquidity is _ROUTED:
            line.routed_to = fill.contra
    else:
        line.order_type, line.time_in_force, line.quantity = (
            params.type,
            params.time_in_force,
            params.quantity,
        )
        line.price, line.stop_price = optional_price(params.limit), optional_price(params.stop)
    if reason is None:
        return line
    explained: dict[str, object] = to_builtins(line) | reason.described(venue)
    if reason.code in PROTECTIONS:
        explained.update(
            event="protection", exec_type=report.exec_type.value, price=optional_price(order.price)
        )
    return explained
