"""The stops that wait in a series, and the test that elects them (C1 and C2 Rule 5.6(c))."""

from collections.abc import Iterator

from sortedcontainers import SortedDict

from gateway.market.nbbo import Nbbo
from gateway.market.orders import Order
from gateway.market.prices import Price
from gateway.market.reasons import Election
from gateway.market.sides import BUY, SELL, Side


class Stops:
    """Election waits until an event is complete, so the prices on its way are remembered."""

    __slots__ = ("_seen", "_waiting")

    def __init__(self) -> None:
        self._waiting: dict[Side, SortedDict[tuple[int, int], Order]] = {
            BUY: SortedDict(),
            SELL: SortedDict(),
        }
        self._seen: dict[Side, tuple[Price, str]] = {}

    def __iter__(self) -> Iterator[Order]:
        for waiting in self._waiting.values():
            yield from waiting.values()

    def add(self, order: Order) -> None:
        self._waiting[order.params.side][_key(order)] = order

    def remove(self, order: Order) -> None:
        del self._waiting[order.params.side][_key(order)]

    def saw(self, side: Side, price: Price | None, source: str) -> None:
        """Note a price that counts toward electing the stops on `side`."""
        seen = self._seen.get(side)
        if price is not None and (seen is None or not side.reaches(seen[0], price)):
            self._seen[side] = price, source

    def saw_sale(self, price: Price | None) -> None:
        self.saw(BUY, price, "last sale")
        self.saw(SELL, price, "last sale")

    def saw_quote(self, nbbo: Nbbo) -> None:
        self.saw(BUY, nbbo.bid, "bid")
        self.saw(SELL, nbbo.ask, "offer")

    def forget(self) -> None:
        self._seen.clear()

    def elected(self) -> list[tuple[Order, Election]]:
        """The stops that the prices seen elect, in order of arrival, each with its reason."""
        elected = []
        for side, (price, source) in self._seen.items():
            for (key, _), order in self._waiting[side].items():
                if key > side * price:
                    break
                elected.append((order, Election(side, source, price, side * key)))
        self.forget()
        return sorted(elected, key=lambda pair: pair[0].stamp)


def _key(order: Order) -> tuple[int, int]:
    return order.params.side * (order.params.stop or 0), order.stamp
