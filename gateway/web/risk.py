"""Routes for firms' risk controls."""

import json

from fastapi import APIRouter

from gateway.market.commands import ResetRisk, SetRisk
from gateway.service.wiring import Service
from gateway.settings.document import Section
from gateway.settings.risk import FirmRisk
from gateway.views import Json
from gateway.views.risk import risk, settings
from gateway.web.access import Calling, check_firm


class RiskReset(Section):
    firm: str
    underlying: str = ""
    """A class. Left out, all of the firm's."""


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api/risk", tags=["risk controls"])

    @router.get("")
    async def show_risk(caller: Calling, firm: str | None = None) -> Json:
        """Each firm's risk controls, how much of each limit it has used, and its trips and lockouts."""
        if firm is not None:
            check_firm(service, caller, firm)
        service.sequencer.begin()
        return risk(service.market, firm or caller.firm)

    @router.put("/{firm}")
    async def set_risk(caller: Calling, firm: str, body: FirmRisk) -> Json:
        """Replace a firm's risk controls, named as in the settings. What has tripped stays tripped."""
        check_firm(service, caller, firm)
        profile = body.profile(firm)
        given = json.dumps(settings(profile))
        service.operator.execute("set_risk", [SetRisk(profile)], firm=firm, controls=given)
        return risk(service.market, firm)

    @router.post("/reset")
    async def reset_risk(caller: Calling, body: RiskReset) -> Json:
        """Lift a firm's trips and lockouts, and set its counters to zero."""
        check_firm(service, caller, body.firm)
        if body.underlying:
            service.market.listings.option_class(body.underlying)
        command = ResetRisk(body.firm, body.underlying)
        service.operator.execute("reset_risk", [command], firm=body.firm, underlying=body.underlying or None)
        return risk(service.market, body.firm)

    return router
