"""CumQty and LeavesQty from one report to the next. After a finding, the report's own figures count."""

from gateway.fix.wire import Fields
from gateway.lint.findings import Finding, named, quoted
from gateway.lint.orders import Order
from gateway.lint.tables import Table
from gateway.lint.values import quantity

FILL, CORRECTION, BUST, STATUS = "F", "G", "H", "I"
"""ExecTypes as FIX 4.4 has them."""

_MAY_WITHHOLD = (BUST, CORRECTION, "D")
_DONE_FOR_DAY = "3"
_INACTIVE = frozenset("348BC")
"""With these values of OrdStatus, FIX lets LeavesQty be zero."""


def check(sizes: Table[int], prefix: str, fields: Fields, exec_type: str, order: Order) -> list[Finding]:
    """`sizes` holds each fill's size, under `prefix` and its ExecID."""
    found: list[Finding] = []
    change = _change(sizes, prefix, fields, exec_type, order, found)
    before, cum_qty = order.cum_qty, quantity(fields.get("14"))
    expected = None if before is None or change is None else before + change
    if cum_qty is None:
        order.cum_qty = expected
        if change and exec_type != FILL:
            order.uncounted -= change
            order.withheld += max(-change, 0)
        return found
    if expected is not None and cum_qty != expected:
        if cum_qty != expected + order.uncounted:
            cause = f"{before} before, and {change:+} here" if change else "nothing has traded since"
            found.append(Finding("cum_qty", 14, f"{named(14)} is {cum_qty}, not {expected}: {cause}"))
        order.uncounted = 0
    order.cum_qty = cum_qty
    if (total := quantity(fields.get("38"))) is not None:
        order.quantity = total
    if exec_type == FILL and order.quantity is not None and cum_qty > order.quantity and not found:
        found.append(Finding("cum_qty", 14, f"{named(14)} is {cum_qty}, above OrderQty, {order.quantity}"))
    if (leaves := quantity(fields.get("151"))) is not None:
        if order.quantity is not None:
            may_withhold = before is None or exec_type in _MAY_WITHHOLD
            fault = _leaves_fault(order, leaves, max(order.quantity - cum_qty, 0), fields, may_withhold)
            # One wrong CumQty is one finding.
            if fault and not (found and expected is not None and leaves == order.quantity - expected):
                found.append(Finding("leaves_qty", 151, f"{named(151)} is {leaves}, {fault}"))
        order.open = leaves > 0 or fields.get("39") == _DONE_FOR_DAY
    return found


def _change(
    sizes: Table[int], prefix: str, fields: Fields, exec_type: str, order: Order, found: list[Finding]
) -> int | None:
    """What the report adds to CumQty, or None if the log does not show it."""
    if exec_type not in (FILL, BUST, CORRECTION):
        return 0
    size = last_qty = quantity(fields.get("32"))
    was: int | None = 0
    if exec_type != FILL:
        exec_ref_id = fields.get("19", "")
        was = sizes[prefix + exec_ref_id]
        if was is None and exec_ref_id and order.requested:
            text = f"{named(19)} {quoted(exec_ref_id)} is not the ExecID of a fill of this order"
            found.append(Finding("id_chain", 19, text))
        if fields["35"] == "UCC":  # Cboe's 32 is the trade as it was, and 6655 is its new size
            was = last_qty if was is None else was
            size = quantity(fields["6655"]) if "6655" in fields else was
        if exec_type == BUST:
            size = 0
        if size is not None:
            sizes[prefix + exec_ref_id] = size
    if size is not None and "17" in fields:
        sizes[prefix + fields["17"]] = size
    return None if size is None or was is None else size - was


def _leaves_fault(order: Order, leaves: int, unfilled: int, fields: Fields, may_withhold: bool) -> str | None:
    status = fields.get("39")
    if leaves == 0 and status in _INACTIVE:
        return None
    if leaves and status == "2":
        return f"but {named(39)} says that the order is filled"
    if leaves and not order.open and order.requested and not may_withhold:
        return "but the order had ended"
    if leaves in (unfilled, max(unfilled - order.withheld, 0)) or (may_withhold and 0 <= leaves < unfilled):
        order.withheld = unfilled - leaves
        return None
    withheld = f", less {order.withheld} busted or decremented," if order.withheld else ""
    sum_ = f"OrderQty {order.quantity} less CumQty {order.cum_qty}{withheld}"
    return f"but {sum_} is {max(unfilled - order.withheld, 0)}"
