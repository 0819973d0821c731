"""An order's story, from the journal's events: the market that it found, each decision, and each fill.

Nothing is decided again. A stage that left no decision in the journal is shown as skipped, with
the cause that the order's parameters and the other stages give.
"""

from collections.abc import Callable, Iterable
from functools import partial

from gateway.explain import steps
from gateway.explain.chart import Json
from gateway.explain.excerpt import Excerpt, Step
from gateway.explain.phrases import describe_terms
from gateway.explain.stages import waits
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
from gateway.market.prices import average_price, optional_price
from gateway.market.protections.drill_through import Basis, DrillThrough
from gateway.market.protections.pipeline import AnyReason
from gateway.market.reasons import Reason
from gateway.market.rules.venues import Venue
from gateway.market.times import Time

_Own = Report | Rejected | CancelRejected | Checked
_OfSeries = Auctioned | StatusChanged

_KINDS = {each: each.value for each in ExecType} | {ExecType.NEW: "accepted", ExecType.RESTATED: "displayed"}
_ITERATIONS = (Basis.PERIOD, Basis.FOLLOW)
_TAKING = (Liquidity.REMOVED, Liquidity.ROUTED)
_ONLY_IN_HAND = ("away_market", "post_only", "no_liquidity", "put_strike", "max_notional")
_ALSO_WHILE_RESTING = ("self_trade", "risk_limit")
"""With the line above, the causes for which the market cancels an order as it works it."""
_MOST_CL_ORD_IDS = 1_000


def story(events: Iterable[tuple[Venue, Event]], order_id: int, stored: Order | None = None) -> Json:
    teller = Teller(order_id)
    for venue, event in events:
        teller.hear(venue, event)
    return teller.finish(stored)


