"""What a request wants back with each answer. The market carries it as an order's opaque `echoed_tags`.

Echoed tags are stored in the journal, so their form is fixed: FIX fields, as the client sent them, with
`style` for how the series was named. It belongs to no version, since a drop copy may use the other.
"""

import sys
from functools import lru_cache
from typing import NamedTuple

from gateway.fix.messages import instrument, values
from gateway.fix.wire import SOH, Fields, pairs_of
from gateway.market.orders import CAPACITIES

_SWAPPED = {"57": "50", "50": "57", "143": "142", "142": "143", "115": "128", "116": "129"}
_ECHOED = {"FIX.4.2": ("1", "47", "76", "77", "109", "439", "440"), "FIX.4.4": ("1", "77")}
_ROUTING = frozenset(_SWAPPED)
ANSWERS_ROUTING = frozenset(_SWAPPED.values())
KEPT = frozenset({*_SWAPPED, *_ECHOED["FIX.4.2"], "432"})


class Echo(NamedTuple):
    header: str
    body: str
    style: str
    fields: Fields


def check(fields: Fields) -> None:
    for tag in sorted(KEPT.intersection(fields)):
        values.identifier(fields[tag], tag)


def write(fields: Fields, style: str = instrument.OSI, also: tuple[str, ...] = ()) -> str:
    kept = [
        f"{tag}={value[: values.LONGEST_ID]}"
        for tag, value in fields.items()
        if (tag in KEPT or tag in also) and value
    ]
    if style != instrument.OSI:
        kept.append(f"style={style}")
    return sys.intern(SOH.join(kept))


def routing(fields: Fields) -> str:
    """The string of echoed tags of a request whose answer needs only its SubIDs."""
    return "" if _ROUTING.isdisjoint(fields) else write(fields)


def read(echoed_tags: str) -> Fields:
    return dict(pairs_of(echoed_tags))


def header(fields: Fields, cboe: bool) -> str:
    """The request's SubIDs and routing, swapped. Cboe's own SubID in certification is TEST."""
    given = {"57": "TEST", **fields} if cboe else fields
    return "".join(f"{ours}={given[theirs]}{SOH}" for theirs, ours in _SWAPPED.items() if given.get(theirs))


@lru_cache(maxsize=4_096)
def of(echoed_tags: str, version: str, cboe: bool) -> Echo:
    fields = read(echoed_tags)
    if fields.get("77") not in ("O", "C"):  # the only values in both stock dictionaries
        fields.pop("77", None)
    if fields.get("47") not in CAPACITIES:
        fields.pop("47", None)
    body = "".join(f"{tag}={fields[tag]}{SOH}" for tag in _ECHOED[version] if tag in fields)
    routed = not _ROUTING.isdisjoint(fields)
    return Echo(header(fields, cboe) if routed else "", body, fields.get("style", instrument.OSI), fields)
