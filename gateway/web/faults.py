"""Routes that inject faults into a session, for a broker's own tests of its client."""

from fastapi import APIRouter

from gateway.fix.session.session import Session
from gateway.market.reasons import RefusedError
from gateway.service.wiring import Service
from gateway.settings.faults import FaultPlan
from gateway.views import Json
from gateway.web.access import Calling, check_not_testing


class Injection(FaultPlan):
    """A key that is left out stays as it was."""

    disconnect: bool = False
    """Drop the connection now, with no Logout."""


def in_force(session: Session) -> Json:
    """Empty if the session has no fault."""
    return session.faults.current().model_dump(exclude_defaults=True, exclude={"seed"})


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api", tags=["faults"])
    operator = service.operator

    def outside_certification(comp_id: str) -> Session:
        """A test's own faults would give its steps away, and the caller's would spoil them."""
        session = operator.session(comp_id)
        check_not_testing(service, comp_id)
        return session

    def clear(session: Session) -> None:
        session.faults.clear()
        operator.execute("clear_faults", [], comp_id=session.settings.comp_id)

    @router.get("/sessions/{comp_id}/faults")
    async def show_faults(comp_id: str) -> FaultPlan:
        """The session's faults, with the counts that are left."""
        return outside_certification(comp_id).faults.current()

    @router.put("/sessions/{comp_id}/faults")
    async def inject_faults(comp_id: str, body: Injection) -> FaultPlan:
        """Delay, drop, duplicate, garble or hold a session's reports, reject its orders, or disconnect."""
        session = outside_certification(comp_id)
        if body.disconnect and not session.logged_on:
            raise RefusedError("not_logged_on", f"{comp_id} is not logged on")
        session.faults.set(
            FaultPlan(**{key: getattr(body, key) for key in body.model_fields_set - {"disconnect"}})
        )
        operator.execute("set_faults", [], comp_id=comp_id, faults=body.model_dump_json(exclude_unset=True))
        if body.disconnect:
            session.disconnect("fault", "a disconnect was injected")
        return session.faults.current()

    @router.delete("/sessions/{comp_id}/faults")
    async def clear_faults(comp_id: str) -> FaultPlan:
        """Clear the session's faults. What was delayed or held goes ahead."""
        session = outside_certification(comp_id)
        clear(session)
        return session.faults.current()

    @router.delete("/faults")
    async def clear_all_faults(caller: Calling) -> Json:
        """Clear the faults of all the caller's sessions, except any that is taking a certification test."""
        cleared = []
        for comp_id, session in service.acceptor.sessions.items():
            faulty = session.faults.current() != FaultPlan()
            if faulty and caller.owns(comp_id) and not service.certifier.is_testing(comp_id):
                clear(session)
                cleared.append(comp_id)
        return {"cleared": cleared}

    return router
