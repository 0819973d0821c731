"""FIX 4.2 and 4.4, as far as their stock dictionaries differ in what the gateway sends."""

from gateway.fix.messages.version import ReasonValues, Version
from gateway.market.events import ExecType

_ORDER = {
    "unknown_series": "1",
    "expired": "1",
    "closed": "2",
    "halted": "2",
    "not_open": "2",
    "too_large": "3",
    "too_many_orders": "3",
    "too_many_drilling": "3",
    "unknown_order": "5",
    "duplicate": "6",
    "resent": "6",
    "stale_order": "8",
}
_CANCEL = {"too_late": "0", "unknown_order": "1", "stale_id": "1"}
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
# On 4.2, then on 4.4. A "?" is the order's status: 4.2 has no ExecType of its own for these.
_KINDS = {
    ExecType.NEW: ("20=0|150=0", "150=0"),
    ExecType.FILL: ("20=0|150=?", "150=F"),
    ExecType.CANCELLED: ("20=0|150=4", "150=4"),
    ExecType.REPLACED: ("20=0|150=5", "150=5"),
    ExecType.RESTATED: ("20=0|150=D", "150=D"),
    ExecType.ELECTED: ("20=0|150=D|378=4", "150=D|378=4"),
    ExecType.RELOADED: ("20=0|150=D|378=4", "150=D|378=4"),
    ExecType.DECREMENTED: ("20=0|150=D|378=5", "150=D|378=5"),
    ExecType.STATUS: ("20=3|150=?", "150=I"),
    ExecType.BUSTED: ("20=1|150=?", "150=H"),
    ExecType.CORRECTED: ("20=2|150=?", "150=G"),
}


def _kinds(column: int) -> dict[tuple[ExecType, str], str]:
    return {
        (exec_type, status): f"{forms[column].replace('?', status)}|39={status}|".replace("|", "\x01")
        for exec_type, forms in _KINDS.items()
        for status in "0124"
    }


FIX_4_2 = Version(
    begin_string="FIX.4.2",
    request_types=("D", "F", "G", "H", "S", "i", "Z"),
    kinds=_kinds(0) | {(ExecType.REPLACED, "0"): "20=0\x01150=5\x0139=5\x01"},
    transaction="20=0\x01",
    unknown_status="20=3\x01150=8\x01",
    status_ids=(),
    echoed=("1", "47", "76", "77", "109", "439", "440"),
    expiry_tag="205",
    on_close_is_order_type=True,
    order_reject=ReasonValues("103", _ORDER, "0"),
    cancel_reject=ReasonValues("102", _CANCEL, "2"),
    quote_reject=ReasonValues("300", _QUOTE, None),
    quote_entry_reject=ReasonValues("368", _QUOTE, None),
    last_session_reject_reason=11,
)
FIX_4_4 = Version(
    begin_string="FIX.4.4",
    request_types=(*FIX_4_2.request_types, "q"),
    kinds=_kinds(1),
    transaction="",
    unknown_status="150=I\x01",
    status_ids=("790", "584", "911", "912"),
    echoed=("1", "77"),
    expiry_tag="541",
    on_close_is_order_type=False,
    order_reject=ReasonValues("103", _ORDER | {"unsupported": "11", "bad_quantity": "13"}, "99"),
    cancel_reject=ReasonValues("102", _CANCEL | {"duplicate": "6", "resent": "6"}, "99"),
    quote_reject=ReasonValues("300", _QUOTE, "99"),
    quote_entry_reject=ReasonValues("368", _QUOTE, "99"),
    last_session_reject_reason=17,
)
VERSIONS = {version.begin_string: version for version in (FIX_4_2, FIX_4_4)}
