"""What each of our reason codes becomes in FIX's own reason tags, and in Cboe's letters."""

from gateway.fix.wire import SOH
from gateway.market.protections.pipeline import AnyReason
from gateway.market.reasons import Notice
from gateway.market.rules.venues import Venue

_TAGS = {
    "ask": "133",
    "bid": "132",
    "cl_ord_id": "11",
    "expires_at": "126 or 432",
    "iso": "18",
    "limit": "44",
    "min_quantity": "110",
    "orig_cl_ord_id": "41",
    "post_only": "9303",
    "quantity": "38",
    "series": "55",
    "sessions": "22017",
    "side": "54",
    "stop": "99",
    "time_in_force": "59",
}

_ORDER_4_2 = {
    "unknown_series": "1",
    "expired": "1",
    "closed": "2",
    "halted": "2",
    "not_open": "2",
    "too_large": "3",
    "too_many_orders": "3",
    "unknown_order": "5",
    "duplicate": "6",
    "resent": "6",
}
_CANCEL_4_2 = {"too_late": "0", "unknown_order": "1", "stale_id": "1"}
_QUOTE = {
    "unknown_series": "1",
    "expired": "1",
    "closed": "2",
    "too_large": "3",
    "rate_limit": "3",
    "crossed_quote": "7",
    "bad_price": "8",
    "off_tick": "8",
    "not_a_maker": "9",
}

# Each is the values by reason code, and the value for any other reason. None leaves the tag out.
ORDER_REJECT = {
    "FIX.4.2": (_ORDER_4_2, "0"),
    "FIX.4.4": (_ORDER_4_2 | {"unsupported": "11", "bad_quantity": "13"}, "99"),
}
CANCEL_REJECT = {
    "FIX.4.2": (_CANCEL_4_2, "2"),
    "FIX.4.4": (_CANCEL_4_2 | {"duplicate": "6", "resent": "6"}, "99"),
}
QUOTE_REJECT = {"FIX.4.2": (_QUOTE, None), "FIX.4.4": (_QUOTE, "99")}
MASS_CANCEL_REJECT = ({"unsupported": "0", "unknown_series": "1"}, "99")

_LETTERS = {
    code: letter
    for letter, codes in {
        "A": "operator configuration cancel_on_disconnect",
        "D": "duplicate resent",
        "H": "halted",
        "J": "too_late",
        "K": "rate_limit",
        "L": "away_market",
        "M": "too_large",
        "N": "no_liquidity fok min_quantity",
        "O": "unknown_order stale_id",
        "U": "user_cancel mass_cancel nothing_left",
        "V": "self_trade",
        "W": "post_only",
        "X": "expired close at_open",
        "Y": "unknown_series",
        "o": "too_many_orders",
    }.items()
    for code in codes.split()
}

USER_CANCEL = Notice("user_cancel", "cancelled at your request")


def reason_field(tag: str, table: tuple[dict[str, str], str | None], reason: AnyReason) -> str:
    value = table[0].get(reason.code, table[1])
    return "" if value is None else f"{tag}={value}{SOH}"


def text_field(reason: AnyReason, venue: Venue, lettered: bool) -> str:
    text = reason.text(venue)
    if isinstance(reason, Notice) and reason.field in _TAGS:
        text = f"{text} (tag {_TAGS[reason.field]})"
    if lettered and reason.code in _LETTERS:
        text = f"{_LETTERS[reason.code]}: {text}"
    return f"58={text.replace(SOH, ' ')}{SOH}"
