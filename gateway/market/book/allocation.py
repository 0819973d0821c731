"""How the orders at one price share what an incoming order wants."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from msgspec.structs import replace

from gateway.market.book.ladder import Level
from gateway.market.orders import CUSTOMER, Order, by_time
from gateway.market.rules.parameters import Allocation

Share = tuple[Order, int]


def allocate(
    level: Level, wanted: int, method: Allocation, passes_over: Callable[[Order], bool] | None = None
) -> list[Share]:
    """Each order's share of what is displayed. Changes nothing.

    An order that is due a share and that `passes_over` picks gets zero, ahead of the others, and
    they share as if it were gone.
    """
    passed: list[Order] = []
    if method == "price_time" or len(level.orders) == 1:
        shares = _by_time(level.orders.values(), wanted, passes_over, passed)
    elif method is Allocation.PRO_RATA:
        shares = _pro_rata(iter(level.largest_first()), wanted, level.size, passes_over, passed)
    else:
        shares = _by_time(level.customers(), wanted, passes_over, passed)
        if left := wanted - sum(share for _, share in shares):
            others = (order for order in level.largest_first() if order.params.capacity != CUSTOMER)
            size = level.size - (wanted - left) - sum(order.displayed for order in passed)
            shares += _pro_rata(others, left, size, passes_over, passed)
    return [(order, 0) for order in passed] + shares if passed else shares


def allocate_reserve(orders: list[Order], wanted: int, method: Allocation) -> list[Share]:
    """The same for their reserve, which trades once all that is displayed at the price has."""
    level = Level(0)
    for order in sorted(orders, key=by_time):
        level.add(replace(order, leaves=order.reserve, reserve=0))
    by_id = {order.id: order for order in orders}
    return [(by_id[stand_in.id], size) for stand_in, size in allocate(level, wanted, method)]


def allocate_whole(level: Level, wanted: int, passes_over: Callable[[Order], bool] | None) -> list[Share]:
    """All-or-none orders fill by time. One that is too large is left out."""
    shares = []
    smallest = level.smallest()
    for order in level.orders.values():
        if wanted < smallest:
            break
        if order.leaves <= wanted:
            shares.append((order, 0 if passes_over and passes_over(order) else order.leaves))
            wanted -= shares[-1][1]
    return shares


def _by_time(
    orders: Iterable[Order], wanted: int, passes_over: Callable[[Order], bool] | None, passed: list[Order]
) -> list[Share]:
    shares = []
    for order in orders:
        if passes_over and passes_over(order):
            passed.append(order)
            continue
        share = min(wanted, order.leaves - order.reserve)
        shares.append((order, share))
        wanted -= share
        if not wanted:
            break
    return shares


def _pro_rata(
    largest_first: Iterator[Order],
    wanted: int,
    size: int,
    passes_over: Callable[[Order], bool] | None,
    passed: list[Order],
) -> list[Share]:
    """A larger order never gets less than a smaller one, so only the `wanted` largest get any."""
    largest: dict[int, Order] = {}
    while True:
        largest.update((order.id, order) for order in islice(largest_first, wanted - len(largest)))
        shares = _by_size(largest.values(), min(wanted, size), size)
        picked = [order for order, _ in shares if passes_over(order)] if passes_over else []
        if not picked:
            return shares
        passed += picked
        size -= sum(largest.pop(order.id).displayed for order in picked)


def _by_size(orders: Iterable[Order], wanted: int, size: int) -> list[Share]:
    """The floor of each share, then one more each by largest remainder, ties by time."""
    ranked = sorted(orders, key=lambda order: (-(wanted * order.displayed % size), order.stamp))
    floors = [wanted * order.displayed // size for order in ranked]
    leftover = wanted - sum(floors)
    shares = [(order, floors[rank] + (rank < leftover)) for rank, order in enumerate(ranked)]
    return sorted((share for share in shares if share[1]), key=lambda share: share[0].stamp)
