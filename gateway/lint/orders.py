"""What is known of each order so far, under each of its ClOrdIDs and its OrderID."""

from msgspec import Struct

from gateway.lint.tables import Table
from gateway.lint.values import SeriesTags


class Order(Struct, array_like=True, gc=False):
    cl_ord_id: str
    """The latest that the exchange has accepted, or else the first."""
    side: str | None
    series: SeriesTags
    quantity: int | None
    requested: bool
    """Its NewOrderSingle was seen. A quote, a drop copy's order or an earlier day's has only reports."""
    outlasts_day: bool = False
    order_id: str | None = None
    cum_qty: int | None = 0
    uncounted: int = 0
    """What busts and corrections without a CumQty (35=UCC) took off. Later reports may still count it."""
    withheld: int = 0
    """Busted or decremented contracts that did not go back into LeavesQty."""
    open: bool = True


class Request(Struct, array_like=True, gc=False):
    """One use of a ClOrdID."""

    order: str | None
    """A key of `Orders.by_key`. None for a mass cancel, or a request for an order that was never seen."""
    msg_type: str
    day: str
    quantity: int | None = None
    accepted: bool | None = None
    """None until the exchange answers."""


class Orders:
    """One set of tables serves all of a log's sessions, so each key begins with its session's prefix."""

    def __init__(self) -> None:
        self.by_key = Table(Order)
        self.requests = Table(Request)
        self.keys_by_order_id = Table(str)
        self.fill_sizes = Table(int)
        self._tables = (self.by_key, self.requests, self.keys_by_order_id, self.fill_sizes)
        self._count = 0

    def add(self, order: Order) -> str:
        self._count += 1
        key = f"{self._count:09x}"
        self.by_key[key] = order
        return key

    def spill(self) -> None:
        for table in self._tables:
            table.spill()

    def close(self) -> None:
        for table in self._tables:
            table.close()
