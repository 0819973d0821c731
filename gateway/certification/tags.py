"""What tags are called, and the different ways in which FIX says one thing."""

from collections.abc import Mapping

from gateway.fix.dialects.dictionary import tag_names

MESSAGE_NAMES = {
    "0": "Heartbeat", "1": "TestRequest", "2": "ResendRequest", "3": "Reject", "4": "SequenceReset",
    "5": "Logout", "8": "ExecutionReport", "9": "OrderCancelReject", "A": "Logon", "D": "NewOrderSingle",
    "F": "OrderCancelRequest", "G": "OrderCancelReplaceRequest", "H": "OrderStatusRequest", "S": "Quote",
    "Z": "QuoteCancel", "b": "QuoteAcknowledgement", "i": "MassQuote", "j": "BusinessMessageReject",
    "q": "OrderMassCancelRequest", "r": "OrderMassCancelReport",
}  # fmt: skip

NUMBERS = frozenset({6, 7, 14, 16, 31, 32, 34, 36, 38, 44, 99, 108, 110, 132, 133, 134, 135, 151, 202, 205})
DEFAULTS = {43: "N", 47: "C", 59: "0", 123: "N", 141: "N"}
"""What a tag means when it is left out."""

_BY_TRANS_TYPE = {"1": "H", "2": "G", "3": "I"}
_AT_CLOSE = {"1": "5", "2": "B"}


def name_of(tag: int) -> str:
    return tag_names("FIX.4.4").get(str(tag), "user-defined")


def in_one_form(message: Mapping[int, str]) -> dict[int, str]:
    """A message as tests are written: ExecType as on FIX 4.4, and "at the close" in OrdType."""
    fields = dict(message)
    if fields.get(35) == "8" and 20 in fields:
        exec_type = fields.get(150, "")
        fields[150] = _BY_TRANS_TYPE.get(fields[20], "F" if exec_type in ("1", "2") else exec_type)
    if fields.get(59) == "7" and fields.get(40) in (*_AT_CLOSE, *_AT_CLOSE.values()):
        fields[40] = _AT_CLOSE.get(fields[40], fields[40])
        del fields[59]
    return fields
