"""An order's parameters and reports, in words."""

from gateway.market.events import Liquidity, Report
from gateway.market.orders import IN_HAND, Order, OrderParams, Routing, SelfTrade
from gateway.market.prices import Price, format_price, optional_price

_LIQUIDITY = {
    Liquidity.ADDED: "as the resting order",
    Liquidity.REMOVED: "against a resting order",
    Liquidity.OPENING: "in the opening auction",
    Liquidity.ROUTED: "on another exchange",
}
_ROUTING = {
    Routing.ROUTE: "routable",
    Routing.AGGRESSIVE: "routable again if crossed",
    Routing.SUPER_AGGRESSIVE: "routable again if locked or crossed",
}
_SELF_TRADE = {
    SelfTrade.CANCEL_NEWEST: "cancels the newest",
    SelfTrade.CANCEL_OLDEST: "cancels the oldest",
    SelfTrade.CANCEL_BOTH: "cancels both",
    SelfTrade.CANCEL_SMALLEST: "cancels the smallest",
    SelfTrade.DECREMENT: "decrements",
    SelfTrade.DECREMENT_LEAVES: "decrements LeavesQty",
}


def describe_terms(params: OrderParams) -> str:
    """Such as `buy 5 at 3.33, stop 2.30, day`."""
    price = "market" if params.limit is None else format_price(params.limit)
    varied = f" give or take {params.display_range}" if params.display_range else ""
    parts = [
        f"{params.side.word} {params.quantity} at {price}",
        params.stop is not None and f"stop {format_price(params.stop)}",
        "quote" if params.is_quote else params.time_in_force.value.replace("_", " "),
        params.iso and "ISO",
        params.post_only and "post-only",
        params.all_or_none and "all-or-none",
        params.min_quantity and f"at least {params.min_quantity}",
        params.max_floor and f"displays {params.max_floor}{varied}",
        f"directed to {params.route_to}" if params.route_to else params.routing and _ROUTING[params.routing],
        params.adjust_once and "price adjust",
        params.cancel_back and "cancel back",
        params.self_trade and f"a self-trade {_SELF_TRADE[params.self_trade]}",
    ]
    return ", ".join(str(part) for part in parts if part)


def resting(order: Order, price: Price | None) -> str:
    at, params = f"at {optional_price(price)}", order.params
    if params.all_or_none:
        return f"Resting {order.leaves} outside the BBO {at}"
    if order.reserve:
        return f"Displayed {order.leaves - order.reserve}, with {order.reserve} in reserve, {at}"
    if 0 < params.max_floor < order.leaves and order.state is IN_HAND:
        about = "about " if params.display_range else ""
        return f"Displayed {about}{params.max_floor} of {order.leaves} {at}"
    return f"Displayed {order.leaves} {at}"


def headline(kind: str, event: Report) -> str:
    order, fill = event.order, event.fill
    if kind == "fill" and fill is not None:
        left = order.leaves or "none"
        return f"Filled {fill.size} at {format_price(fill.price)} {_LIQUIDITY[fill.liquidity]}; {left} left"
    if kind == "accepted":
        return f"Accepted {describe_terms(order.params)}"
    if kind == "replaced":
        priority = "loses" if order.state is IN_HAND else "keeps"
        params = describe_terms(order.params)
        return f"Replaced by {order.params.cl_ord_id}, which {priority} priority ({params})"
    if kind == "displayed":
        return resting(order, order.price)
    if kind == "reloaded":
        return f"Reloaded at {optional_price(order.price)}, with a new time priority"
    if kind == "decremented":
        return f"Decremented to {order.leaves} open of {order.params.quantity}"
    if kind == "cancelled" and event.reason is None:
        return "Cancelled at its owner's request"
    return kind.capitalize()
