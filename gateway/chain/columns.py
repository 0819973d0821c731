"""What a header row says of a chain's columns."""

import re

from msgspec import Struct

_HEADINGS = {
    "osi": "osi osisymbol occsymbol option optionsymbol contract contractsymbol contractid series",
    "symbol": "symbol",
    "root": "root rootsymbol optionroot osiroot",
    "underlying": "underlying underlyingsymbol ticker class",
    "calls": "calls call",
    "puts": "puts put",
    "right": "putcall callput putorcall callorput cp pc cpflag right optiontype type",
    "bid": "bid bidprice bestbid",
    "ask": "ask askprice offer offerprice bestask bestoffer",
    "bid_size": "bidsize bidsz bidqty",
    "ask_size": "asksize asksz askqty offersize",
    "last_sale": "lastsale last lastprice lasttradeprice",
    "expiry": "expirationdate expiration expiry expirydate expdate exp maturity maturitydate",
    "strike": "strike strikeprice",
}
_FIELDS = {heading: field for field, headings in _HEADINGS.items() for heading in headings.split()}
_OF_A_LEG = ("symbol", "bid", "ask", "bid_size", "ask_size", "last_sale")
_SIDES = {True: "calls", False: "puts"}
# Such as "Calls Bid", "C_ASK" and "Bid (put)".
_FIELDS |= {
    written: f"{side} {field}"
    for side in _SIDES.values()
    for field in _OF_A_LEG
    for heading in _HEADINGS[field].split()
    for written in (side + heading, side[:-1] + heading, side[0] + heading, heading + side[:-1])
}
_PARTS = {"root": "root", "expiry": "expiry", "strike": "strike", "right": "put/call"}

_Fields = list[str | None]


class Leg(Struct, frozen=True):
    """The columns of one series. A row of Cboe's table has two: the call and the put."""

    is_call: bool | None
    symbol: int | None
    bid: int | None
    ask: int | None
    bid_size: int | None = None
    ask_size: int | None = None
    last_sale: int | None = None


class Layout(Struct, frozen=True):
    legs: tuple[Leg, ...]
    fewest_cells: int
    most_cells: int
    expiry: int | None = None
    strike: int | None = None
    right: int | None = None
    root: int | None = None
    """Set only if the columns name a series without its symbol."""
    lacking: tuple[str, ...] = ()
    """The columns that would be needed for that."""


def known_headings(cells: list[str]) -> int:
    return len(set(_fields(cells)) - {None})


def layout_of(cells: list[str]) -> Layout:
    """Raises ValueError, which names the column that is missing or doubled."""
    fields = _fields(cells)
    width = max((index + 1 for index, cell in enumerate(cells) if cell), default=0)
    parts = {name: _first(fields, name) for name in _PARTS}
    parts["root"] = _first(fields, "root", "symbol", "underlying")
    is_paired = {"calls", "puts"} <= set(fields) or not {"calls bid", "calls ask"}.isdisjoint(fields)
    lacking = [
        _PARTS[name]
        for name, column in parts.items()
        if column is None and not (is_paired and name == "right")
    ]
    if is_paired:
        legs = tuple(_paired_leg(fields, is_call, width) for is_call in _SIDES)
        fewest = width  # Cboe fills every cell, so a short row is a download that was cut off
    else:
        everything = range(width)
        symbol = _column(fields, "osi" if "osi" in fields else "symbol", everything)
        legs = (Leg(None, symbol, *(_column(fields, name, everything) for name in _OF_A_LEG[1:])),)
        needed = (symbol, legs[0].bid, legs[0].ask, *(() if lacking else parts.values()))
        fewest = max(column or 0 for column in needed) + 1
    for leg in legs:
        if leg.symbol is None and lacking:
            raise ValueError(
                f"the header has no symbol column, and no {' or '.join(lacking)} column in its place"
            )
        absent = [name for name, column in (("bid", leg.bid), ("ask", leg.ask)) if column is None]
        if len(absent) == 1 or (absent and (lacking or is_paired)):
            side = None if leg.is_call is None else _SIDES[leg.is_call]
            whose = f" for the {side}, after the column {side.title()}" if side else ""
            raise ValueError(f"the header has no {' or '.join(absent)} column{whose}")
    root = None if lacking else parts["root"]
    return Layout(legs, fewest, width, parts["expiry"], parts["strike"], parts["right"], root, tuple(lacking))


def _fields(cells: list[str]) -> _Fields:
    return [_FIELDS.get(re.sub(r"[^a-z]", "", cell.lower())) for cell in cells]


def _paired_leg(fields: _Fields, is_call: bool, width: int) -> Leg:
    """A column is the calls' if its heading says so, or if it follows the column Calls."""
    side, everything = _SIDES[is_call], range(width)
    start, other = _first(fields, side), _first(fields, _SIDES[not is_call])
    span = (
        range(0) if start is None else range(start, other if other is not None and other > start else width)
    )
    symbol, *rest = (
        _column(fields, f"{side} {name}", everything)
        if f"{side} {name}" in fields
        else _column(fields, name, span)
        for name in _OF_A_LEG
    )
    return Leg(is_call, symbol if start is None else start, *rest)


def _first(fields: _Fields, *names: str) -> int | None:
    return next((fields.index(name) for name in names if name in fields), None)


def _column(fields: _Fields, name: str, span: range) -> int | None:
    found = [index for index in span if fields[index] == name]
    if len(found) > 1:
        what = "symbol" if name == "osi" else name.replace("_", " ")
        raise ValueError(
            f"columns {found[0] + 1} and {found[1] + 1} could both be the {what}: rename or remove one"
        )
    return found[0] if found else None
