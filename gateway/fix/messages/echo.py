"""What a request wants back with each answer. The market carries it as an order's opaque `echoed_tags`.

Echoed tags are stored in the journal, so their form is fixed: FIX fields, as the client sent them, with
`style` for how the series was named and `replaces` for a count of those.
 They belong to no version, since a drop copy may use the other.
"""

import sys
from functools import lru_cache
from typing import NamedTuple

from gateway.fix.messages import instrument, values
from gateway.fix.wire import SOH, Fields, pairs_of
from gateway.market.orders import CAPACITIES

_SWAPPED = {"57": "50", "50": "57", "143": "142", "142": "143", "115": "128", "116": "129"}
_STOCK_VALUES = {"77": frozenset("OC"), "47": CAPACITIES}
"""Those that both stock dictionaries have."""
_ROUTING = frozenset(_SWAPPED)
ANSWERS_ROUTING = frozenset(_SWAPPED.values())
KEPT = frozenset({*_SWAPPED, "1", "18", "22017", "replaces", "47", "76", "77", "109", "432", "439", "440"})


class Echo(NamedTuple):
    header: str
    body: str
    style: str
    fields: Fields


def check(fields: Fields) -> None:
    for tag in sorted(KEPT.intersection(fields)):
        values.identifier(fields[tag], tag)


def write(fields: Fields, style: str = instrument.OSI, also: tuple[str, ...] = ()) -> str:
    if style == instrument.OSI and KEPT.isdisjoint(fields) and fields.keys().isdisjoint(also):
        return ""
    kept = [
        f"{tag}={value[: values.LONGEST_ID]}"
        for tag, value in fields.items()
        if (tag in KEPT or tag in also) and value
    ]
    if style != instrument.OSI:
        kept.append(f"style={style}")
    return sys.intern(SOH.join(kept))


def routing(fields: Fields) -> str:
    """The echoed tags of a request whose answer needs only its SubIDs."""
    return "" if _ROUTING.isdisjoint(fields) else write(fields)


def read(echoed_tags: str) -> Fields:
    return dict(pairs_of(echoed_tags))


def header(fields: Fields, our_sub_id: str | None) -> str:
    """The request's SubIDs and routing, swapped."""
    given = {"57": our_sub_id, **fields}
    return "".join(f"{ours}={given[theirs]}{SOH}" for theirs, ours in _SWAPPED.items() if given.get(theirs))


@lru_cache(maxsize=4_096)
def of(echoed_tags: str, wanted: tuple[str, ...], our_sub_id: str | None) -> Echo:
    fields = read(echoed_tags)
    valid = {tag: value for tag, value in fields.items() if value in _STOCK_VALUES.get(tag, (value,))}
    body = "".join(f"{tag}={valid[tag]}{SOH}" for tag in wanted if tag in valid)
    routed = not _ROUTING.isdisjoint(fields)
    return Echo(
        header(fields, our_sub_id) if routed else "", body, fields.get("style", instrument.OSI), fields
    )
