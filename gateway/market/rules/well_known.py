"""The classes whose roots, ticks and hours differ from an ordinary equity option's."""

from datetime import time

from msgspec import Struct

from gateway.market.prices import Ticks


class WellKnown(Struct, frozen=True, kw_only=True):
    am_settled: tuple[str, ...] = ()
    """Index roots that last trade on the business day before their expiry."""
    pm_settled: tuple[str, ...] = ()
    """Index roots that stop trading at 16:00 on their expiry day."""
    ticks: Ticks = Ticks.PENNY
    close: time = time(16, 15)
    extended_hours: bool = False
    """GTH and Curb, on a venue that has them."""
    reserve_orders: bool = True


WELL_KNOWN = {
    "SPX": WellKnown(am_settled=("SPX",), pm_settled=("SPXW",), extended_hours=True, reserve_orders=False),
    "XSP": WellKnown(pm_settled=("XSP",), ticks=Ticks.PENNY_ALL, extended_hours=True, reserve_orders=False),
    "VIX": WellKnown(am_settled=("VIX", "VIXW"), extended_hours=True, reserve_orders=False),
    "RUT": WellKnown(am_settled=("RUT",), pm_settled=("RUTW",), reserve_orders=False),
    "NDX": WellKnown(am_settled=("NDX",), pm_settled=("NDXP",)),
    "DJX": WellKnown(close=time(16), reserve_orders=False),
    "SPY": WellKnown(ticks=Ticks.PENNY_ALL),
    "QQQ": WellKnown(ticks=Ticks.PENNY_ALL),
    "IWM": WellKnown(ticks=Ticks.PENNY_ALL),
}
AM_SETTLED = tuple(root for known in WELL_KNOWN.values() for root in known.am_settled)
PM_SETTLED = tuple(root for known in WELL_KNOWN.values() for root in known.pm_settled)


def default_roots(name: str) -> tuple[str, ...]:
    known = WELL_KNOWN.get(name, WellKnown())
    return (*known.am_settled, *known.pm_settled) or (name,)


_CLASS_OF = {root: name for name in WELL_KNOWN for root in default_roots(name)}


def class_of(root: str) -> str:
    """The class that takes a root unless the settings say otherwise."""
    return _CLASS_OF.get(root, root)
