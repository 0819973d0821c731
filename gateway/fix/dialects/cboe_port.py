"""What Cboe's FIX port rejects in a message, whatever the state of the market.

The `cboe_strict` dialect rejects on the first fault, and `gateway lint` warns of them all. The facts are
from Cboe's U.S. Options FIX specification 2.8.7, and its BOE specification 2.11.90.
"""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

VERSION = "FIX.4.2"
REQUEST_TYPES = ("D", "F", "G")
TARGET_SUB_IDS = ("TEST", "PROD")
MOST_CLOCK_SKEW_S = 1
"""An order whose SendingTime is this far from Cboe's clock is rejected."""

_TAKEN = frozenset({*"012345A", *REQUEST_TYPES, "AB", "c", "s", "j"})
_CL_ORD_ID = re.compile(r"(?!~)[!#-+\--:<-?A-{}~]{1,20}")
_SYMBOL = re.compile(r"[A-Za-z0-9]{1,6}")
_MASS_CANCEL = re.compile(r"[AF]([MSB]([NL]([BSC][CP]?)?)?)?")
_MAKERS = ("M", "N")
_NEW_ORDER = {
    "11": "ClOrdID",
    "55": "Symbol",
    "167": "SecurityType",
    "54": "Side",
    "38": "OrderQty",
    "40": "OrdType",
    "47": "Capacity",
}
_SERIES = {"200": "MaturityMonth", "205": "MaturityDay", "201": "PutOrCall", "202": "StrikePrice"}
VALUES = {
    "18": ("ExecInst", "f G 1 r"),
    "40": ("OrdType", "1 2 3 4"),
    "47": ("Capacity", "C F M U N B J L"),
    "54": ("Side", "1 2"),
    "59": ("TimeInForce", "0 1 2 3 4 6 7"),
    "77": ("OpenClose", "O C N"),
    "167": ("SecurityType", "OPT"),
    "201": ("PutOrCall", "0 1"),
    "22017": ("SessionEligibility", "R A B"),
}
_FORMS = {
    "38": (re.compile(r"0*[1-9][0-9]{0,5}(\.0*)?"), "OrderQty must be from 1 to 999,999"),
    "200": (re.compile(r"[0-9]{6}"), "MaturityMonth must be YYYYMM, with the day in tag 205"),
    "7692": (re.compile(r"[SFGCTE]{1,8}"), "RiskReset must be of the letters S, F, G, C, T and E"),
    "7928": (re.compile(r"[NOBSDd][FM][A-Za-z0-9]?"), "PreventMatch must be a mode, then F or M"),
}


class Fault(NamedTuple):
    tag: str
    code: str
    """The reason code under which `cboe_strict` rejects it."""
    sentence: str


def faults(fields: Mapping[str, str]) -> Iterator[Fault]:
    """Of one message from a client, by tag."""
    msg_type = fields.get("35", "")
    if fields.get("8", VERSION) != VERSION:
        yield Fault("8", "wrong_version", f"Cboe's port speaks {VERSION} only")
    if msg_type not in _TAKEN:
        yield Fault("35", "unsupported", "Cboe's port does not take this type of message")
    elif msg_type == "A":
        yield from _sub_ids(fields)
    elif msg_type in REQUEST_TYPES:
        yield from _sub_ids(fields)
        if "11" in fields and not _CL_ORD_ID.fullmatch(fields["11"]):
            sentence = 'a ClOrdID has up to 20 printable characters, no space or , ; | @ " and no leading ~'
            yield Fault("11", "bad_field", sentence)
        yield from {"D": _new_order, "F": _cancel, "G": _replace}[msg_type](fields)


def _sub_ids(fields: Mapping[str, str]) -> Iterator[Fault]:
    yield from _required(fields, {"50": "SenderSubID", "57": "TargetSubID"})
    if fields.get("57", "TEST") not in TARGET_SUB_IDS:
        yield Fault("57", "bad_field", "TargetSubID must be TEST or PROD")


