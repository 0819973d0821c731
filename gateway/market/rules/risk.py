"""A firm's risk controls, as they are set. Each is off at its default."""

from enum import StrEnum

from msgspec import Struct

from gateway.market.prices import Price, format_price

EACH_UNDERLYING = "*"
PERCENT = 10**9
"""Percent of quote is counted in billionths of a percent."""
MEASURES = ("volume", "notional", "count", "percent_of_quote")


class Scope(Struct, frozen=True, array_like=True, order=True):
    """Some of a firm's orders. Each field that is set narrows them."""

    firm: str
    efid: str = ""
    underlying: str = ""
    """A class, with all of its roots."""
    custom_group: int = 0

    @property
    def level(self) -> str:
        """Which kind of reset frees it."""
        if self.custom_group:
            return "custom_group"
        if self.underlying:
            return "underlying"
        return "efid" if self.efid else "firm"

    def covers(self, other: "Scope") -> bool:
        return (
            self.firm == other.firm
            and self.efid in ("", other.efid)
            and self.underlying in ("", other.underlying)
            and self.custom_group in (0, other.custom_group)
        )

    def numbers(self) -> dict[str, object]:
        return {
            "level": self.level,
            "firm": self.firm,
            "efid": self.efid or None,
            "underlying": self.underlying or None,
            "custom_group": self.custom_group or None,
        }

    def __str__(self) -> str:
        return (
            f"firm {self.firm}"
            + (f", EFID {self.efid}" if self.efid else "")
            + (f", custom group {self.custom_group}" if self.custom_group else "")
            + (f" in {self.underlying}" if self.underlying else "")
        )


class Limit(Struct, frozen=True):
    """How much may execute in a window. The execution that reaches an amount trips the limit."""

    underlying: str = EACH_UNDERLYING
    """A class, each class by itself, or empty for all classes together."""
    efid: str = ""
    window_ms: int = 0
    """Zero for the trading day."""
    volume: int = 0
    notional: Price = 0
    count: int = 0
    percent_of_quote: int = 0

    @property
    def amounts(self) -> tuple[int, ...]:
        """In the order of `MEASURES`, and in the units in which they are counted."""
        return self.volume, self.notional, self.count, self.percent_of_quote * PERCENT


def format_amount(measure: str, amount: int) -> str | int:
    if measure == "notional":
        return format_price(amount)
    return format_price(amount * 100 // PERCENT) if measure == "percent_of_quote" else amount


class DuplicateAction(StrEnum):
    REJECT = "reject"
    DISABLE = "disable"


class RiskProfile(Struct, frozen=True):
    firm: str
    limits: tuple[Limit, ...] = ()
    max_notional: Price = 0
    duplicate_orders: int = 0
    """Of identical orders in a row, the first that is rejected."""
    duplicate_action: DuplicateAction = DuplicateAction.REJECT
    put_strike_check: bool = False
    firm_reset: bool = False
    """Whether an order may reset a trip of a whole EFID or of the whole firm."""
