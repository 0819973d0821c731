"""Drill-through protection (C1 and C2 Rule 5.34(a)(4)): its prices, and why each was chosen.

The running process is in `gateway.market.trading.drilling`.
"""

from enum import StrEnum

from gateway.market.nbbo import Nbbo
from gateway.market.prices import FINE, Fine, Price, format_fine, format_price, optional_price
from gateway.market.reasons import Reason
from gateway.market.rules.parameters import ClassRules
from gateway.market.sides import Side


class Basis(StrEnum):
    """Where a drill-through price came from."""

    ENTRY = "entry"
    COLLAR = "collar"
    JOIN = "join"
    PERIOD = "period"
    FOLLOW = "follow"


class DrillThrough(Reason, frozen=True, tag="drill_through"):
    side: Side
    nbbo: Nbbo
    basis: Basis
    reference: Fine
    buffer: Price
    price: Price
    iteration: int
    short_limit: Price | None = None
    """The order's limit, if it falls short of the price."""
    away: Price | None = None
    """The away quote, if it holds the order short of the price."""
    displayed: Price | None = None
    cancelled: bool = False

    @property
    def code(self) -> str:
        return "drill_through"

    def sentence(self) -> str:
        return f"NBBO {self.nbbo}; {self._arithmetic()}{self._outcome()}"

    def _arithmetic(self) -> str:
        price, iteration = format_price(self.price), f"iteration {self.iteration}"
        if self.basis is Basis.JOIN:
            return f"a drill-through is running at {price} in {iteration}"
        if self.basis is Basis.FOLLOW:
            return f"the {self.side.near_name} moved to {price}, which begins {iteration}"
        origin = {
            Basis.ENTRY: self.side.far_name,
            Basis.COLLAR: "opening collar",
            Basis.PERIOD: "previous price",
        }[self.basis]
        return (
            f"{origin} {format_fine(self.reference)} {'+' if self.side > 0 else '-'} buffer"
            f" {format_price(self.buffer)} gives {price} in {iteration}"
        )

    def _outcome(self) -> str:
        if self.cancelled:
            return "; what cannot trade at once is cancelled"
        if self.short_limit is not None:
            return f"; limit {format_price(self.short_limit)} falls short of it"
        if self.away is not None:
            return (
                f"; held at {optional_price(self.displayed)}, short of the away"
                f" {self.side.far_name} {format_price(self.away)}"
            )
        return "" if self.displayed is None else f"; displayed at {format_price(self.displayed)}"

    def numbers(self) -> dict[str, object]:
        numbers: dict[str, object] = {
            "nbbo": self.nbbo.numbers(),
            "basis": self.basis.value,
            "reference": format_fine(self.reference),
            "buffer": format_price(self.buffer),
            "drill_through_price": format_price(self.price),
            "iteration": self.iteration,
        }
        if self.away is not None:
            numbers["away"] = format_price(self.away)
        return numbers


def next_price(side: Side, price: Price, buffer: Price, rules: ClassRules) -> Price:
    """One buffer beyond `price`, widened to a tick."""
    return rules.in_range(side.tick_beyond(price + side * buffer, rules.ticks))


def begin(
    side: Side, limit: Price | None, nbbo: Nbbo, basis: Basis, reference: Fine, rules: ClassRules
) -> DrillThrough:
    """The first drill-through price. The reference picks the buffer for the whole process."""
    buffer = rules.drill_through.buffer.at(-(-reference // FINE))
    price = next_price(side, -side * (-side * reference // FINE), buffer, rules)
    short = None if limit is None or side * (limit - price) >= 0 else limit
    return DrillThrough(side, nbbo, basis, reference, buffer, price, 1, short)
