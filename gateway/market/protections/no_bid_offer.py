"""Market orders with no bid or no offer (C1 and C2 Rule 5.34(a)(1))."""

from gateway.market.nbbo import Nbbo
from gateway.market.prices import Price, format_price, optional_price
from gateway.market.reasons import Reason
from gateway.market.rules.parameters import ClassRules
from gateway.market.sides import Side


class NoBidOffer(Reason, frozen=True, tag="no_bid_offer"):
    side: Side
    nbbo: Nbbo
    threshold: Price
    converted_to: Price | None

    @property
    def code(self) -> str:
        return f"no_{self.side.far_name}"

    def sentence(self) -> str:
        threshold = format_price(self.threshold)
        if self.converted_to is not None:
            return (
                f"NBBO {self.nbbo}, and the offer is at most {threshold}; the market order"
                f" becomes a limit order at {format_price(self.converted_to)}"
            )
        above = f", and the offer is above {threshold}" if self.nbbo.ask is not None else ""
        return f"NBBO {self.nbbo}{above}; a market order to {self.side.word} has no price to take"

    def numbers(self) -> dict[str, object]:
        return {
            "nbbo": self.nbbo.numbers(),
            "threshold": format_price(self.threshold),
            "price": optional_price(self.converted_to),
        }


def check(side: Side, nbbo: Nbbo, rules: ClassRules) -> NoBidOffer | None:
    """Cover a market order that has no opposite side. Only a sell can find a cheap offer."""
    if not rules.no_bid_offer.enabled or nbbo.far(side) is not None:
        return None
    threshold = rules.no_bid_offer.threshold
    cheap = nbbo.ask is not None and nbbo.ask <= threshold
    return NoBidOffer(side, nbbo, threshold, rules.furthest(side) if cheap else None)
