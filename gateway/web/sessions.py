"""Routes for FIX sessions: who is on, what they have said, and their sequence numbers."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from gateway.fix.dialects import dictionary
from gateway.fix.session.session import Session
from gateway.fix.wire import SOH, pairs_of
from gateway.market.times import format_time
from gateway.service.wiring import Service
from gateway.settings.document import Section, Whole
from gateway.views import Json

Number = Annotated[Whole, Field(ge=1, le=999_999_999)]


class Sequence(Section):
    """The next MsgSeqNum that the gateway expects, and the next that it sends."""

    next_in: Number | None = None
    next_out: Number | None = None


def _message(version: str, at: int, direction: str, text: str) -> Json:
    names, meanings, pairs = dictionary.tag_names(version), dictionary.value_names(version), pairs_of(text)
    msg_type = dict(pairs).get("35", "")
    return {
        "time": format_time(at),
        "direction": direction,
        "msg_type": msg_type,
        "name": meanings.get(("35", msg_type)),
        "raw": text.replace(SOH, "|"),
        "fields": [
            {"tag": tag, "name": names.get(tag), "value": value, "meaning": meanings.get((tag, value))}
            for tag, value in pairs
        ],
    }


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api/sessions", tags=["sessions"])
    operator = service.operator

    def row(session: Session) -> Json:
        settings = session.settings
        return {
            "comp_id": settings.comp_id,
            "version": settings.version,
            "role": settings.role,
            "dialect": settings.dialect,
            "logged_on": session.logged_on,
            "peer": session.connection.peer if session.connection else None,
            "next_in": session.next_in,
            "next_out": session.next_out,
            "open_orders": len(service.market.store.by_owner.get(settings.comp_id, ())),
        }

    @router.get("")
    async def list_sessions() -> Json:
        """Every session in the settings."""
        return {"sessions": [row(session) for session in service.acceptor.sessions.values()]}

    @router.get("/{comp_id}")
    async def show_session(comp_id: str) -> Json:
        """One session."""
        return row(operator.session(comp_id))

    @router.get("/{comp_id}/messages")
    async def latest_messages(comp_id: str, limit: Annotated[int, Query(ge=1, le=500)] = 50) -> Json:
        """The session's latest messages since the gateway started, decoded, oldest first."""
        session = operator.session(comp_id)
        return {
            "messages": [_message(session.settings.version, *m) for m in session.transcript.latest(limit)]
        }

    @router.put("/{comp_id}/sequence")
    async def set_sequence(comp_id: str, body: Sequence) -> Json:
        """Set the sequence numbers of a session that is not logged on."""
        operator.set_sequence(comp_id, body.next_in, body.next_out)
        return row(operator.session(comp_id))

    @router.post("/{comp_id}/logout")
    async def log_out(comp_id: str) -> Json:
        """Send a Logout. The client may log on again."""
        operator.log_out(comp_id)
        return row(operator.session(comp_id))

    return router
