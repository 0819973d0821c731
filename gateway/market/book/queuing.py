"""The queuing book: the orders of a series that wait for their session to open."""

from itertools import product

from sortedcontainers import SortedList

from gateway.market.orders import Order, Sessions
from gateway.market.prices import MAX_PRICE, Price
from gateway.market.rules.schedule import Period
from gateway.market.sides import Side


def ranking_limit(order: Order) -> Price:
    """The order's limit. A market order's is beyond every price."""
    if order.limit is not None:
        return order.limit
    return MAX_PRICE + 1 if order.params.side > 0 else 0


class Queue(dict[int, Order]):
    """The orders by id.

    A series that cannot open asks for the best limits after every command. They are indexed
    from the first time it asks, so that a command costs the same however many orders wait.
    """

    __slots__ = ("_limits",)

    def __init__(self) -> None:
        self._limits: dict[tuple[Side, Sessions], SortedList[Price]] = {}

    def add(self, order: Order) -> None:
        self[order.id] = order
        if self._limits:
            self._limits[order.params.side, order.params.sessions].add(ranking_limit(order))

    def remove(self, order: Order) -> None:
        del self[order.id]
        if not self:
            self._limits.clear()
        elif self._limits:
            self._limits[order.params.side, order.params.sessions].remove(ranking_limit(order))

    def best(self, side: Side, period: Period) -> Price | None:
        """The most aggressive ranking limit among the orders that work in `period`."""
        if not self:
            return None
        if not self._limits:
            self._limits = {key: SortedList() for key in product(Side, Sessions)}
            for order in self.values():
                self._limits[order.params.side, order.params.sessions].add(ranking_limit(order))
        admitted = (self._limits[side, sessions] for sessions in Sessions if period.admits(sessions))
        bests = [limits[-1 if side > 0 else 0] for limits in admitted if limits]
        return side.most_aggressive(*bests) if bests else None
