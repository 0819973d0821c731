"""How each inquiry is rejected: in its own answer where FIX provides for that, or by a business reject."""

import re

import structlog

from gateway.fix.inquiries.channel import Channel, Message
from gateway.fix.inquiries.versions import Version, version_of
from gateway.fix.messages import values
from gateway.fix.wire import SOH, Fields, sequence_number
from gateway.market.reasons import Notice

log = structlog.get_logger()

ID_TAGS = {"c": "320", "x": "320", "V": "262", "g": "335", "e": "324", "AF": "584"}

_MARKET_DATA_REASONS = {
    "unknown_series": "0",
    "duplicate": "1",
    "too_many_subscriptions": "2",
    "too_many_requests": "2",
}
_MARKET_DATA_TAGS = {"263": "4", "264": "5", "265": "6", "266": "7", "269": "8", "546": "A"}
_LIST_RESULTS = {"unknown_series": "2", "too_many_requests": "4"}
_BUSINESS_REASONS = {
    "unknown_subscription": "1",
    "unknown_session": "1",
    "unknown_series": "2",
    "missing_field": "5",
}
_TAG_AT_FAULT = re.compile(r"\(tag (\d+)\)$")


def response_ids(fields: Fields, number: int = 1) -> str:
    """SecurityReqID, and a SecurityResponseID made from the request's MsgSeqNum."""
    return f"320={_request_id(fields)}\x01322={sequence_number(fields)}-{number}\x01"


def reject(channel: Channel, fields: Fields, reason: Notice) -> None:
    log.warning(
        "inquiry_rejected",
        comp_id=channel.settings.comp_id,
        msg_type=fields["35"],
        request_id=_request_id(fields),
        reason=reason.name,
        text=reason.message,
    )
    text = f"58={reason.name}: {reason.message.replace(SOH, ' ')}\x01"
    channel.send(*_answer(version_of(channel), fields, reason, text))


def _request_id(fields: Fields) -> str:
    return fields[ID_TAGS[fields["35"]]][: values.LONGEST_ID]


def _answer(version: Version, fields: Fields, reason: Notice, text: str) -> Message:
    kind, code, request_id = fields["35"], reason.name, _request_id(fields)
    if kind == "V":
        tag = _TAG_AT_FAULT.search(reason.message)
        value = _MARKET_DATA_REASONS.get(code) or (tag and _MARKET_DATA_TAGS.get(tag[1]))
        return "Y", f"262={request_id}\x01" + (f"281={value}\x01" if value else "") + text
    if kind == "c":
        result = "6" if code == "unknown_series" else "5"
        return "d", f"{response_ids(fields)}323={result}\x01{version.no_definition}{text}"
    if kind == "x":
        result = _LIST_RESULTS.get(code, "1")
        return "y", f"{response_ids(fields)}560={result}\x01393=0\x01893=Y\x01"  # it has no place for a Text
    if kind == "e" and code == "unknown_series":
        named = f"324={request_id}\x0155={fields.get('55', '[N/A]')[: values.LONGEST_ID]}\x01"
        return "f", f"{named}325=N\x01326=20\x01{text if version.status_has_text else ''}"
    if code == "unknown_session" and version.unknown_session is not None:
        named = f"335={request_id}\x01336={fields['336'][: values.LONGEST_ID]}\x01"
        return "h", f"{named}{version.unknown_session}{text}"
    about = f"45={sequence_number(fields)}\x01372={kind}\x01379={request_id}\x01"
    return "j", f"{about}380={_BUSINESS_REASONS.get(code, '0')}\x01{text}"
