"""Market order NBBO width protection (C1 and C2 Rule 5.34(a)(2))."""

from gateway.market.nbbo import Nbbo
from gateway.market.prices import FINE, Fine, Price, format_fine, format_price
from gateway.market.reasons import Reason
from gateway.market.rules.parameters import MarketWidthRules


class MarketWidth(Reason, frozen=True, tag="market_width"):
    nbbo: Nbbo
    width: Price
    allowed: Fine

    @property
    def code(self) -> str:
        return "market_width"

    @property
    def rejects(self) -> bool:
        return self.width * FINE > self.allowed

    def sentence(self) -> str:
        return (
            f"NBBO {self.nbbo} is {format_price(self.width)} wide,"
            f" {'more than' if self.rejects else 'within'} the {format_fine(self.allowed)}"
            " allowed for a market order"
        )

    def numbers(self) -> dict[str, object]:
        return {
            "nbbo": self.nbbo.numbers(),
            "width": format_price(self.width),
            "threshold": format_fine(self.allowed),
        }


def check(nbbo: Nbbo, rules: MarketWidthRules) -> MarketWidth | None:
    if not rules.enabled or nbbo.ask is None:
        return None
    bid = nbbo.bid or 0
    share_of_midpoint = (bid + nbbo.ask) * rules.percent // 2
    allowed = min(max(share_of_midpoint, rules.minimum * FINE), rules.maximum * FINE)
    return MarketWidth(nbbo, max(nbbo.ask - bid, 0), allowed)