class Teller:
    def __init__(self, order_id: int, from_step: int | None = None) -> None:
        self._order_id = order_id
        self._excerpt = Excerpt(from_step)
        self._latest: Step | None = None
        """Held back, since the next step may take its place."""
        self._unexplained: tuple[Venue, Checked] | None = None
        """The event that follows a check shows what it was for."""
        self._order: Order | None = None
        self._rejected: Rejected | None = None
        self._cl_ord_ids: dict[str, None] = {}
        self._auction: Auctioned | None = None
        self._checks: list[AnyReason] = []
        self._is_displayed = False
        self._stamp: int | None = None
        """The order's time priority, if known. Coming to rest changes it."""
        self._working_since: Time | None = None
        """Set while the order is in hand: no report tells of its coming to rest at its own price."""

    def hear(self, venue: Venue, event: Event) -> None:
        """Events come in order, and may include other orders'."""
        if isinstance(event, _OfSeries):
            self._explain_check(event)
            self._hear_series(event)
        elif isinstance(event, _Own) and _order_id(event) == self._order_id:
            self._explain_check(event)
            self._hear_own(venue, event)

    def finish(self, stored: Order | None) -> Json:
        """`stored` stands in if the order's own events were pruned."""
        self._explain_check(None)
        self._rest()
        if self._latest is not None:
            self._excerpt.add(self._latest)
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
            **self._excerpt.told(),
        }

    def _add(self, time: Time, kind: str, words: Callable[[], Json]) -> None:
        if self._latest is not None:
            self._excerpt.add(self._latest)
        self._latest = Step(time, kind, words)

    def _follows(self, kind: str) -> bool:
        return self._latest is not None and self._latest.kind == kind

    def _hear_own(self, venue: Venue, event: _Own) -> None:
        if not self._continues(event):
            self._rest()
        if isinstance(event, Checked):
            self._checks = event.checks
            first = event.checks[0] if event.checks else None
            if isinstance(first, DrillThrough) and first.basis in _ITERATIONS:
                self._add(event.time, "iteration", partial(steps.iteration, venue, event))
            else:
                self._unexplained = venue, event
        elif isinstance(event, Report):
            if event.exec_type is not ExecType.STATUS:
                self._report(venue, event)
        elif isinstance(event, Rejected):
            self._rejected, self._working_since = event, None
            self._note(event.request.id)
            self._add(event.time, "rejected", partial(steps.with_reason, "Rejected", venue, event.reason))
        else:
            request = "replace" if event.is_replace else "cancel"
            text = f"The {request} {event.request.id} was rejected"
            self._add(
                event.time, f"{request}_rejected", partial(steps.with_reason, text, venue, event.reason)
            )

    def _hear_series(self, event: _OfSeries) -> None:
        order = self._order
        if order is None or (event.series, event.market) != (order.params.series, order.params.market):
            return
        if isinstance(event, Auctioned):
            self._auction = event
        elif event.status is not Status.OPEN:
            self._rest()
            if self._is_displayed:
                self._is_displayed = False
                text = f"No longer displayed: the series is {event.status}"
                self._add(event.time, "queued", lambda: {"text": text, "displayed_price": None})

    def _explain_check(self, following: Event | None) -> None:
        if self._unexplained is None:
            return
        (venue, event), self._unexplained = self._unexplained, None
        occasion, params, rejection = self._occasion(event, following)
        words = partial(
            steps.checked, venue, event, self._order, occasion=occasion, params=params, rejection=rejection
        )
        self._add(event.time, "judged", words)
        if rejection is None and not waits(event):
            self._working_since = event.time

    def _occasion(
        self, event: Checked, following: Event | None
    ) -> tuple[str, OrderParams | None, Reason | None]:
        """Why the order was checked, with what parameters, and the reason if it was rejected."""
        if isinstance(following, Rejected):
            return "arrival", following.params, following.reason
        if isinstance(following, CancelRejected) and following.reason in event.checks:
            return "replace", None, following.reason
        rejection = None
        if isinstance(following, Report):
            if following.exec_type is ExecType.NEW:
                return "arrival", following.order.params, None
            if following.exec_type is ExecType.REPLACED and following.order.state is IN_HAND:
                return "replace", following.order.params, None
            if following.exec_type is ExecType.CANCELLED and following.reason in event.checks:
                rejection = following.reason
        occasion = "election" if self._follows("elected") else "opening"
        return occasion, self._order.params if self._order else None, rejection

    def _report(self, venue: Venue, event: Report) -> None:
        if self._auction is not None and event.fill and event.fill.liquidity is Liquidity.OPENING:
            self._add(self._auction.time, "auction", partial(steps.auction, self._auction))
            self._auction = None
        order = self._order = event.order
        self._stamp, self._is_displayed = order.stamp, order.price is not None
        self._note(order.params.cl_ord_id)
        if event.cl_ord_id is not None:
            self._note(event.cl_ord_id)
        kind = _KINDS[event.exec_type]
        if kind == "displayed" and order.price is None:
            kind = "queued"
            if self._follows(kind):
                self._latest = None  # the report says more than the series' status did
        self._add(event.time, kind, partial(steps.report, venue, event, kind, self._checks))
        if kind == "displayed" or not order.leaves:
            self._working_since = None

    def _note(self, cl_ord_id: str) -> None:
        self._cl_ord_ids[cl_ord_id] = None
        if len(self._cl_ord_ids) > _MOST_CL_ORD_IDS:
            del self._cl_ord_ids[next(iter(self._cl_ord_ids))]

    def _continues(self, event: _Own) -> bool:
        """Whether the event can be part of working an order that was just checked."""
        if not isinstance(event, Report) or event.time != self._working_since:
            return False
        order, kind = event.order, event.exec_type
        if kind is ExecType.FILL:
            return event.fill is not None and event.fill.liquidity in _TAKING
        if kind is ExecType.CANCELLED:
            code = event.reason and event.reason.code
            if code in _ALSO_WHILE_RESTING:
                return self._stamp in (None, order.stamp)
            return order.params.time_in_force in IMMEDIATE or code in _ONLY_IN_HAND
        if kind is ExecType.RESTATED:
            return order.price is not None
        return kind in (ExecType.NEW, ExecType.REPLACED, ExecType.DECREMENTED) and order.state is IN_HAND

    def _rest(self) -> None:
        since, order, self._working_since = self._working_since, self._order, None
        if since is not None and order is not None and order.reported is not None:
            self._stamp, self._is_displayed = None, True
            self._add(since, "displayed", partial(steps.at_its_limit, order))


def _order_id(event: _Own) -> int | None:
    if isinstance(event, Checked | Rejected):
        return event.order_id
    return None if event.order is None else event.order.id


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
