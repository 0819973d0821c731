"""From the fields of a NewOrderSingle or a replace to an order's parameters."""

from functools import lru_cache
from typing import NamedTuple

from gateway.fix.messages import echo, instructions, instrument, values
from gateway.fix.messages.instructions import Instructions
from gateway.fix.wire import Fields, timestamp
from gateway.market.orders import CAPACITIES, CUSTOMER, OrderParams, Sessions, TimeInForce
from gateway.market.prices import Price, format_price
from gateway.market.reasons import RefusedError
from gateway.market.rules.schedule import Hours, end_of_day
from gateway.market.series import parse_series
from gateway.market.sides import BUY, SELL, Side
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
_IS_ISO = {"f": True, "1": False, "5": False}  # "not held" and "held" change nothing here
_CAPACITIES = {capacity: capacity for capacity in sorted(CAPACITIES)}
# FIX defines 0 and 1 in tag 204. The others are those that US options venues commonly add.
_BY_CUSTOMER_OR_FIRM: dict[str | None, str] = {"0": "C", "1": "F", "2": "B", "4": "M", "5": "N", "8": "U"}
_BY_ORDER_CAPACITY: dict[str | None, str] = {"A": "C", "I": "C", "G": "F", "P": "F", "R": "F", "W": "B"}
_BY_ORDER_CAPACITY.update(_CAPACITIES)
_ACTING_AS_MAKER = "5"
_ATTRIBUTE_TAGS = instructions.TAGS | echo.KEPT | {"18", "40", "47", "204", "528", "529", "54", "59", "110"}
_GTD = TimeInForce.GTD


class _Attributes(NamedTuple):
    """All of an order but its id, series, size, prices and expiry. A client uses few, so they are cached."""

    side: Side
    has_limit: bool
    has_stop: bool
    time_in_force: TimeInForce
    capacity: str
    echoed_tags: str
    iso: bool
    min_quantity: int
    instructions: Instructions


def read(owner: str, fields: Fields, hours: Hours) -> OrderParams:
    try:
        series, style = instrument.read(fields)
    except RefusedError:
        instructions.refuse_others(fields)  # a stock or a complex order is no misnamed series
        raise
    attributes = _attributes(style, *[field for field in fields.items() if field[0] in _ATTRIBUTE_TAGS])
    given, has_limit, has_stop = attributes.instructions, attributes.has_limit, attributes.has_stop
    expires = attributes.time_in_force is _GTD or "126" in fields or "432" in fields
    return OrderParams(
        owner=owner,
        cl_ord_id=values.identifier(fields["11"], "11"),
        series=series,
        side=attributes.side,
        quantity=values.size(fields.get("38") or values.required(fields, "38", "a quantity"), "38"),
        limit=_price(fields, "44", has_limit) if has_limit or "44" in fields else None,
        stop=_price(fields, "99", has_stop) if has_stop or "99" in fields else None,
        time_in_force=attributes.time_in_force,
        capacity=attributes.capacity,
        echoed_tags=attributes.echoed_tags,
        sessions=given.sessions,
        iso=attributes.iso,
        post_only=given.post_only,
        cancel_back=given.cancel_back,
        min_quantity=attributes.min_quantity,
        expires_at=_expiry(fields, hours) if expires else None,
        self_trade=given.self_trade,
        self_trade_group=given.self_trade_group,
    )


def amended(old: OrderParams, fields: Fields, hours: Hours) -> OrderParams:
    """What a replace leaves out stays as it was."""
    kept = dict(
        _fields_of(old.echoed_tags, old.side, old.time_in_force, old.capacity, old.iso, _instructions(old))
    )
    has_limit, has_stop = _HAS_LIMIT_AND_STOP.get(fields.get("40", ""), (False, False))
    kept["38"] = str(old.quantity)
    if has_limit and old.limit is not None:
        kept["44"] = format_price(old.limit)
    if has_stop and old.stop is not None:
        kept["99"] = format_price(old.stop)
    if old.min_quantity:
        kept["110"] = str(old.min_quantity)
    if fields.get("59", "6") != "6" or "126" in fields or "432" in fields:
        kept.pop("432", None)
    elif old.expires_at is not None and "432" not in kept:
        kept["126"] = timestamp(old.expires_at)
    if "204" in fields or "528" in fields:
        kept.pop("47", None)
    kept.update(fields)
    if "55" not in fields or instrument.is_root(fields):
        if "55" in fields and fields["55"] != parse_series(old.series).root:
            raise values.refusal("invalid_replace", "55", "a replace cannot change the series")
        style = kept.get("style", instrument.OSI)
        named = instrument.fields_for(old.series, style)
        kept = named | kept | {"55": named["55"]}
    return read(old.owner, kept, hours)


def _instructions(params: OrderParams) -> Instructions:
    return Instructions(
        params.sessions, params.post_only, params.cancel_back, params.self_trade, params.self_trade_group
    )


@lru_cache(maxsize=1_024)
def _fields_of(
    echoed_tags: str, side: Side, tif: TimeInForce, letter: str, iso: bool, given: Instructions
) -> Fields:
    fields = {"54": "1" if side is BUY else "2", "59": TIME_IN_FORCE_CODES[tif]}
    if letter != CUSTOMER:
        fields["47"] = letter
    if iso:
        fields["18"] = "f"
    return echo.read(echoed_tags) | fields | instructions.write(given)


@lru_cache(maxsize=1_024)
def _attributes(style: str, *given: tuple[str, str]) -> _Attributes:
    fields = dict(given)
    echo.check(fields)
    kind = values.required(fields, "40", "an order type")
    has_limit, has_stop = values.choice(kind, "40", _HAS_LIMIT_AND_STOP, "order type")
    tif = values.choice(fields.get("59", "0"), "59", TIMES_IN_FORCE, "time in force")
    if kind in _ON_CLOSE:
        if tif not in (TimeInForce.DAY, TimeInForce.AT_CLOSE):
            raise values.refusal("invalid_order", "59", "an on-close order takes no other time in force")
        tif = TimeInForce.AT_CLOSE
    executions = [values.choice(each, "18", _IS_ISO, "instruction") for each in fields.get("18", "").split()]
    return _Attributes(
        values.choice(values.required(fields, "54", "a side"), "54", SIDES, "side"),
        has_limit,
        has_stop,
        tif,
        capacity(fields),
        echo.write(fields, style),
        any(executions),
        values.size(fields.get("110", "0"), "110"),
        instructions.read(fields, Sessions.RTH),
    )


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
        raise values.refusal("missing_field", tag, f"an order of type {fields['40']} needs a {name}")
    price = values.price(fields[tag], tag)
    if wanted:
        return price
    if price:
        raise values.refusal("invalid_order", tag, f"an order of type {fields['40']} has no {name}")
    return None


def _expiry(fields: Fields, hours: Hours) -> Time:
    if "126" in fields:
        if "432" in fields:
            raise values.refusal("invalid_order", "432", "give an expiry in tag 126 or 432, not both")
        return values.moment(fields["126"], "126")
    if "432" not in fields:
        raise values.refusal("missing_field", "126 or 432", "a GTD order needs an expiry")
    return end_of_day(values.day(fields["432"], "432"), hours)
