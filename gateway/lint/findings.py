"""What a check reports."""

from msgspec import Struct

from gateway.fix.dialects.dictionary import tag_names

CODES = {
    "missing_tag": "A required tag is missing",
    "stale_transact_time": "TransactTime is far from SendingTime",
    "reused_cl_ord_id": "A ClOrdID is used twice",
    "order_mismatch": "A cancel or replace differs from its order",
    "cboe_reject": "Cboe's port would reject the message",
    "id_chain": "An ID does not follow from the order's earlier messages",
    "cum_qty": "CumQty does not follow from the fills",
    "leaves_qty": "LeavesQty does not follow from OrderQty and CumQty",
    "sequence_gap": "Messages are missing, and were never resent",
    "sequence_too_low": "A sequence number goes back",
    "garbled": "A message is damaged or cut short",
}
_LONGEST_VALUE = 64


class Finding(Struct, frozen=True):
    code: str
    """A key of CODES."""
    tag: int
    text: str
    """A sentence that names the tag."""


def named(tag: int | str) -> str:
    name = tag_names("FIX.4.4").get(str(tag))
    return f"{name} ({tag})" if name else f"tag {tag}"


def quoted(value: str) -> str:
    return repr(value if len(value) <= _LONGEST_VALUE else f"{value[:_LONGEST_VALUE]}...")
