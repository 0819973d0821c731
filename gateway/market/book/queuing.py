"""The queuing book: the orders of a series that wait for their session to open."""

from itertools import chain, product

from sortedcontainers import SortedList

from gateway.market.orders import Order, Sessions
from gateway.market.prices import MAX_PRICE, Price
from gateway.market.rules.schedule import Period
from gateway.market.sides import Side

_KINDS = tuple(product(Side, Sessions))


def ranking_limit(order: Order) -> Price:
    """The order's limit. A market order's is beyond every price."""
    if order.limit is not None:
        return order.limit
    return MAX_PRICE + 1 if order.params.side > 0 else 0


class Queue(dict[int, Order]):
    """The orders by id.

    A series that cannot open asks for the best limits after every command. It keeps an index
    while it waits, so that a command costs the same however many orders wait.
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

    def keep_index(self) -> None:
        if self._limits is None:
            self._limits = {key: SortedList(limits) for key, limits in self._all_limits().items()}

    def drop_index(self) -> None:
        self._limits = None

    def best(self, period: Period) -> tuple[Price | None, Price | None]:
        """The highest buy and lowest sell ranking limit of the orders that would be in `period`'s auction."""
        if not self:
            return None, None
        admitted = [sessions for sessions in Sessions if period.admits(sessions)]
        if self._limits is None:
            limits = self._all_limits()
        else:
            limits = {key: [kept[0], kept[-1]] if kept else [] for key, kept in self._limits.items()}
        buys, sells = (chain.from_iterable([limits[side, each] for each in admitted]) for side in Side)
        return max(buys, default=None), min(sells, default=None)

    def _all_limits(self) -> dict[tuple[Side, Sessions], list[Price]]:
        limits: dict[tuple[Side, Sessions], list[Price]] = {key: [] for key in _KINDS}
        for order in self.values():
            params = order.params
            if not params.all_or_none:
                limits[params.side, params.sessions].append(order.limit or ranking_limit(order))
        return limits
