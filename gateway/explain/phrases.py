"""An order's parameters and reports, in words."""

from gateway.market.events import Liquidity, Report
from gateway.market.orders import IN_HAND, OrderParams
from gateway.market.prices import format_price, optional_price

_LIQUIDITY = {
    Liquidity.ADDED: "as the resting order",
    Liquidity.REMOVED: "against a resting order",
    Liquidity.OPENING: "in the opening auction",
}


def describe_terms(params: OrderParams) -> str:
    """Such as `buy 5 at 3.33, stop 2.30, day`."""
    price = "market" if params.limit is None else format_price(params.limit)
    parts = [f"{params.side.word} {params.quantity} at {price}"]
    if params.stop is not None:
        parts.append(f"stop {format_price(params.stop)}")
    parts.append("quote" if params.is_quote else params.time_in_force.value.replace("_", " "))
    parts += [name for name, marked in (("ISO", params.iso), ("post-only", params.post_only)) if marked]
    return ", ".join(parts)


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
        return f"Displayed {order.leaves} at {optional_price(order.price)}"
    if kind == "cancelled" and event.reason is None:
        return "Cancelled at its owner's request"
    return kind.capitalize()
