"""The top of a market: ours, the away market's, and the national best of both."""

from msgspec import Struct

from gateway.market.prices import Price, optional_price
from gateway.market.sides import Side


class Nbbo(Struct, frozen=True, array_like=True, gc=False):
    """The prices that the protections check an order against."""

    bid: Price | None
    ask: Price | None

    def near(self, side: Side) -> Price | None:
        return self.bid if side > 0 else self.ask

    def far(self, side: Side) -> Price | None:
        return self.ask if side > 0 else self.bid

    def spans(self, price: Price) -> bool:
        return (self.bid or 0) <= price and (self.ask is None or price <= self.ask)

    def numbers(self) -> dict[str, object]:
        return {"bid": optional_price(self.bid), "ask": optional_price(self.ask)}

    def __str__(self) -> str:
        return f"{optional_price(self.bid) or 'no bid'} x {optional_price(self.ask) or 'no offer'}"


class Top(Struct, frozen=True, array_like=True, gc=False):
    """A bid and an offer with their sizes. An absent side has no price and size zero."""

    bid: Price | None = None
    bid_size: int = 0
    ask: Price | None = None
    ask_size: int = 0

    def far(self, side: Side) -> Price | None:
        return self.ask if side > 0 else self.bid

    def far_size(self, side: Side) -> int:
        return self.ask_size if side > 0 else self.bid_size

    def merged(self, other: "Top") -> "Top":
        """The better of two markets on each side, with sizes added where they tie."""
        bid, ask = best_bid(self.bid, other.bid), best_ask(self.ask, other.ask)
        bid_size = sum(top.bid_size for top in (self, other) if top.bid == bid)
        ask_size = sum(top.ask_size for top in (self, other) if top.ask == ask)
        return Top(bid, bid_size, ask, ask_size)


def best_bid(one: Price | None, other: Price | None) -> Price | None:
    return one if other is None or (one is not None and one > other) else other


def best_ask(one: Price | None, other: Price | None) -> Price | None:
    return one if other is None or (one is not None and one < other) else other
