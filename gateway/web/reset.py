"""The route that returns the market, or one firm, to its start."""

from fastapi import APIRouter

from gateway.service.wiring import Service
from gateway.settings.document import Section
from gateway.views import Json
from gateway.web.access import Calling, check_firm


class ResetScope(Section):
    firm: str | None = None
    """Left out: the whole market for the operator, and for a firm itself."""


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api", tags=["gateway"])

    @router.post("/reset")
    async def reset(caller: Calling, body: ResetScope | None = None) -> Json:
        """Return the market, or one firm's orders and sequence numbers, to the configured start.

        The sessions concerned are logged out. Certification results stay, and no id is given out again.
        """
        firm = caller.firm if body is None or body.firm is None else body.firm
        if firm is not None:
            check_firm(service, caller, firm)
        await service.reset(firm, keep_risk=not caller.is_operator)
        return {"reset": "market" if firm is None else "firm", "firm": firm}

    return router