def _new_order(fields: Mapping[str, str]) -> Iterator[Fault]:
    if fields.get("43") == "Y":
        yield Fault("43", "resent_order", "a new order marked PossDupFlag is rejected: gap fill it instead")
    if fields.get("97") == "Y":
        yield Fault("97", "resent_order", "PossResend is not supported on a new order")
    yield from _required(fields, _NEW_ORDER)
    if fields.get("47") not in _MAKERS:
        yield from _required(fields, {"77": "OpenClose"})
        if fields.get("77") == "N":
            yield Fault("77", "bad_field", "OpenClose may be N only with capacity M or N")
    symbol = fields.get("55", "")
    if symbol and not _SYMBOL.fullmatch(symbol):
        yield Fault("55", "unknown_series", "Symbol must be the OSI root, with tags 200, 205, 201 and 202")
    elif len(symbol) < 6 or not fields.keys().isdisjoint(_SERIES):  # six characters alone are Cboe's own ID
        yield from _required(fields, _SERIES)
    yield from _values(fields)
    yield from _prices(fields)
    time_in_force = fields.get("59", "0")
    if fields.get("40") in ("3", "4") and time_in_force not in "016":
        yield Fault("59", "invalid_order", "a stop must be Day, GTC or GTD")
    if time_in_force == "6":
        yield from _required(fields, {"126": "ExpireTime"})
    routable = fields.get("9303", "R")[:1] not in "BP"
    if fields.get("18") == "f" and routable and fields.get("9400") != "DIRC":
        yield Fault("9303", "invalid_order", "an ISO must be book only, or have 9400=DIRC")
    if fields.get("9400") == "DIRC":
        yield from _required(fields, {"100": "ExDestination"})


def _replace(fields: Mapping[str, str]) -> Iterator[Fault]:
    yield from _required(fields, {"11": "ClOrdID", "38": "OrderQty"})
    yield from _original(fields)
    yield from _values(fields)
    if fields.get("40") in ("2", "4"):
        yield from _required(fields, {"44": "Price"})


def _cancel(fields: Mapping[str, str]) -> Iterator[Fault]:
    yield from _required(fields, {"11": "ClOrdID"})
    if "7700" not in fields:
        yield from _original(fields)
        return
    given = fields["7700"]
    if not _MASS_CANCEL.fullmatch(given):
        yield Fault("7700", "bad_field", "MassCancelInst is A or F; M, S or B; N or L; B, S or C; C or P")
        return
    if given[1:2] in ("S", "B"):
        yield from _required(fields, {"7695": "MassCancelID"})
    elif "7695" in fields:
        yield Fault("7695", "bad_field", "MassCancelID needs the acknowledgement style S or B")
    if given[0] == "F":
        yield from _required(fields, {"115": "OnBehalfOfCompID"})
    elif given[2:3] == "L":
        yield Fault("7700", "bad_field", "a lockout needs the firm filter F")


def _original(fields: Mapping[str, str]) -> Iterator[Fault]:
    if "41" not in fields and "37" not in fields:
        yield Fault("41", "missing_field", "OrigClOrdID, or OrderID in tag 37, is required")


def _prices(fields: Mapping[str, str]) -> Iterator[Fault]:
    if fields.get("40") in ("2", "4"):
        yield from _required(fields, {"44": "Price"})
    if fields.get("40") in ("3", "4"):
        yield from _required(fields, {"99": "StopPx"})


def _values(fields: Mapping[str, str]) -> Iterator[Fault]:
    for tag, (name, allowed) in VALUES.items():
        if tag in fields and fields[tag] not in allowed.split():
            yield Fault(tag, "unsupported", f"{name} must be one of {allowed.replace(' ', ', ')}")
    for tag, (form, sentence) in _FORMS.items():
        if tag in fields and not form.fullmatch(fields[tag]):
            yield Fault(tag, "bad_field", sentence)


def _required(fields: Mapping[str, str], names: Mapping[str, str]) -> Iterator[Fault]:
    for tag, name in names.items():
        if not fields.get(tag):
            yield Fault(tag, "missing_field", f"{name} is required")
