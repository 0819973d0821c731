"""An exchange's report, held against the order's requests and its earlier reports."""

from gateway.fix.wire import Fields
from gateway.lint import quantities, values
from gateway.lint.findings import Finding, named, quoted
from gateway.lint.orders import Order, Orders, Request
from gateway.lint.quantities import BUST, CORRECTION, FILL, STATUS

TYPES = frozenset({"8", "9", "UCC"})

_BY_TRANS_TYPE = {"1": BUST, "2": CORRECTION, "3": STATUS}
_FILLS_ON_4_2 = {"1": FILL, "2": FILL}
_NEW, _CANCELLED, _REPLACED, _REJECTED = "0", "4", "5", "8"
_NO_ORDER_ID = (None, "NONE", "")


def check(orders: Orders, session: str, fields: Fields) -> list[Finding]:
    request = orders.requests[session + fields.get("11", "")]
    exec_type = fields.get("150", "")
    exec_type = _BY_TRANS_TYPE.get(fields.get("20", "")) or _FILLS_ON_4_2.get(exec_type, exec_type)
    if fields["35"] == "9" or exec_type == _REJECTED:
        _reject(orders, request)
        return []
    key, order = _find(orders, session, fields, request, exec_type)
    if order is None:
        if fields.get("37") in _NO_ORDER_ID or fields.get("39") == _REJECTED or "14" not in fields:
            return []
        key, order = _adopt(orders, session, fields, exec_type)

    if exec_type in (FILL, BUST, CORRECTION) and "17" in fields:
        if orders.fill_sizes[f"{session}{key}{fields['17']}"] is not None:
            if fields.get("43") == "Y" or fields.get("97") == "Y":
                return []
            text = f"{named(17)} {quoted(fields['17'])} was reported before, and this is not marked as resent"
            return [Finding("id_chain", 17, text)]
    elif fields.get("97") == "Y" and order.order_id is not None:
        return []  # it may be of any age, and it moves no position
    found = _follow_chain(orders, session, fields, exec_type, request, key, order)
    return found + quantities.check(orders.fill_sizes, session + key, fields, exec_type, order)


def _reject(orders: Orders, request: Request | None) -> None:
    """The reject of a duplicate says nothing of the request that first had the ClOrdID."""
    if request is None or request.accepted is not None:
        return
    request.accepted = False
    if request.msg_type == "D" and request.order and (order := orders.by_key[request.order]):
        order.open = False


def _find(
    orders: Orders, session: str, fields: Fields, request: Request | None, exec_type: str
) -> tuple[str, Order | None]:
    """ClOrdIDs and OrderIDs can each be given out again, and a quote's ID covers many orders."""
    order_id = fields.get("37")
    if (request is None or request.order is None) and "41" in fields:
        request = orders.requests[session + fields["41"]]
    key = request.order if request and request.order else ""
    order = orders.by_key[key] if key else None
    if order is not None:
        is_first = order.order_id is None and exec_type not in (BUST, CORRECTION)
        if is_first or order.order_id == order_id or order_id in _NO_ORDER_ID:
            return key, order
    if other := orders.keys_by_order_id[f"{session}{order_id}"]:
        known = orders.by_key[other]
        if known is not None and (known.open or exec_type != _NEW):
            return other, known
    return key, order if order is not None and order.requested else None


def _adopt(orders: Orders, session: str, fields: Fields, exec_type: str) -> tuple[str, Order]:
    cl_ord_id, quantity = fields.get("11", ""), values.quantity(fields.get("38"))
    order = Order(cl_ord_id, fields.get("54"), values.series_tags(fields), quantity, requested=False)
    order.cum_qty = 0 if exec_type == _NEW else None
    key = orders.add(order)
    if cl_ord_id and orders.requests[session + cl_ord_id] is None:
        orders.requests[session + cl_ord_id] = Request(key, "8", "", quantity, accepted=True)
    return key, order


def _follow_chain(
    orders: Orders,
    session: str,
    fields: Fields,
    exec_type: str,
    request: Request | None,
    key: str,
    order: Order,
) -> list[Finding]:
    found = []
    cl_ord_id, order_id = fields.get("11"), fields.get("37")
    if order_id != order.order_id and order_id not in _NO_ORDER_ID:
        if order.order_id is not None and exec_type != _REPLACED:
            found.append(_not_the_orders(37, fields, order.order_id))
        else:
            order.order_id = order_id
            orders.keys_by_order_id[f"{session}{order_id}"] = key
    is_own = request is not None and request.order in (key, None)
    if order.requested and cl_ord_id not in (None, order.cl_ord_id) and exec_type not in (BUST, CORRECTION):
        if not is_own:
            found.append(_not_the_orders(11, fields, order.cl_ord_id))
        elif exec_type in (_REPLACED, _CANCELLED) and fields.get("41", order.cl_ord_id) != order.cl_ord_id:
            found.append(_not_the_orders(41, fields, order.cl_ord_id))
    if request is not None and is_own:
        if request.msg_type == "D" or exec_type in (_REPLACED, _CANCELLED):
            request.accepted = True
        if exec_type == _REPLACED:
            request.order = key
    if exec_type == _REPLACED and cl_ord_id and (is_own or not order.requested):
        order.cl_ord_id = cl_ord_id
    return found


def _not_the_orders(tag: int, fields: Fields, own: str) -> Finding:
    text = f"{named(tag)} is {quoted(fields[str(tag)])}, but the order's is {quoted(own)}"
    return Finding("id_chain", tag, text)
