"""A reason as the value of Text (58), which ends with the tag at fault."""

from gateway.fix.wire import SOH
from gateway.market.protections.pipeline import AnyReason
from gateway.market.reasons import Notice
from gateway.market.rules.venues import Venue

_TAGS = {
    "all_or_none": "18",
    "ask": "133",
    "custom_group": "7699",
    "display_range": "8020",
    "efid": "115",
    "lockout": "7700",
    "max_floor": "111",
    "risk_reset": "7692",
    "route_to": "100",
    "routing": "9303",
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


def sentence(reason: AnyReason, venue: Venue) -> str:
    text = reason.text(venue)
    if isinstance(reason, Notice) and reason.field in _TAGS:
        text = f"{text} (tag {_TAGS[reason.field]})"
    return text.replace(SOH, " ")
