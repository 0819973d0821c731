"""The stops that wait in a series, and the test that elects them (C1 and C2 Rule 5.6(c))."""

from collections.abc import Iterator

from sortedcontainers import SortedDict

from gateway.market.nbbo import Nbbo
from gateway.market.orders import Order, by_time
from gateway.market.prices import Price
from gateway.market.sides import BUY, SELL, Side

Seen = dict[Side, tuple[Price, str]]
"""For the stops on each side, the furthest price that counts, and what it was."""


class Stops:
    """Election waits until an event is complete, so the prices on its way are remembered."""

    __slots__ = ("_waiting", "seen")

    def __init__(self) -> None:
        self._waiting: dict[Side, SortedDict[tuple[int, int], Order]] = {
            BUY: SortedDict(),
            SELL: SortedDict(),
        }
        self.seen: Seen = {}

    def __iter__(self) -> Iterator[Order]:
        for waiting in self._waiting.values():
            yield from waiting.values()

    def add(self, order: Order) -> None:
        self._waiting[order.params.side][_key(order)] = order

    def remove(self, order: Order) -> None:
        del self._waiting[order.params.side][_key(order)]

    def saw(self, side: Side, price: Price | None, source: str) -> None:
        """Note a price that counts toward electing the stops on `side`."""
        seen = self.seen.get(side)
        if price is not None and (seen is None or not side.reaches(seen[0], price)):
            self.seen[side] = price, source

    def saw_sale(self, price: Price | None) -> None:
        self.saw(BUY, price, "last sale")
        self.saw(SELL, price, "last sale")

    def saw_quote(self, nbbo: Nbbo) -> None:
        self.saw(BUY, nbbo.bid, "bid")
        self.saw(SELL, nbbo.ask, "offer")

    def forget(self) -> None:
        self.seen = {}

    def elected(self) -> list[Order]:
        """The stops that the prices seen elect, in order of arrival."""
        elected = []
        for side, (price, _) in self.seen.items():
            waiting = self._waiting[side]
            for key in waiting:
                if key[0] > side * price:
                    break
                elected.append(waiting[key])
        return sorted(elected, key=by_time)


def _key(order: Order) -> tuple[int, int]:
    return order.params.side * (order.params.stop or 0), order.stamp
