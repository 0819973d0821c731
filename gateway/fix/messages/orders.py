"""From the fields of a NewOrderSingle or a replace to an order's parameters."""

from functools import lru_cache
from typing import NamedTuple

from msgspec.structs import replace

from gateway.fix.messages import echo, instructions, instrument, values
from gateway.fix.messages.instructions import Defaults
from gateway.fix.wire import Fields, timestamp
from gateway.market.orders import CAPACITIES, CUSTOMER, IMMEDIATE, OrderParams, Sessions, TimeInForce
from gateway.market.prices import Price, format_price
from gateway.market.reasons import RefusedError
from gateway.market.rules.schedule import Hours, end_of_day
from gateway.market.series import parse_series
from gateway.market.sides import BUY, SELL
from gateway.market.times import Time

SIDES = {"1": BUY, "2": SELL}
TIMES_IN_FORCE = {
    "0": TimeInForce.DAY,
    "1": TimeInForce.GTC,
    "2": TimeInForce.AT_OPEN,
    "3": TimeInForce.IOC,
    "4": TimeInForce.FOK,
    "6": TimeInForce.GTD,
    "7": TimeInForce.AT_CLOSE,
}
TIME_IN_FORCE_CODES = {meaning: code for code, meaning in TIMES_IN_FORCE.items()}

_HAS_LIMIT_AND_STOP = {
    "1": (False, False),
    "2": (True, False),
    "3": (False, True),
    "4": (True, True),
    "5": (False, False),
    "B": (True, False),
}
_ON_CLOSE = ("5", "B")
_EXEC_INSTS = dict.fromkeys("fG615")
"""An ISO, all or none, and post only. "Not held" and "held" change nothing here."""
_CAPACITIES = {capacity: capacity for capacity in sorted(CAPACITIES)}
# FIX defines 0 and 1 in tag 204. The others are those that US options venues commonly add.
_BY_CUSTOMER_OR_FIRM: dict[str | None, str] = {"0": "C", "1": "F", "2": "B", "4": "M", "5": "N", "8": "U"}
_BY_ORDER_CAPACITY: dict[str | None, str] = {"A": "C", "I": "C", "G": "F", "P": "F", "R": "F", "W": "B"}
_BY_ORDER_CAPACITY.update(_CAPACITIES)
_ACTING_AS_MAKER = "5"
_ATTRIBUTE_TAGS = frozenset(
    {*instructions.TAGS, *echo.KEPT, "40", "54", "59", "110", "111", "204", "528", "529", "8020"}
)
_GTD = TimeInForce.GTD


class _Attributes(NamedTuple):
    """All of an order but its id, series, size, prices and expiry. A client uses few, so they are cached."""

    params: OrderParams
    has_limit: bool
    has_stop: bool


def read(defaults: Defaults, fields: Fields, hours: Hours) -> OrderParams:
    try:
        series, style = instrument.read(fields)
    except RefusedError:
        instructions.reject_others(fields)  # a stock or a complex order is no misnamed series
        raise
    given = [field for field in fields.items() if field[0] in _ATTRIBUTE_TAGS]
    params, has_limit, has_stop = _attributes(defaults, style, *given)
    params = replace(
        params,
        cl_ord_id=values.identifier(fields["11"], "11"),
        series=series,
        quantity=values.size(fields.get("38") or values.required(fields, "38", "a quantity"), "38"),
        limit=_price(fields, "44", has_limit) if has_limit or "44" in fields else None,
    )
    if has_stop or "99" in fields:
        params = replace(params, stop=_price(fields, "99", has_stop))
    if params.time_in_force is _GTD or "126" in fields or "432" in fields:
        params = replace(params, expires_at=_expiry(fields, hours))
    return params


def amended(defaults: Defaults, old: OrderParams, fields: Fields, hours: Hours) -> OrderParams:
    """What a replace leaves out stays as it was."""
    kept = _fields_of(replace(old, cl_ord_id="", series="", quantity=0, limit=None, stop=None)).copy()
    kept["40"] = fields.get("40") or order_type(old)
    has_limit, has_stop = _HAS_LIMIT_AND_STOP.get(kept["40"], (False, False))
    kept["38"] = str(old.quantity)
    if has_limit and old.limit is not None:
        kept["44"] = format_price(old.limit)
    if has_stop and old.stop is not None:
        kept["99"] = format_price(old.stop)
    if fields.get("59", "6") != "6" or "126" in fields or "432" in fields:
        kept.pop("432", None)
    elif old.expires_at is not None and "432" not in kept:
        kept["126"] = timestamp(old.expires_at)
    if "204" in fields or "528" in fields:
        kept.pop("47", None)
    if fields.get("9400") == "DIRC":
        kept["9303"] = "R" if kept["9303"] == "B" else kept["9303"]
    elif "f" in fields.get("18", "") and not (old.iso or old.post_only):
        kept["9303"] = "B"
    kept.update(fields)
    if "55" not in fields or instrument.is_root(fields):
        if "55" in fields and fields["55"] != parse_series(old.series).root:
            raise values.rejection("invalid_replace", "55", "a replace cannot change the series")
        named = instrument.fields_for(old.series, kept.get("style", instrument.OSI))
        kept = named | kept | {"55": named["55"]}
    return read(defaults, kept, hours)


