"""Who may call which route. A route that is missing from the table is the operator's alone."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

from fastapi import Depends, Request

from gateway.market.prices import Price, format_price
from gateway.market.reasons import RefusedError
from gateway.service.wiring import Service


class Access(StrEnum):
    OPEN = "open"
    """Holds no data, and needs no token."""
    PUBLIC = "public"
    """Any token. Names no firm."""
    OWN = "own"
    """A firm's token reaches what is the firm's own.

    A `comp_id` in the path or the query is checked here. A route that lists, or that takes another
    kind of id, must ask its `Caller`.
    """
    OPERATOR = "operator"


_TABLE = {
    Access.OPEN: """
        GET /healthz
        GET /readyz
        GET /
        GET /docs
        GET /openapi.json
        GET /console/{name}
    """,
    Access.PUBLIC: """
        GET /api/status
        GET /api/clock
        GET /api/series
        GET /api/series/{series}
        GET /api/classes
        GET /api/classes/{name}
        GET /api/certification/tests
        GET /api/certification/tests/{test_id}
    """,
    Access.OWN: """
        POST /api/reset
        GET /api/risk
        GET /api/orders
        POST /api/orders
        GET /api/orders/{order_id}
        POST /api/orders/{order_id}/cancel
        POST /api/orders/{order_id}/fill
        GET /api/trades
        GET /api/trades/{trade_id}
        POST /api/trades/{trade_id}/bust
        POST /api/trades/{trade_id}/correct
        GET /api/explain
        GET /api/sessions
        GET /api/sessions/{comp_id}
        GET /api/sessions/{comp_id}/messages
        GET /api/sessions/{comp_id}/messages.log
        GET /api/sessions/{comp_id}/quickfix.cfg
        GET /api/sessions/{comp_id}/faults
        PUT /api/sessions/{comp_id}/faults
        DELETE /api/sessions/{comp_id}/faults
        DELETE /api/faults
        GET /api/refused-logons
        PUT /api/sessions/{comp_id}/sequence
        POST /api/sessions/{comp_id}/logout
        GET /api/certification/sessions
        GET /api/certification/sessions/{comp_id}
        POST /api/certification/sessions/{comp_id}/reset
        GET /api/certification/sessions/{comp_id}/{file}
        GET /api/certification/sessions/{comp_id}/tests/{test_id}
        POST /api/certification/sessions/{comp_id}/tests/{test_id}/start
        POST /api/certification/sessions/{comp_id}/tests/{test_id}/stop
    """,
    Access.OPERATOR: """
        GET /metrics
        GET /api/log
        PATCH /api/log
        PUT /api/risk/{firm}
        POST /api/risk/reset
        POST /api/sessions
        PATCH /api/sessions/{comp_id}
        DELETE /api/sessions/{comp_id}
        POST /api/clock/advance
        PUT /api/series/{series}
        PUT /api/series/{series}/away
        POST /api/series/{series}/{action}
        PATCH /api/classes/{name}/parameters
        POST /api/classes/{name}/{action}
        POST /api/chains
        GET /api/chains/progress
    """,
}
ROUTES = {line.strip(): access for access, lines in _TABLE.items() for line in lines.strip().splitlines()}


@dataclass(frozen=True)
class Caller:
    firm: str | None = None
    """None for the operator."""
    comp_ids: frozenset[str] = frozenset()

    @property
    def is_operator(self) -> bool:
        return self.firm is None

    def owns(self, comp_id: str) -> bool:
        return self.firm is None or comp_id in self.comp_ids

    def check_session(self, comp_id: str) -> None:
        """Another firm's CompID gets the same answer as one that nobody has."""
        if not self.owns(comp_id):
            raise RefusedError("unknown_session", f"no session has the CompID {comp_id}")

    def check_operator(self, what: str) -> None:
        if self.firm is not None:
            raise RefusedError("forbidden", f"{what} needs the operator's token, and this one is a firm's")


def check_firm(service: Service, caller: Caller, firm: str) -> None:
    if not any(
        each.firm_name == firm and caller.owns(each.comp_id) for each in service.settings.fix.sessions
    ):
        raise RefusedError("unknown_firm", f"no session belongs to the firm {firm}")


def check_sale(service: Service, caller: Caller, series: str, price: Price | None) -> None:
    """A last sale elects other firms' stops, so a firm may print only what it could have traded."""
    book = service.market.books.get(series)
    if book is not None and price is not None:
        nbbo = book.nbbo()
        if not (nbbo.bid or 0) <= price <= (nbbo.ask or price):
            caller.check_operator(f"a trade at {format_price(price)}, which is outside the NBBO,")


def check_not_testing(service: Service, comp_id: str) -> None:
    """Whatever the token: a certification test is taken over FIX alone."""
    if service.certifier.is_testing(comp_id):
        raise RefusedError("test_running", f"{comp_id} is taking a certification test: wait for its end")


def no_token() -> RefusedError:
    return RefusedError(
        "unauthorized",
        "the token is missing or wrong: send http.token, or your firm's api_token,"
        " in the header Authorization: Bearer TOKEN",
    )


async def authorize(request: Request) -> None:
    """Runs ahead of every route. The guard has found whose token the request bears."""
    route = f"{request.method} {request.scope['route'].path}"
    access, caller = ROUTES.get(route, Access.OPERATOR), request.scope["caller"]
    if access is Access.OPEN:
        return
    if caller is None:
        raise no_token()
    if access is Access.OPERATOR:
        caller.check_operator(route)
    for comp_id in filter(
        None, [request.path_params.get("comp_id"), *request.query_params.getlist("comp_id")]
    ):
        caller.check_session(comp_id)


async def _caller(request: Request) -> Caller:
    caller: Caller = request.scope["caller"]
    return caller


Calling = Annotated[Caller, Depends(_caller)]
"""The type of a route's parameter that is given the caller."""
