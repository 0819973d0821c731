"""The questions that a FIX version answers for those who write its messages. `dialects` has the answers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from gateway.fix.wire import SOH
from gateway.market.events import ExecType


class ReasonValues(NamedTuple):
    """The values of one of FIX's reason tags."""

    tag: str
    by_code: Mapping[str, str]
    otherwise: str | None
    """None leaves the tag out."""

    def field(self, code: str) -> str:
        value = self.by_code.get(code, self.otherwise)
        return "" if value is None else f"{self.tag}={value}{SOH}"


@dataclass(frozen=True, eq=False)
class Version:
    begin_string: str
    request_types: tuple[str, ...]
    kinds: Mapping[tuple[ExecType, str], str]
    """The fields that say what a report is and how its order stands, by ExecType and OrdStatus."""
    transaction: str
    """What goes ahead of ExecType (150) in a report of a reject or a pending state."""
    unknown_status: str
    """The kind of the answer to a status request for an order that is not known."""
    status_ids: tuple[str, ...]
    """The tags of a status request that its answer carries back."""
    echoed: tuple[str, ...]
    expiry_tag: str
    """Beside MaturityMonthYear (200), the tag that gives the day of expiry."""
    on_close_is_order_type: bool
    order_reject: ReasonValues
    cancel_reject: ReasonValues
    quote_reject: ReasonValues
    quote_entry_reject: ReasonValues
    last_session_reject_reason: int
    """The highest SessionRejectReason (373) that the stock dictionary has, of those from 0 up."""
