"""An order's story, from the journal's events: what it met, what was decided and why, and each fill.

Nothing is decided again. A stage that left no decision in the journal is shown as skipped, with
the cause that the order's parameters and the other stages give.
"""

from collections.abc import Iterable

from msgspec.structs import replace

from gateway.explain.chart import Json, chart
from gateway.explain.phrases import describe_terms, headline
from gateway.explain.stages import decisions, waits
from gateway.market.events import (
    Auctioned,
    CancelRejected,
    Checked,
    Event,
    ExecType,
    Liquidity,
    Rejected,
    Report,
    Status,
    StatusChanged,
)
from gateway.market.orders import IMMEDIATE, IN_HAND, Order, OrderParams
from gateway.market.prices import average_price, format_fine, format_price, optional_price
from gateway.market.protections.drill_through import Basis, DrillThrough
from gateway.market.protections.pipeline import AnyReason
from gateway.market.protections.wide_market import WideMarket
from gateway.market.reasons import Reason
from gateway.market.rules.venues import Venue
from gateway.market.sides import BUY
from gateway.market.times import Time, format_time

_Own = Report | Rejected | CancelRejected | Checked

_KINDS = {ExecType.NEW: "accepted", ExecType.RESTATED: "displayed"}
_OCCASIONS = {
    "arrival": "Arrived",
    "election": "Judged on election",
    "replace": "A replace was judged",
    "opening": "Left the queuing book",
}


def story(events: Iterable[tuple[Venue, Event]], order_id: int, stored: Order | None = None) -> Json:
    """`events` are in order, and may include other orders'. `stored` stands in if its own were pruned."""
    teller = _Teller(order_id)
    heard = [
        (venue, event)
        for venue, event in events
        if isinstance(event, Auctioned | StatusChanged)
        or (isinstance(event, _Own) and _order_id(event) == order_id)
    ]
    for index, (venue, event) in enumerate(heard):
        if isinstance(event, Auctioned | StatusChanged):
            teller.hear_series(event)
        elif isinstance(event, _Own):
            teller.hear(venue, event, heard[index + 1][1] if index + 1 < len(heard) else None)
    return teller.finish(stored)


def _order_id(event: _Own) -> int | None:
    if isinstance(event, Checked | Rejected):
        return event.order_id
    return None if event.order is None else event.order.id


