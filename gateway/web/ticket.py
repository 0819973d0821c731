"""Routes that play the other side: an order of the house's or of a session's, and a fill of a given order."""

from typing import Annotated, Literal

from fastapi import APIRouter
from msgspec.structs import replace
from pydantic import Field

from gateway.core.away_feed import JsonPrice, symbol_of
from gateway.market.book.order_store import request_of
from gateway.market.commands import FillOrder, HouseOrder
from gateway.market.events import Rejected
from gateway.market.orders import OrderParams, TimeInForce
from gateway.market.prices import optional_price
from gateway.market.reasons import RefusedError
from gateway.market.sides import Side
from gateway.service.wiring import Service
from gateway.settings.document import Section, Whole
from gateway.views import Json
from gateway.web.access import Calling, check_not_testing, check_sale
from gateway.web.orders import TICKET_OWNER, Id, find_order, row

Quantity = Annotated[Whole, Field(ge=1, le=999_999_999)]


class Ticket(Section):
    series: str
    side: Literal["buy", "sell"]
    quantity: Quantity
    price: JsonPrice | None = None
    """Left out for a market order."""
    stop_price: JsonPrice | None = None
    time_in_force: Literal["day", "gtc", "ioc", "fok", "at_open", "at_close"] = "day"
    capacity: Literal["C", "F", "M", "U", "N", "B", "J", "L"] = "F"
    comp_id: str | None = None
    """The session whose order it is. Left out, it is the house's."""
    cl_ord_id: Annotated[str, Field(pattern=r"^[!-~]{1,64}$")] | None = None


class Fill(Section):
    quantity: Quantity | None = None
    """Left out, all that is open."""
    price: JsonPrice | None = None
    """Left out, the order's displayed price, or else its limit."""


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api/orders", tags=["orders and trades"])
    store, order_entry, operator = service.market.store, service.order_entry, service.operator

    def enter_for_session(params: OrderParams) -> None:
        settings = operator.session(params.owner).settings
        if settings.role == "drop_copy":
            raise RefusedError("drop_copy", f"{params.owner} is a drop copy, which has no orders")
        check_not_testing(service, params.owner)
        if duplicate := order_entry.duplicate(params.owner, params.cl_ord_id):
            raise RefusedError(duplicate.name, duplicate.message)
        order_entry.enter(replace(params, firm=settings.firm or ""), settings)
        for event in store.changes.events:
            if isinstance(event, Rejected) and event.request == request_of(params):
                raise RefusedError(
                    event.reason.code, event.reason.text(service.market.venue).partition(": ")[2]
                )

    @router.post("")
    async def enter_order(caller: Calling, body: Ticket) -> Json:
        """Enter an order as the house or, with `comp_id`, as a session, which then gets its reports.

        It is subject to the protections, and to that session's limits. A reject is an error with its reason.
        """
        if body.comp_id is None:
            caller.check_operator("an order of the house's")
        else:
            caller.check_session(body.comp_id)
        service.sequencer.begin()
        params = OrderParams(
            owner=TICKET_OWNER if body.comp_id is None else operator.session(body.comp_id).settings.comp_id,
            cl_ord_id=body.cl_ord_id or f"ticket-{store.counters.order_id + 1}",
            series=symbol_of(body.series),
            side=Side[body.side.upper()],
            quantity=body.quantity,
            limit=body.price,
            stop=body.stop_price,
            time_in_force=TimeInForce(body.time_in_force),
            capacity=body.capacity,
        )
        if body.comp_id is None:
            service.sequencer.apply(HouseOrder(params))
        else:
            enter_for_session(params)
        order = next(
            each for each in store.changes.orders.values() if request_of(each.params) == request_of(params)
        )
        operator.execute("enter_order", [], order_id=order.id, comp_id=body.comp_id, series=params.series)
        await service.sequencer.settled()
        return row(order)

    @router.post("/{order_id}/fill")
    async def fill_order(caller: Calling, order_id: Id, body: Fill | None = None) -> Json:
        """Fill or partly fill one open order against the house, whatever else is on the book."""
        order, fill = find_order(service, caller, order_id), body or Fill()
        check_sale(service, caller, order.params.series, fill.price or order.price or order.limit)
        command = FillOrder(order_id, fill.quantity, fill.price)
        operator.execute(
            "fill_order",
            [command],
            order_id=order_id,
            quantity=fill.quantity,
            price=optional_price(fill.price),
        )
        return row(order)

    return router
