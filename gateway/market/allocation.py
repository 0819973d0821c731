"""How the orders at one price share what an incoming order wants."""

from collections.abc import Iterable
from itertools import islice

from gateway.market.ladder import Level
from gateway.market.orders import CUSTOMER, Order
from gateway.market.rules import Allocation

Share = tuple[Order, int]


def allocate(level: Level, wanted: int, method: Allocation, left_out: dict[int, Order]) -> list[Share]:
    """Each order's share, as if those `left_out` were gone. Changes nothing."""
    if method == "price_time" or len(level.orders) == 1:
        return _by_time(level.orders.values(), wanted, left_out)
    size = level.size - sum(order.leaves for order in left_out.values())
    others = (order for order in level.largest_first() if order.id not in left_out)
    if method is Allocation.PRO_RATA:
        return _pro_rata(others, wanted, size)
    first = _by_time(level.customers(), wanted, left_out)
    taken = sum(share for _, share in first)
    others = (order for order in others if order.terms.capacity != CUSTOMER)
    return first + _pro_rata(others, wanted - taken, size - taken)


def _by_time(orders: Iterable[Order], wanted: int, left_out: dict[int, Order]) -> list[Share]:
    shares = []
    for order in orders:
        if order.id not in left_out:
            share = min(wanted, order.leaves)
            shares.append((order, share))
            wanted -= share
            if not wanted:
                break
    return shares


def _pro_rata(largest_first: Iterable[Order], wanted: int, size: int) -> list[Share]:
    """The floor of each share, then one more each by largest remainder, ties by time.

    A larger order never gets less than a smaller one, so only the `wanted` largest get any.
    """
    wanted = min(wanted, size)
    orders = list(islice(largest_first, wanted))
    orders.sort(key=lambda order: (-(wanted * order.leaves % size), order.stamp))
    floors = [wanted * order.leaves // size for order in orders]
    leftover = wanted - sum(floors)
    shares = [(order, floors[rank] + (rank < leftover)) for rank, order in enumerate(orders)]
    return sorted((share for share in shares if share[1]), key=lambda share: share[0].stamp)