class _Teller:
    def __init__(self, order_id: int) -> None:
        self._order_id = order_id
        self._steps: list[Json] = []
        self._order: Order | None = None
        self._rejected: Rejected | None = None
        self._cl_ord_ids: dict[str, None] = {}
        self._auction: Auctioned | None = None
        self._checks: list[AnyReason] = []
        """Those of the latest judgement, which a report that follows need not spell out again."""
        self._stamp: int | None = None
        """The order's time priority, if known. Coming to rest changes it."""
        self._working_since: Time | None = None
        """Set while the order is in hand: no report tells of its coming to rest at its own price."""

    def hear(self, venue: Venue, event: _Own, following: Event | None) -> None:
        if not self._continues(event):
            self._rest()
        if isinstance(event, Checked):
            self._judged(venue, event, following)
        elif isinstance(event, Report):
            if event.fill and event.fill.liquidity is Liquidity.OPENING:
                self._auctioned()
            self._report(venue, event)
        elif isinstance(event, Rejected):
            self._rejected, self._working_since = event, None
            self._cl_ord_ids[event.request.id] = None
            self._add(event.time, "rejected", "Rejected", venue, event.reason)
        else:
            request = "replace" if event.is_replace else "cancel"
            text = f"The {request} {event.request.id} was refused"
            self._add(event.time, f"{request}_rejected", text, venue, event.reason)

    def hear_series(self, event: Auctioned | StatusChanged) -> None:
        if self._order is None or event.series != self._order.params.series:
            return
        if isinstance(event, Auctioned):
            self._auction = event
        elif event.status is not Status.OPEN:
            self._rest()
            shown = (step["displayed_price"] for step in reversed(self._steps) if "displayed_price" in step)
            if next(shown, None):
                step = self._add(event.time, "queued", f"No longer displayed: the series is {event.status}")
                step["displayed_price"] = None

    def finish(self, stored: Order | None) -> Json:
        self._rest()
        order, rejected = self._order or stored, self._rejected
        params = order.params if order else rejected and rejected.params
        request = rejected and rejected.request
        return {
            "order_id": str(self._order_id),
            "comp_id": params.owner if params else request and request.owner,
            "cl_ord_id": params.cl_ord_id if params else request and request.id,
            "cl_ord_ids": list(self._cl_ord_ids),
            "series": params.series if params else request and request.series,
            "terms": _params(params) if params else None,
            "status": order.status if order else "rejected" if rejected else "unknown",
            "cum_qty": order.filled if order else 0,
            "leaves_qty": order.leaves if order else 0,
            "avg_price": average_price(order.notional, order.filled) if order and order.filled else None,
            "steps": self._steps,
            "chart": chart(self._steps),
        }

    def _add(
        self, time: Time, kind: str, text: str, venue: Venue | None = None, reason: Reason | None = None
    ) -> Json:
        step: Json = {"time": format_time(time), "kind": kind, "text": text}
        if venue is not None and reason is not None:
            step |= reason.described(venue)
            step["text"] = f"{text}: {reason.sentence()}"
            step |= _landmarks([reason])
        self._steps.append(step)
        return step

    def _judged(self, venue: Venue, event: Checked, following: Event | None) -> None:
        self._checks = event.checks
        first = event.checks[0] if event.checks else None
        if isinstance(first, DrillThrough) and first.basis in (Basis.PERIOD, Basis.FOLLOW):
            step = self._add(event.time, "iteration", "Moved on", venue, first)
        else:
            occasion, params, refused = self._occasion(event, following)
            sale = optional_price(event.last_sale)
            met = f"NBBO {event.nbbo}, " + (f"last sale {sale}" if sale else "no last sale")
            step = self._add(event.time, "judged", f"{_OCCASIONS[occasion]}: {met}")
            order = self._order
            side = params.side if params else order.params.side if order else BUY
            elected = bool(order and order.elected)
            stages = decisions(venue, event, side, params, elected=elected, refusal=refused)
            step |= {"occasion": occasion, "stages": stages, **_landmarks(event.checks)}
            if refused is None and not waits(event):
                self._working_since = event.time
        step |= {"nbbo": event.nbbo.numbers(), "last_sale": optional_price(event.last_sale)}

    def _occasion(
        self, event: Checked, following: Event | None
    ) -> tuple[str, OrderParams | None, Reason | None]:
        """Why the order was judged, on what parameters, and the refusal if there was one."""
        if isinstance(following, Rejected):
            return "arrival", following.params, following.reason
        if isinstance(following, CancelRejected) and following.reason in event.checks:
            return "replace", None, following.reason
        refusal = None
        if isinstance(following, Report):
            if following.exec_type is ExecType.NEW:
                return "arrival", following.order.params, None
            if following.exec_type is ExecType.REPLACED and following.order.state is IN_HAND:
                return "replace", following.order.params, None
            if following.exec_type is ExecType.CANCELLED and following.reason in event.checks:
                refusal = following.reason
        elected = self._steps and self._steps[-1]["kind"] == "elected"
        return "election" if elected else "opening", self._order.params if self._order else None, refusal

    def _auctioned(self) -> None:
        event, self._auction = self._auction, None
        if event is not None:
            low, high = map(format_fine, event.collar)
            price = format_price(event.price)
            text = (
                f"Opening auction: composite {event.composite}, collar {low} to {high};"
                f" {event.volume} trade at {price}"
            )
            self._add(event.time, "auction", text)["numbers"] = {
                "composite": event.composite.numbers(),
                "collar": {"low": low, "high": high},
                "price": price,
                "volume": event.volume,
            }

    def _report(self, venue: Venue, event: Report) -> None:
        if event.exec_type is ExecType.STATUS:
            return
        order = self._order = event.order
        self._stamp = order.stamp
        self._cl_ord_ids[order.params.cl_ord_id] = None
        if event.cl_ord_id is not None:
            self._cl_ord_ids[event.cl_ord_id] = None
        kind = _KINDS.get(event.exec_type, event.exec_type.value)
        if kind == "displayed" and order.price is None:
            kind = "queued"
            if self._steps and self._steps[-1]["kind"] == kind:
                self._steps.pop()  # the report says more than the series' status did
        step = self._add(event.time, kind, headline(kind, event), venue, event.reason)
        if order.leaves and self._repeats(event.reason):
            step["text"] = headline(kind, event)
        step |= {"exec_id": str(event.exec_id), "cum_qty": order.filled, "leaves_qty": order.leaves}
        if event.fill is not None:
            fill = event.fill
            step["fill"] = {
                "price": format_price(fill.price),
                "size": fill.size,
                "liquidity": fill.liquidity.value,
                "trade_id": str(fill.trade_id),
            }
        step["displayed_price"] = optional_price(order.price)
        if kind == "displayed" or not order.leaves:
            self._working_since = None

    def _repeats(self, reason: AnyReason | None) -> bool:
        if isinstance(reason, DrillThrough):
            reason = replace(reason, displayed=None)
        return reason in self._checks

    def _continues(self, event: _Own) -> bool:
        """Whether the event can be part of working an order that was just judged."""
        if not isinstance(event, Report) or event.time != self._working_since:
            return False
        order, kind = event.order, event.exec_type
        if kind is ExecType.FILL:
            return event.fill is not None and event.fill.liquidity is Liquidity.REMOVED
        if kind is ExecType.CANCELLED:
            code = event.reason and event.reason.code
            if code == "self_trade":
                return self._stamp in (None, order.stamp)
            return order.params.time_in_force in IMMEDIATE or code in ("away_market", "post_only")
        if kind is ExecType.RESTATED:
            return order.price is not None
        return kind in (ExecType.NEW, ExecType.REPLACED) and order.state is IN_HAND

    def _rest(self) -> None:
        since, order, self._working_since = self._working_since, self._order, None
        if since is not None and order is not None and order.reported is not None:
            price, self._stamp = format_price(order.reported), None
            step = self._add(since, "displayed", f"Displayed {order.leaves} at {price}, its limit")
            step |= {"displayed_price": price, "cum_qty": order.filled, "leaves_qty": order.leaves}


def _landmarks(reasons: Iterable[Reason]) -> Json:
    """What a chart of the order marks."""
    marks: Json = {}
    for reason in reasons:
        if isinstance(reason, WideMarket | DrillThrough):
            numbers = reason.numbers()
            marks |= {key: numbers[key] for key in ("nbbo", "benchmark", "iteration") if key in numbers}
    return marks


def _params(params: OrderParams) -> Json:
    return {
        "side": params.side.word,
        "type": params.type.value,
        "quantity": params.quantity,
        "limit": optional_price(params.limit),
        "stop": optional_price(params.stop),
        "time_in_force": params.time_in_force.value,
        "capacity": params.capacity,
        "text": describe_terms(params),
    }
