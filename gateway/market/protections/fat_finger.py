"""Limit order fat finger check (C1 and C2 Rule 5.34(c)(1)(A))."""

from gateway.market.nbbo import Nbbo
from gateway.market.prices import FINE, Fine, Price, format_fine, format_price
from gateway.market.reasons import Reason
from gateway.market.rules.parameters import FatFingerRules
from gateway.market.sides import Side


class FatFinger(Reason, frozen=True, tag="fat_finger"):
    side: Side
    nbbo: Nbbo
    limit: Price
    reference: Price
    amount: Fine
    rejects: bool

    @property
    def code(self) -> str:
        return "fat_finger"

    def sentence(self) -> str:
        return (
            f"NBBO {self.nbbo}; limit {format_price(self.limit)} is"
            f" {'more' if self.rejects else 'no more'} than {format_fine(self.amount)}"
            f" {'above' if self.side > 0 else 'below'} the {self.side.far_name}"
            f" {format_price(self.reference)}"
        )

    def numbers(self) -> dict[str, object]:
        return {
            "nbbo": self.nbbo.numbers(),
            "limit": format_price(self.limit),
            "amount": format_fine(self.amount),
            "threshold": format_fine(self.side.beyond(self.reference * FINE, self.amount)),
        }


def check(side: Side, limit: Price, nbbo: Nbbo, rules: FatFingerRules, in_rth: bool) -> FatFinger | None:
    reference = nbbo.far(side)
    if reference is None or not rules.enabled:
        return None
    amount = (rules.amount if in_rth else rules.amount_outside_rth).fine_at(limit)
    through = side * (limit - reference) * FINE
    return FatFinger(side, nbbo, limit, reference, amount, through > amount)
