"""Routes for FIX sessions: who is on or was refused, their sequence numbers, and adding and removing them."""

from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Body, Query, Request
from fastapi.responses import PlainTextResponse
from pydantic import Field

from gateway.fix.session.session import Session
from gateway.market.times import format_time
from gateway.service.wiring import Service
from gateway.settings.document import Section, Whole
from gateway.settings.fix import SessionSettings
from gateway.views import Json
from gateway.web import faults
from gateway.web.access import Calling
from gateway.web.quickfix_settings import initiator_file

Number = Annotated[Whole, Field(ge=1, le=999_999_999)]

_SECRET_KEYS = {key for key in SessionSettings.model_fields if key.startswith(("password", "api_token"))}
_NEW = {"comp_id": "ACME1", "firm": "ACME", "version": "FIX.4.4", "api_token": "a long random text"}
_CHANGE = {"cancel_on_disconnect": "day", "password": None}


class Sequence(Section):
    """The next MsgSeqNum that the gateway expects, and the next that it sends."""

    next_in: Number | None = None
    next_out: Number | None = None


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api", tags=["sessions"])
    operator, accounts = service.operator, service.link.accounts

    def row(session: Session) -> Json:
        settings = session.settings
        return {
            "comp_id": settings.comp_id,
            "firm": settings.firm_name,
            "version": settings.version,
            "role": settings.role,
            "dialect": settings.dialect,
            "logged_on": session.logged_on,
            "peer": session.connection.peer if session.connection else None,
            "next_in": session.next_in,
            "next_out": session.next_out,
            "open_orders": len(service.market.store.by_owner.get(settings.comp_id, ())),
            "faults": faults.in_force(session),
        }

    def details(session: Session) -> Json:
        settings = session.settings
        return row(session) | {
            "settings": settings.model_dump(mode="json", exclude=_SECRET_KEYS),
            "has_password": "password" in settings.digests,
            "has_api_token": "api_token" in settings.digests,
        }

    def client_settings(session: Session, request: Request) -> str:
        return initiator_file(service.settings.fix, session.settings, request.url.hostname or "localhost")

    def ready_to_use(session: Session, request: Request) -> Json:
        return details(session) | {"quickfix_settings": client_settings(session, request)}

    @router.get("/sessions")
    async def list_sessions(caller: Calling) -> Json:
        """Every session, or with a firm's token that firm's."""
        return {
            "sessions": [row(each) for name, each in service.acceptor.sessions.items() if caller.owns(name)]
        }

    @router.post("/sessions", status_code=201)
    async def add_session(body: Annotated[Json, Body(examples=[_NEW])], request: Request) -> Json:
        """Add a session, with the keys of `[[fix.sessions]]`. It can log on at once, and outlasts a restart.

        `quickfix_settings` is a settings file for its client. `mqtt` is its MQTT account, shown only here.
        """
        session = service.sessions.add(body)
        login = accounts.create(session.settings.comp_id, session.settings.copies)
        return ready_to_use(session, request) | {
            "mqtt": login and login | {"active": await accounts.applied()}
        }

    @router.get("/sessions/{comp_id}")
    async def show_session(comp_id: str) -> Json:
        """One session, with its settings but not its secrets."""
        return details(operator.session(comp_id))

    @router.patch("/sessions/{comp_id}")
    async def change_session(
        comp_id: str, body: Annotated[Json, Body(examples=[_CHANGE])], request: Request
    ) -> Json:
        """Change the keys that are given. `null` gives a key its default, and removes a secret.

        A change of version, dialect or role logs the client out.
        """
        session = service.sessions.change(comp_id, body)
        if "copies" in body:
            accounts.set_copies(comp_id, session.settings.copies)
            await accounts.applied()
        return ready_to_use(session, request)

    @router.delete("/sessions/{comp_id}")
    async def remove_session(comp_id: str) -> Json:
        """Log the client out, cancel its open orders, and remove the session and its MQTT account."""
        service.sessions.remove(comp_id)
        accounts.remove(comp_id)
        await accounts.applied()
        return {"removed": comp_id}

    @router.get("/sessions/{comp_id}/quickfix.cfg", response_class=PlainTextResponse)
    async def quickfix_settings(comp_id: str, request: Request) -> str:
        """A QuickFIX settings file for the session's client. It holds no secret."""
        return client_settings(operator.session(comp_id), request)

    @router.put("/sessions/{comp_id}/sequence")
    async def set_sequence(comp_id: str, body: Sequence) -> Json:
        """Set the sequence numbers of a session that is not logged on."""
        operator.set_sequence(comp_id, body.next_in, body.next_out)
        return row(operator.session(comp_id))

    @router.post("/sessions/{comp_id}/logout")
    async def log_out(comp_id: str) -> Json:
        """Send a Logout. The client may log on again."""
        operator.log_out(comp_id)
        return row(operator.session(comp_id))

    @router.get("/refused-logons")
    async def refused_logons(
        caller: Calling, comp_id: str = "", limit: Annotated[int, Query(ge=1, le=1_000)] = 100
    ) -> Json:
        """The latest refused logons since the gateway started, with their reasons, latest first."""
        found = (
            each._asdict() | {"time": format_time(each.time)}
            for each in service.acceptor.logon_checks.refused()
            if caller.owns(each.comp_id or "") and comp_id in ("", each.comp_id)
        )
        return {"logons": list(islice(found, limit))}

    return router
