"""One step of a story as JSON, from the event behind it."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from gateway.explain.chart import Json
from gateway.explain.phrases import headline, resting
from gateway.explain.stages import decisions
from gateway.market.events import Auctioned, Checked, Report
from gateway.market.orders import Order, OrderParams
from gateway.market.prices import format_fine, format_price, optional_price
from gateway.market.protections.drill_through import DrillThrough
from gateway.market.protections.wide_market import WideMarket
from gateway.market.reasons import Reason
from gateway.market.rules.venues import Venue
from gateway.market.sides import BUY

_OCCASIONS = {
    "arrival": "Arrived",
    "election": "Checked on election",
    "replace": "A replace was checked",
    "opening": "Left the queuing book",
}


def with_reason(text: str, venue: Venue, reason: Reason | None) -> Json:
    if reason is None:
        return {"text": text}
    return reason.described(venue) | {"text": f"{text}: {reason.sentence()}"} | _landmarks([reason])


def iteration(venue: Venue, event: Checked) -> Json:
    return with_reason("Moved on", venue, event.checks[0]) | _market(event)


def checked(
    venue: Venue,
    event: Checked,
    order: Order | None,
    *,
    occasion: str,
    params: OrderParams | None,
    rejection: Reason | None,
) -> Json:
    sale = "no last sale" if event.last_sale is None else f"last sale {format_price(event.last_sale)}"
    side = params.side if params else order.params.side if order else BUY
    elected = bool(order and order.elected)
    return {
        "text": f"{_OCCASIONS[occasion]}: NBBO {event.nbbo}, {sale}",
        "occasion": occasion,
        "stages": decisions(
            venue, event, side, params, elected=elected, was_queued=occasion == "opening", rejection=rejection
        ),
        **_landmarks(event.checks),
        **_market(event),
    }


def auction(event: Auctioned) -> Json:
    low, high = map(format_fine, event.collar)
    price = format_price(event.price)
    return {
        "text": f"Opening auction: composite {event.composite}, collar {low} to {high};"
        f" {event.volume} trade at {price}",
        "numbers": {
            "composite": event.composite.numbers(),
            "collar": {"low": low, "high": high},
            "price": price,
            "volume": event.volume,
        },
    }


def report(venue: Venue, event: Report, kind: str, checks: Sequence[Reason]) -> Json:
    """`checks` are the latest that were told, which the report need not spell out again."""
    order, reason, text = event.order, event.reason, headline(kind, event)
    step = with_reason(text, venue, reason)
    if isinstance(reason, DrillThrough):
        reason = replace(reason, displayed=None)
    if order.leaves and reason in checks:
        step["text"] = text
    step |= {"exec_id": str(event.exec_id), "cum_qty": order.filled, "leaves_qty": order.leaves}
    if (fill := event.fill) is not None:
        step["fill"] = {
            "price": format_price(fill.price),
            "size": fill.size,
            "liquidity": fill.liquidity.value,
            "trade_id": str(fill.trade_id),
        }
    return step | {"displayed_price": optional_price(order.price)}


def at_its_limit(order: Order) -> Json:
    return {
        "text": f"{resting(order, order.reported)}, its limit",
        "displayed_price": optional_price(order.reported),
        "cum_qty": order.filled,
        "leaves_qty": order.leaves,
    }


def _market(event: Checked) -> Json:
    return {"nbbo": event.nbbo.numbers(), "last_sale": optional_price(event.last_sale)}


def _landmarks(reasons: Iterable[Reason]) -> Json:
    """What a chart of the order marks."""
    marks: Json = {}
    for reason in reasons:
        if isinstance(reason, WideMarket | DrillThrough):
            numbers = reason.numbers()
            marks |= {key: numbers[key] for key in ("nbbo", "benchmark", "iteration") if key in numbers}
    return marks
