"""Orders and execution reports, as their owner sees them."""

from gateway.market.events import Liquidity, Rejected, Report
from gateway.market.orders import Order, OrderParams
from gateway.market.prices import average_price, format_price, optional_price
from gateway.market.rules.venues import Venue
from gateway.market.times import format_time
from gateway.views import Json


def _params(params: OrderParams) -> Json:
    return {
        "comp_id": params.owner,
        "cl_ord_id": params.cl_ord_id,
        "series": params.series,
        "side": params.side.word,
        "order_type": "quote" if params.is_quote else params.type,
        "time_in_force": params.time_in_force,
        "capacity": params.capacity,
        "quantity": params.quantity,
        "price": optional_price(params.limit),
        "stop_price": optional_price(params.stop),
        "routing": params.routing,
        "max_floor": params.max_floor or None,
        "all_or_none": params.all_or_none,
    }


def order(shown: Order) -> Json:
    return {
        "order_id": str(shown.id),
        **_params(shown.params),
        "status": shown.status,
        "displayed_price": None if shown.params.all_or_none else optional_price(shown.price),
        "cum_qty": shown.filled,
        "leaves_qty": shown.leaves,
        "avg_price": average_price(shown.notional, shown.filled) if shown.filled else None,
    }


_NO_PARAMS = dict.fromkeys(
    (
        "side", "order_type", "time_in_force", "capacity", "quantity", "price", "stop_price",
        "routing", "max_floor", "all_or_none",
    )
)  # fmt: skip
_NO_FILL = dict.fromkeys(("trade_id", "last_price", "last_qty", "liquidity", "exec_ref_id", "routed_to"))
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
            **(_NO_PARAMS if event.params is None else _params(event.params)),
            "status": "rejected",
            "displayed_price": None,
            "cum_qty": 0,
            "leaves_qty": 0,
            "avg_price": None,
            **(order(event.live) if event.live else {}),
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
            "routed_to": fill.contra if fill.liquidity is Liquidity.ROUTED else None,
        }
    return {
        **head,
        "exec_type": event.exec_type,
        **order(event.order),
        "cl_ord_id": event.cl_ord_id or event.order.params.cl_ord_id,
        "orig_cl_ord_id": event.orig_cl_ord_id,
        **filled,
        **reason,
    }
