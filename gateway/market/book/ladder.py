"""One side of a book: price levels, each with its orders in time priority."""

from bisect import bisect_left, insort
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Sequence

from sortedcontainers import SortedList

from gateway.market.orders import CUSTOMER, Order
from gateway.market.prices import Price
from gateway.market.sides import Side

_WORTH_INDEXING = 16
_LONGEST_PLAIN_LIST = 1_000


def _by_size(order: Order) -> tuple[int, int]:
    return order.reserve - order.leaves, order.stamp


class Level:
    """The orders at one price.

    `size` is what they display, and `reserve` what they do not.

    Pro-rata needs the largest orders and the customers. A deep level indexes each from the
    first time it is asked, so that a trade costs the same however many orders rest.
    """

    __slots__ = ("_by_size", "_customers", "orders", "price", "reserve", "size")

    def __init__(self, price: Price) -> None:
        self.price = price
        self.size = self.reserve = 0
        # A plain dict is slow to yield its first item after many deletions from the front.
        self.orders: OrderedDict[int, Order] = OrderedDict()
        self._by_size: SortedList[tuple[int, int]] | None = None
        self._customers: OrderedDict[int, None] | None = None

    def add(self, order: Order) -> None:
        self.orders[order.stamp] = order
        self.size += order.leaves - order.reserve
        self.reserve += order.reserve
        if self._by_size is not None:
            self._by_size.add(_by_size(order))
        if self._customers is not None and order.params.capacity == CUSTOMER:
            self._customers[order.stamp] = None

    def remove(self, order: Order) -> None:
        del self.orders[order.stamp]
        self.size -= order.leaves - order.reserve
        self.reserve -= order.reserve
        if self._by_size is not None:
            self._by_size.remove(_by_size(order))
        if self._customers is not None:
            self._customers.pop(order.stamp, None)

    def resize(self, order: Order, leaves: int, reserve: int) -> None:
        """Call before the order's own sizes change."""
        self.size += leaves - reserve - order.leaves + order.reserve
        self.reserve += reserve - order.reserve
        if self._by_size is not None:
            self._by_size.remove(_by_size(order))
            self._by_size.add((reserve - leaves, order.stamp))

    def largest_first(self) -> Iterable[Order]:
        return (self.orders[stamp] for _, stamp in self._sizes())

    def smallest(self) -> int:
        return -self._sizes()[-1][0]

    def _sizes(self) -> Sequence[tuple[int, int]]:
        if self._by_size is None:
            if len(self.orders) < _WORTH_INDEXING:
                return sorted(map(_by_size, self.orders.values()))
            self._by_size = SortedList(map(_by_size, self.orders.values()))
        return self._by_size

    def customers(self) -> Iterable[Order]:
        if self._customers is None:
            self._customers = OrderedDict(
                (stamp, None) for stamp, order in self.orders.items() if order.params.capacity == CUSTOMER
            )
        return (self.orders[stamp] for stamp in self._customers)


class Ladder:
    """The levels' prices are kept in a plain list, which is quicker until it grows long."""

    __slots__ = ("_keys", "_sign", "best", "levels")

    def __init__(self, side: Side) -> None:
        self.best: Price | None = None
        self.levels: dict[Price, Level] = {}
        self._sign = -int(side)
        self._keys: list[int] | SortedList[int] = []

    def add(self, order: Order, price: Price) -> None:
        level = self.levels.get(price)
        if level is None:
            level = self.levels[price] = Level(price)
            self._add_key(self._sign * price)
            if self.best is None or self._sign * (price - self.best) < 0:
                self.best = price
        level.add(order)

    def remove(self, order: Order, price: Price) -> None:
        level = self.levels[price]
        level.remove(order)
        if not level.orders:
            del self.levels[price]
            self._remove_key(self._sign * price)
            if price == self.best:
                self.best = self._sign * self._keys[0] if self.levels else None

    def _add_key(self, key: int) -> None:
        if isinstance(self._keys, list):
            insort(self._keys, key)
            if len(self._keys) > _LONGEST_PLAIN_LIST:
                self._keys = SortedList(self._keys)
        else:
            self._keys.add(key)

    def _remove_key(self, key: int) -> None:
        if isinstance(self._keys, list):
            del self._keys[bisect_left(self._keys, key)]
        else:
            self._keys.remove(key)

    def __iter__(self) -> Iterator[Level]:
        """The levels, best first."""
        return (self.levels[self._sign * key] for key in self._keys)

    @property
    def best_size(self) -> int:
        return 0 if self.best is None else self.levels[self.best].size

    def best_without(self, order: Order) -> Price | None:
        for level in self:
            if len(level.orders) > 1 or order.stamp not in level.orders:
                return level.price
        return None