def order_type(params: OrderParams) -> str:
    if params.stop is None:
        return "1" if params.limit is None else "2"
    return "3" if params.limit is None else "4"


@lru_cache(maxsize=1_024)
def _fields_of(params: OrderParams) -> Fields:
    fields = {"54": "1" if params.side is BUY else "2", "59": TIME_IN_FORCE_CODES[params.time_in_force]}
    if params.capacity != CUSTOMER:
        fields["47"] = params.capacity
    if params.iso or params.all_or_none:
        fields["18"] = " ".join("f" * params.iso + "G" * params.all_or_none)
    sizes = {"110": params.min_quantity, "111": params.max_floor, "8020": params.display_range}
    fields |= {tag: str(size) for tag, size in sizes.items() if size}
    fields |= instructions.write(params)
    if params.sessions is Sessions.RTH:  # or it would be echoed to a client that never sent it
        del fields["22017"]
    return echo.read(params.echoed_tags) | fields


@lru_cache(maxsize=1_024)
def _attributes(defaults: Defaults, style: str, *given: tuple[str, str]) -> _Attributes:
    fields = dict(given)
    echo.check(fields)
    kind = values.required(fields, "40", "an order type")
    has_limit, has_stop = values.choice(kind, "40", _HAS_LIMIT_AND_STOP, "order type")
    tif = values.choice(fields.get("59", "0"), "59", TIMES_IN_FORCE, "time in force")
    if kind in _ON_CLOSE:
        if tif not in (TimeInForce.DAY, TimeInForce.AT_CLOSE):
            raise values.rejection("invalid_order", "59", "an on-close order takes no other time in force")
        tif = TimeInForce.AT_CLOSE
    executions = fields.get("18", "").split()
    for each in executions:
        values.choice(each, "18", _EXEC_INSTS, "instruction")
    if "6" in executions:
        if fields.get("9303", "B")[0] not in "BP":
            raise values.rejection("invalid_order", "18", "a post-only order cannot be routed")
        fields["9303"] = "P"
    rests = tif not in IMMEDIATE  # an order that never rests has nothing to display
    params = OrderParams(
        owner=defaults.owner,
        cl_ord_id="",
        series="",
        side=values.choice(values.required(fields, "54", "a side"), "54", SIDES, "side"),
        quantity=0,
        time_in_force=tif,
        capacity=capacity(fields),
        echoed_tags=echo.write(fields, style),
        iso="f" in executions,
        all_or_none="G" in executions,
        min_quantity=values.size(fields.get("110", "0"), "110"),
        max_floor=values.size(fields.get("111", "0"), "111") * rests,
        display_range=values.size(fields.get("8020", "0"), "8020") * rests,
        **instructions.shared(fields, defaults, Sessions.RTH),
        **instructions.routing(fields, defaults, iso="f" in executions),
    )
    return _Attributes(params, has_limit, has_stop)


def capacity(fields: Fields) -> str:
    """From tag 47 or, since a stock 4.4 client cannot send that, from 204, or from 528 and 529."""
    if "47" in fields:
        return values.choice(fields["47"], "47", _CAPACITIES, "capacity")
    if _ACTING_AS_MAKER in fields.get("529", "").split():
        return "M"
    return _BY_CUSTOMER_OR_FIRM.get(fields.get("204")) or _BY_ORDER_CAPACITY.get(fields.get("528"), CUSTOMER)


def _price(fields: Fields, tag: str, wanted: bool) -> Price | None:
    """Some clients fill an unused price with zero."""
    name = "limit price" if tag == "44" else "stop price"
    if tag not in fields:
        raise values.rejection("missing_field", tag, f"an order of type {fields['40']} needs a {name}")
    price = values.price(fields[tag], tag)
    if wanted:
        return price
    if price:
        raise values.rejection("invalid_order", tag, f"an order of type {fields['40']} has no {name}")
    return None


def _expiry(fields: Fields, hours: Hours) -> Time:
    if "126" in fields:
        if "432" in fields:
            raise values.rejection("invalid_order", "432", "give an expiry in tag 126 or 432, not both")
        return values.moment(fields["126"], "126")
    if "432" not in fields:
        raise values.rejection("missing_field", "126 or 432", "a GTD order needs an expiry")
    return end_of_day(values.day(fields["432"], "432"), hours)
