"""Writes the answers that are not execution reports: to rejected cancels, quotes and mass cancels."""

from itertools import groupby

from gateway.fix.messages import echo
from gateway.fix.messages.reports import Message, Reports, status_of
from gateway.fix.messages.version import ReasonValues
from gateway.fix.wire import timestamp
from gateway.market.events import CancelRejected, MassCancelled, Quoted, Rejected
from gateway.market.reasons import Notice

_MASS_CANCEL_REJECT = ReasonValues("532", {"unsupported": "0", "unknown_series": "1"}, "99")


def write(to: Reports, event: Rejected | CancelRejected | Quoted | MassCancelled) -> None:
    if type(event) is Quoted:
        to.out.append(_quoted(to, event))
    elif isinstance(event, Rejected):
        to.rejected(event)
    elif isinstance(event, CancelRejected):
        to.out.append(_cancel_rejected(to, event))
    elif isinstance(event, MassCancelled):
        _mass_cancelled(to, event)


def _cancel_rejected(to: Reports, event: CancelRejected) -> Message:
    order = event.order
    return "9", (
        f"{to.header_for(event.request.echoed_tags)}37={order.id if order else 'NONE'}\x01"
        f"11={event.request.id}\x0141={event.orig_cl_ord_id}\x0139={status_of(order) if order else '8'}\x01"
        f"434={2 if event.is_replace else 1}\x01{to.fix.cancel_reject.field(event.reason.code)}"
        f"60={timestamp(event.time)}\x01{to.text(event.reason)}"
    )


def _quoted(to: Reports, event: Quoted) -> Message:
    """A MassQuote counts as accepted if any entry is. The rejected ones are listed."""
    start = f"{to.header_for(event.request.echoed_tags)}117={event.request.id}\x01"
    if not event.rejected:
        return "b", f"{start}297=0\x01"
    entry, reason = event.rejected[0]
    status = "297=0\x01" if event.accepted else _quote_rejected(to, reason)
    named = [each for each in event.rejected if each[0].id]
    if echo.read(event.request.echoed_tags).get("35") == "S" or not named:
        return "b", f"{start}{status}{to.text(reason)}"

    sets = []
    for set_id, members in groupby(named, lambda each: echo.read(each[0].echoed_tags).get("302", "0")):
        entries = [f"299={each.id}\x01{to.fix.quote_entry_reject.field(why.code)}" for each, why in members]
        sets.append(f"302={set_id}\x01295={len(entries)}\x01{''.join(entries)}")
    count = f"{len(event.rejected)} of {len(event.rejected) + event.accepted} entries rejected"
    summary = Notice(reason.name, f"{count}; the first is {entry.id}: {reason.message}", reason.field)
    return "b", f"{start}{status}{to.text(summary)}296={len(sets)}\x01{''.join(sets)}"


def _mass_cancelled(to: Reports, event: MassCancelled) -> None:
    request, rejection = event.request, event.rejection
    header, asked = to.header_for(request.echoed_tags), echo.read(request.echoed_tags)
    text = "" if rejection is None else to.text(rejection)
    if event.quotes_only:
        status = f"297={asked['298']}\x01" if rejection is None else _quote_rejected(to, rejection)
        to.out.append(("b", f"{header}117={request.id}\x01{status}{text}"))
    elif asked.get("35") == "q":
        if rejection is None:
            result = f"531={asked['530']}\x01533={event.count}\x01"
        else:
            result = f"531=0\x01{_MASS_CANCEL_REJECT.field(rejection.code)}"
        start = f"{header}11={request.id}\x0137={request.id}\x01530={asked['530']}\x01"
        to.out.append(("r", f"{start}{result}60={timestamp(event.time)}\x01{text}"))
    elif rejection is not None:
        to.out.append(
            _cancel_rejected(to, CancelRejected(event.time, request, "NONE", False, None, rejection))
        )
    else:
        to.mass_cancelled(event)


def _quote_rejected(to: Reports, reason: Notice) -> str:
    return f"297=5\x01{to.fix.quote_reject.field(reason.code)}"
