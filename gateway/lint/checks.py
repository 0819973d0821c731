"""The checks of one session's messages: certification's warnings, and the core of `gateway lint`."""

from gateway.fix.wire import Fields
from gateway.lint import message, reports, requests
from gateway.lint.findings import Finding
from gateway.lint.orders import Orders

_NEVER_REJECTED = frozenset("012345")
"""Of Cboe's rules, only the version applies to these, and the Logon has shown that."""


class SessionChecks:
    """Give it the messages of both directions, in the order in which they were sent."""

    def __init__(self, orders: Orders | None = None, prefix: str = "", *, cboe: bool = True) -> None:
        self._orders, self._prefix, self._cboe = orders or Orders(), prefix, cboe

    def from_client(self, fields: Fields, arrived_at: float | None = None) -> list[Finding]:
        """`arrived_at` is the receiver's clock, in seconds since 1970, for Cboe's limit on SendingTime."""
        found, msg_type = message.missing_tags(fields), fields.get("35")
        if msg_type is None or msg_type in _NEVER_REJECTED:
            return found
        if self._cboe and (rejects := message.cboe_rejects(fields, arrived_at)):
            missing = {each.tag for each in found}
            found += [each for each in rejects if each.tag not in missing]
        if msg_type in requests.TYPES:
            found += message.stale_transact_time(fields)
            found += requests.check(self._orders, self._prefix, fields)
        return found

    def from_exchange(self, fields: Fields) -> list[Finding]:
        """The findings are the exchange's faults. Leave out a resend of what was given before."""
        found = message.missing_tags(fields)
        if fields.get("35") in reports.TYPES:
            found += reports.check(self._orders, self._prefix, fields)
        return found

    def knows(self, cl_ord_id: str, order_id: str | None) -> bool:
        orders, prefix = self._orders, self._prefix
        return bool(orders.requests[prefix + cl_ord_id] or orders.keys_by_order_id[f"{prefix}{order_id}"])
