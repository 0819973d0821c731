"""Routes for classes: their parameters, and halting them."""

import json
from typing import Annotated

from fastapi import APIRouter, Body

from gateway.market.book.book import OptionClass
from gateway.service.wiring import Service
from gateway.settings.classes import Parameters, warnings_in, write_rules
from gateway.settings.document import validate
from gateway.views import Json
from gateway.web.series import Action

_EXAMPLE = {"drill_through": {"buffer": "0.25", "period_ms": 500}, "wide_market": {"enabled": False}}


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api/classes", tags=["classes"])
    listings = service.market.listings

    def row(option_class: OptionClass) -> Json:
        period = option_class.period
        return {
            "class": option_class.name,
            "roots": option_class.roots,
            "series": len(listings.by_class[option_class.name]),
            "halted": option_class.halted,
            "day": period.day,
            "session": period.session,
            "phase": period.phase,
        }

    @router.get("")
    async def list_classes() -> Json:
        """Each class, with where it is in its trading day."""
        return {"classes": [row(listings.classes[name]) for name in sorted(listings.classes)]}

    @router.get("/{name}")
    async def show_class(name: str) -> Json:
        """A class with all the parameters in force."""
        option_class = listings.option_class(name)
        return {**row(option_class), "parameters": write_rules(option_class.rules)}

    @router.patch("/{name}/parameters")
    async def set_parameters(name: str, body: Annotated[Json, Body(examples=[_EXAMPLE])]) -> Json:
        """Change parameters, named as in the settings. A running drill-through keeps its buffer."""
        service.operator.set_parameters(name, validate(Parameters, body), json.dumps(body))
        warnings = [f"{key}: {text}" for key, text in warnings_in(listings.option_class(name).rules)]
        return await show_class(name) | {"warnings": warnings}

    @router.post("/{name}/{action}")
    async def change_class_state(name: str, action: Action) -> Json:
        """Halt all of a class's series, resume them with opening auctions, or force them open."""
        service.operator.change_state(action, listings.option_class(name).name)
        return row(listings.option_class(name))

    return router
