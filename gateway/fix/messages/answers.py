"""Writes the answers that are not execution reports: to refused cancels, quotes and mass cancels."""

from itertools import groupby

from gateway.fix.messages import codes, echo
from gateway.fix.messages.reports import Reports, status_of
from gateway.fix.wire import timestamp
from gateway.market.events import CancelRejected, MassCancelled, Quoted
from gateway.market.reasons import Notice

Answer = tuple[str, str]
"""A MsgType, and the message."""

_REJECTED = "297=5\x01"


def cancel_rejected(to: Reports, event: CancelRejected) -> Answer:
    order = event.order
    return "9", (
        f"{to.header_for(event.request.echoed_tags)}37={order.id if order else 'NONE'}\x01"
        f"11={event.request.id}\x0141={event.orig_cl_ord_id}\x0139={status_of(order) if order else '8'}\x01"
        f"434={2 if event.is_replace else 1}\x01"
        f"{codes.reason_field('102', codes.CANCEL_REJECT[to.version], event.reason)}"
        f"60={timestamp(event.time)}\x01{codes.text_field(event.reason, to.venue, to.cboe)}"
    )


def quoted(to: Reports, event: Quoted) -> Answer:
    """A MassQuote counts as accepted if any entry is. The refused ones are listed."""
    start = f"{to.header_for(event.request.echoed_tags)}117={event.request.id}\x01"
    if not event.refused:
        return "b", f"{start}297=0\x01"
    entry, reason = event.refused[0]
    status = "297=0\x01" if event.accepted else _quote_refusal(to, reason)
    named = [each for each in event.refused if each[0].id]
    if echo.read(event.request.echoed_tags).get("35") == "S" or not named:
        return "b", f"{start}{status}{codes.text_field(reason, to.venue, to.cboe)}"

    sets = []
    for set_id, members in groupby(named, lambda each: echo.read(each[0].echoed_tags).get("302", "0")):
        entries = [
            f"299={each.id}\x01{codes.reason_field('368', codes.QUOTE_REJECT[to.version], why)}"
            for each, why in members
        ]
        sets.append(f"302={set_id}\x01295={len(entries)}\x01{''.join(entries)}")
    count = f"{len(event.refused)} of {len(event.refused) + event.accepted} entries refused"
    summary = Notice(reason.name, f"{count}; the first is {entry.id}: {reason.message}", reason.field)
    return (
        "b",
        f"{start}{status}{codes.text_field(summary, to.venue, to.cboe)}296={len(sets)}\x01{''.join(sets)}",
    )


def mass_cancelled(to: Reports, event: MassCancelled) -> Answer | None:
    """Cboe's own mass cancel is answered by each order's report, or by a cancel reject."""
    request, refusal = event.request, event.refusal
    asked = echo.read(request.echoed_tags)
    text = "" if refusal is None else codes.text_field(refusal, to.venue, to.cboe)
    if event.quotes_only:
        status = f"297={asked['298']}\x01" if refusal is None else _quote_refusal(to, refusal)
        return "b", f"{to.header_for(request.echoed_tags)}117={request.id}\x01{status}{text}"
    if asked.get("35") == "q":
        if refusal is None:
            result = f"531={asked['530']}\x01533={event.count}\x01"
        else:
            result = f"531=0\x01{codes.reason_field('532', codes.MASS_CANCEL_REJECT, refusal)}"
        return "r", (
            f"{to.header_for(request.echoed_tags)}11={request.id}\x0137={request.id}\x01530={asked['530']}\x01{result}"
            f"60={timestamp(event.time)}\x01{text}"
        )
    if refusal is None:
        return None
    return cancel_rejected(to, CancelRejected(event.time, request, "NONE", False, None, refusal))


def _quote_refusal(to: Reports, reason: Notice) -> str:
    return _REJECTED + codes.reason_field("300", codes.QUOTE_REJECT[to.version], reason)
