"""Buy and sell as one code path: "beyond" means more aggressive, whichever the side."""

from enum import IntEnum

from gateway.market.prices import Price, Ticks


class Side(IntEnum):
    """The value is the sign of the direction in which a price gets more aggressive."""

    BUY = 1
    SELL = -1

    @property
    def word(self) -> str:
        return "buy" if self > 0 else "sell"

    @property
    def near_name(self) -> str:
        return "bid" if self > 0 else "offer"

    @property
    def far_name(self) -> str:
        return "offer" if self > 0 else "bid"

    def beyond(self, price: int, by: int) -> int:
        return price + self * by

    def reaches(self, price: int, other: int) -> bool:
        """Whether `price` is at or beyond `other`."""
        return self * (price - other) >= 0

    def least_aggressive(self, *prices: int) -> int:
        return min(prices) if self > 0 else max(prices)

    def most_aggressive(self, *prices: int) -> int:
        return max(prices) if self > 0 else min(prices)

    def tick_beyond(self, price: Price, ticks: Ticks) -> Price:
        """`price`, or the next tick beyond it."""
        return ticks.ceiling(price) if self > 0 else ticks.floor(price)

    def tick_short(self, price: Price, ticks: Ticks) -> Price:
        """`price`, or the next tick short of it."""
        return ticks.floor(price) if self > 0 else ticks.ceiling(price)


BUY = Side.BUY
SELL = Side.SELL
