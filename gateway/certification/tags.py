"""What tags are called, and the different ways in which FIX says one thing."""

from collections.abc import Mapping
from contextlib import suppress

from gateway.examples.books import exec_type
from gateway.fix.dialects.dictionary import tag_names
from gateway.fix.messages import instrument, orders
from gateway.market.reasons import RefusedError

MESSAGE_NAMES = {
    "0": "Heartbeat", "1": "TestRequest", "2": "ResendRequest", "3": "Reject", "4": "SequenceReset",
    "5": "Logout", "8": "ExecutionReport", "9": "OrderCancelReject", "A": "Logon", "D": "NewOrderSingle",
    "F": "OrderCancelRequest", "G": "OrderCancelReplaceRequest", "H": "OrderStatusRequest", "S": "Quote",
    "Z": "QuoteCancel", "b": "QuoteAcknowledgement", "i": "MassQuote", "j": "BusinessMessageReject",
    "q": "OrderMassCancelRequest", "r": "OrderMassCancelReport", "UCC": "TradeCancelCorrect",
    "AF": "OrderMassStatusRequest", "V": "MarketDataRequest", "W": "MarketDataSnapshotFullRefresh",
    "X": "MarketDataIncrementalRefresh", "Y": "MarketDataRequestReject", "c": "SecurityDefinitionRequest",
    "d": "SecurityDefinition", "e": "SecurityStatusRequest", "f": "SecurityStatus",
    "g": "TradingSessionStatusRequest", "h": "TradingSessionStatus", "x": "SecurityListRequest",
    "y": "SecurityList",
}  # fmt: skip

NUMBERS = frozenset({
    6, 7, 14, 16, 31, 32, 34, 36, 38, 44, 99, 108, 110, 111, 132, 133, 134, 135, 151, 202, 205, 270, 271,
    6655, 7696, 9620, 9690, 9691,
})  # fmt: skip
DEFAULTS = {43: "N", 47: "C", 59: "0", 123: "N", 141: "N"}
"""What a tag means when it is left out."""

AT_CLOSE = {"1": "5", "2": "B"}
"""OrdType, without and with "at the close" in it."""


def name_of(tag: int) -> str:
    return tag_names("FIX.4.4").get(str(tag), "user-defined")


def series_of(message: Mapping[int, str]) -> str | None:
    """The OSI symbol of the series that a request names, in any way that the gateway takes."""
    try:
        return instrument.read(_as_text(message))[0]
    except RefusedError:
        return None


def home_of(tag: int, message: Mapping[int, str]) -> int:
    """Cboe's port repeats an order's own price in tag 44, and restates it in 9690."""
    return 9690 if tag == 44 and message.get(150) == "D" and 9690 in message else tag


def _as_text(message: Mapping[int, str]) -> dict[str, str]:
    return {str(tag): value for tag, value in message.items()}


def in_one_form(message: Mapping[int, str]) -> dict[int, str]:
    """A message as tests are written: ExecType as on FIX 4.4, and "at the close" in OrdType."""
    fields = dict(message)
    if fields.get(35) == "8" and 20 in fields:
        fields[150] = exec_type(fields)
    if (home := home_of(44, fields)) != 44:
        fields[44] = fields[home]
    if fields.get(35) in ("D", "G"):
        if "6" in fields.get(18, "").split():
            fields.setdefault(9303, "P")
        with suppress(RefusedError):
            fields[47] = orders.capacity(_as_text(fields))
    if fields.get(59) == "7" and fields.get(40) in (*AT_CLOSE, *AT_CLOSE.values()):
        fields[40] = AT_CLOSE.get(fields[40], fields[40])
        del fields[59]
    return fields
