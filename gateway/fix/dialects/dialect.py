"""Chooses, once for a session, all that its version and dialect decide. Nothing else asks which they are."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from gateway.fix.dialects.cboe import CboeReports
from gateway.fix.dialects.cboe_port import Fault, faults
from gateway.fix.dialects.cboe_port_reports import PortReports
from gateway.fix.dialects.cboe_port_requests import PortRequests
from gateway.fix.dialects.versions import VERSIONS
from gateway.fix.messages.reports import Reports
from gateway.fix.messages.requests import Requests
from gateway.fix.messages.version import Version
from gateway.fix.wire import Fields
from gateway.settings.fix import SessionSettings


@dataclass(frozen=True)
class Dialect:
    fix: Version
    reports: type[Reports] = Reports
    requests: type[Requests] = Requests
    answers_inquiries: bool = True
    requires_transact_time: bool = True
    logon_faults: Callable[[Fields], Iterable[Fault]] = lambda _: ()
    heartbeat: Callable[[int], int] = lambda asked: asked
    patience: Callable[[int], float] = lambda heartbeat: 1.2 * heartbeat
    """How long a client may be silent before a TestRequest. FIX suggests allowing 20% for transmission."""

    @property
    def version(self) -> str:
        return self.fix.begin_string


def dialect_of(session: SessionSettings) -> Dialect:
    fix = VERSIONS[session.version]
    if session.dialect == "cboe":
        return Dialect(fix, CboeReports, answers_inquiries=False)
    if session.dialect == "cboe_strict":
        return Dialect(
            fix,
            PortReports,
            PortRequests,
            answers_inquiries=False,
            requires_transact_time=False,
            logon_faults=faults,
            heartbeat=lambda asked: min(max(asked, 5), 300),
            patience=lambda heartbeat: heartbeat + 1,
        )
    return Dialect(fix)
