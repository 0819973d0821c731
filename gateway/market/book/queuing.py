"""The queuing book: the orders of a series that wait for their session to open."""

from itertools import product

from sortedcontainers import SortedList

from gateway.market.orders import Order, Sessions
from gateway.market.prices import MAX_PRICE, Price
from gateway.market.rules.schedule import Period
from gateway.market.sides import Side

_WORTH_INDEXING = 16


def ranking_limit(order: Order) -> Price:
    """The order's limit. A market order's is beyond every price."""
    if order.limit is not None:
        return order.limit
    return MAX_PRICE + 1 if order.params.side > 0 else 0


class Queue(dict[int, Order]):
    """The orders by id.

    A series that cannot open asks for the best limits after every command. A long queue is indexed
    from the first time it asks, so that a command costs the same however many orders wait.
    """

    __slots__ = ("_limits",)

    def __init__(self) -> None:
        self._limits: dict[tuple[Side, Sessions], SortedList[Price]] | None = None

    def add(self, order: Order) -> None:
        self[order.id] = order
        if self._limits is not None and not order.params.all_or_none:
            self._limits[order.params.side, order.params.sessions].add(ranking_limit(order))

    def remove(self, order: Order) -> None:
        del self[order.id]
        if self._limits is not None and not order.params.all_or_none:
            self._limits[order.params.side, order.params.sessions].remove(ranking_limit(order))

    def drop_index(self) -> None:
        self._limits = None

    def best(self, side: Side, period: Period) -> Price | None:
        """The most aggressive ranking limit among the orders that would be in `period`'s auction."""
        if self._limits is None and len(self) >= _WORTH_INDEXING:
            self._limits = {key: SortedList(self._limits_of(*key)) for key in product(Side, Sessions)}
        bests: list[Price] = []
        for sessions in filter(period.admits, Sessions):
            if self._limits is None:
                bests += self._limits_of(side, sessions)
            elif limits := self._limits[side, sessions]:
                bests.append(limits[-1 if side > 0 else 0])
        return side.most_aggressive(*bests) if bests else None

    def _limits_of(self, side: Side, sessions: Sessions) -> list[Price]:
        return [
            ranking_limit(order)
            for order in self.values()
            if (params := order.params).side is side
            and params.sessions is sessions
            and not params.all_or_none
        ]
