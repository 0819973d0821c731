"""A client's order, cancel or replace, held against what the client sent before."""

from gateway.fix.wire import Fields
from gateway.lint import values
from gateway.lint.findings import Finding, named, quoted
from gateway.lint.orders import Order, Orders, Request

TYPES = frozenset("DFGq")

_OUTLAST_THE_DAY = ("1", "6")
_NAMES = {"D": "an order", "F": "a cancel", "G": "a replace", "q": "a mass cancel", "8": "an order"}


def is_mass_cancel(fields: Fields) -> bool:
    return fields["35"] == "q" or "7700" in fields


def check(orders: Orders, session: str, fields: Fields) -> list[Finding]:
    cl_ord_id, msg_type = fields.get("11", ""), fields["35"]
    # Cboe's trading day begins at 20:15 ET, which is after midnight in UTC.
    request = Request(None, msg_type, fields.get("52", "")[:8], values.quantity(fields.get("38")))
    found, is_taken = [], False
    if cl_ord_id and (earlier := orders.requests[session + cl_ord_id]) is not None:
        if fields.get("43") == "Y" or fields.get("97") == "Y":
            return []
        order = orders.by_key[earlier.order] if earlier.order else None
        is_today = earlier.day == request.day
        is_taken = order is not None and order.requested and order.open and (is_today or order.outlasts_day)
        if is_taken or (is_today and earlier.msg_type != "8"):
            when = "that is still open" if is_taken and earlier.msg_type == "D" else "earlier"
            text = f"{named(11)} {quoted(cl_ord_id)} was used for {_NAMES[earlier.msg_type]} {when}"
            found.append(Finding("reused_cl_ord_id", 11, text))
    if msg_type == "D":
        order = Order(
            cl_ord_id,
            fields.get("54"),
            values.series_tags(fields),
            request.quantity,
            requested=True,
            outlasts_day=fields.get("59") in _OUTLAST_THE_DAY,
        )
        request.order = orders.add(order)
    elif not is_mass_cancel(fields):
        request.order = _follow_chain(orders, session, fields, found)
    if cl_ord_id and not is_taken:
        orders.requests[session + cl_ord_id] = request
    return found


def _follow_chain(orders: Orders, session: str, fields: Fields, found: list[Finding]) -> str | None:
    """Returns the key of the order that a cancel or a replace is for."""
    orig_cl_ord_id = fields.get("41")
    earlier = orders.requests[session + orig_cl_ord_id] if orig_cl_ord_id else None
    key = earlier.order if earlier else None
    if key is None and "37" in fields:
        key = orders.keys_by_order_id[session + fields["37"]]
    if key is None or (order := orders.by_key[key]) is None:
        return None
    if orig_cl_ord_id and orig_cl_ord_id != order.cl_ord_id and (fault := _stale(earlier, order)):
        text = f"{named(41)} {quoted(orig_cl_ord_id)} {fault}: the order's is {quoted(order.cl_ord_id)}"
        found.append(Finding("id_chain", 41, text))
    if "37" in fields and order.order_id not in (None, fields["37"]):
        found.append(_mismatch(37, quoted(fields["37"]), quoted(order.order_id or ""), order))
    if "54" in fields and order.side not in (None, fields["54"]):
        found.append(_mismatch(54, quoted(fields["54"]), quoted(order.side or ""), order))
    if (series := values.series_tags(fields)) != order.series:
        found += _series_mismatches(series, order)
    if fields["35"] == "F" and order.quantity is not None:
        quantity = values.quantity(fields.get("38"))
        if quantity not in (None, order.quantity, earlier.quantity if earlier else None):
            found.append(_mismatch(38, str(quantity), str(order.quantity), order))
    return key


def _stale(earlier: Request | None, order: Order) -> str | None:
    """FIX lets a request name one that is still pending."""
    if earlier is None:
        return "was never this order's ClOrdID" if order.requested else None
    if earlier.accepted is False:
        return f"belongs to {_NAMES[earlier.msg_type]} that was rejected"
    return "has been replaced" if earlier.accepted and order.open else None


def _series_mismatches(given: values.SeriesTags, order: Order) -> list[Finding]:
    own = values.series_parts(order.series)
    by_tag = {
        tag: _mismatch(tag, f"the {part} {quoted(value)}", quoted(own[part][1]), order)
        for part, (tag, value) in values.series_parts(given).items()
        if part in own and own[part][1] != value
    }
    return list(by_tag.values())


def _mismatch(tag: int, given: str, own: str, order: Order) -> Finding:
    text = f"{named(tag)} gives {given}, but order {quoted(order.cl_ord_id)} has {own}"
    return Finding("order_mismatch", tag, text)
