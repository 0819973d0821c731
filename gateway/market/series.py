"""Option series and their OSI symbols."""

import re
from datetime import date

from msgspec import Struct

ROOT = re.compile(r"[A-Z0-9]{1,6}")
_OSI = re.compile(rf"({ROOT.pattern}) *([0-9]{{2}})([0-9]{{2}})([0-9]{{2}})([CP])([0-9]{{8}})")


class Series(Struct, frozen=True, gc=False):
    root: str
    expiry: date
    is_call: bool
    strike: int
    """Thousandths of a dollar, as in the symbol."""

    @property
    def symbol(self) -> str:
        """The OSI symbol without padding: the series' name everywhere in the gateway."""
        return f"{self.root}{self.expiry:%y%m%d}{'C' if self.is_call else 'P'}{self.strike:08d}"

    @property
    def strike_text(self) -> str:
        return f"{self.strike // 1000}.{self.strike % 1000:03d}".rstrip("0").rstrip(".")


def parse_series(symbol: str) -> Series:
    """Read an OSI symbol, with or without its padding."""
    match = _OSI.fullmatch(symbol)
    if match is None:
        raise ValueError(f"{symbol[:40]!r} is not an OSI symbol such as XYZ270618C00100000")
    root, year, month, day, right, strike = match.groups()
    try:
        expiry = date(2000 + int(year), int(month), int(day))
    except ValueError:
        raise ValueError(f"{symbol!r} has an impossible expiry, {year}{month}{day}") from None
    if not int(strike):
        raise ValueError(f"{symbol!r} has a strike of zero")
    return Series(root, expiry, right == "C", int(strike))
