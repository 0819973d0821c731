"""What an OMS knows of its orders, from the requests that it sent and the reports that came back.

Quantities and prices are added up from the executions. CumQty and AvgPx are never copied.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

Message = Mapping[int, str]

BUY, SELL = "1", "2"
_BY_TRANS_TYPE = {"1": "H", "2": "G", "3": "I"}


@dataclass(eq=False)
class Order:
    cl_ord_id: str
    """The last that was accepted, which the next cancel or replace must name."""
    side: str
    quantity: int
    terms: Message
    """The order as it was first sent."""
    displayed_price: str | None = None
    is_open: bool = True
    fills: dict[str, tuple[int, Decimal]] = field(default_factory=dict)
    """Size and price by ExecID, oldest first."""

    @property
    def filled(self) -> int:
        return sum(size for size, _ in self.fills.values())


class Books:
    def __init__(self) -> None:
        self._orders: dict[tuple[str, str], Order] = {}
        """By side and by each ClOrdID that the order has had. A quote is two orders under its QuoteID."""
        self._exec_ids: set[str] = set()
        self._mass_cancels: dict[str, list[Order]] = {}
        """The orders that each covers. Cboe may answer one with no report for any of them."""

    def sent(self, message: Message) -> None:
        if message[35] == "D":
            self._add(message[11], message[54], message[38], message)
        elif 7700 in message:
            orders = self._orders.values()
            self._mass_cancels[message[11]] = [it for it in orders if it.terms.get(55) == message.get(55)]
        elif message[35] == "S":
            self._add(message[117], BUY, message.get(134, "0"), message)
            self._add(message[117], SELL, message.get(135, "0"), message)

    def received(self, report: Message) -> None:
        """A rejected cancel or replace (35=9), a pending state and a status reply change nothing."""
        if report.get(150) == "M":
            for each in self._mass_cancels.pop(report[11], []):
                each.is_open = False
        if report[35] not in ("8", "UCC") or 17 not in report or self.is_duplicate(report):
            return
        side = report.get(54, "")
        order = self._orders.get((report.get(11, ""), side)) or self._orders.get((report.get(41, ""), side))
        if order is None:
            return
        match exec_type(report):
            case "F":
                order.fills[report[17]] = _size(report[32]), Decimal(report[31])
            case "G" | "H" as kind:
                self.amend(order, report, is_bust=kind == "H")
            case "5":
                self.replace(order, report)
            case "0" | "D":
                self.restate(order, report)
        if report.get(39) in ("2", "4", "8", "C"):
            order.is_open = False

    def is_duplicate(self, report: Message) -> bool:
        seen = report[17] in self._exec_ids
        self._exec_ids.add(report[17])
        return seen

    def amend(self, order: Order, report: Message, *, is_bust: bool) -> None:
        """Cboe's UCC repeats the original size and price, and has the new ones in tags of its own."""
        order.fills.pop(report[19], None)
        if not is_bust:
            order.fills[report[17]] = (
                _size(report.get(6655, report[32])),
                Decimal(report.get(9620, report[31])),
            )

    def replace(self, order: Order, report: Message) -> None:
        order.cl_ord_id = report[11]
        self._orders[order.cl_ord_id, order.side] = order
        self.restate(order, report)

    def restate(self, order: Order, report: Message) -> None:
        order.quantity = _size(report[38])
        order.displayed_price = report.get(9691) or report.get(9690) or report.get(44)

    def find(self, cl_ord_ids: Iterable[str], side: str | None = None) -> list[Order]:
        keys = [(each, either) for each in cl_ord_ids for either in ([side] if side else [BUY, SELL])]
        return [self._orders[key] for key in keys if key in self._orders]

    def figure(self, name: str, orders: list[Order]) -> str | None:
        """What a prompt asks for by name."""
        position = sum(order.filled if order.side == BUY else -order.filled for order in orders)
        fills = [fill for order in orders for fill in order.fills.values()]
        match name, orders:
            case "flattening_side", _:
                return SELL if position > 0 else BUY
            case "flattening_qty", _:
                return str(abs(position))
            case "cl_ord_id", [order]:
                return order.cl_ord_id
            case "filled_qty", [order]:
                return str(order.filled)
            case "unfilled_qty", [order]:
                return str(order.quantity - order.filled)
            case "displayed_price", [order]:
                return order.displayed_price
            case "last_px", _ if fills:
                return str(fills[-1][1])
            case "avg_px", _ if fills:
                return str(sum(size * price for size, price in fills) / sum(size for size, _ in fills))
        return None

    def _add(self, cl_ord_id: str, side: str, quantity: str, terms: Message) -> None:
        self._orders[cl_ord_id, side] = Order(cl_ord_id, side, _size(quantity), terms)


def exec_type(report: Message) -> str:
    """As FIX 4.4 has it. FIX 4.2 marks a bust, a correction and a status reply in ExecTransType."""
    kind = report.get(150, "")
    if kind == "M":  # Cboe's answer to a mass cancel also has 20=3
        return kind
    return _BY_TRANS_TYPE.get(report.get(20, "0"), "F" if kind in ("1", "2") else kind)


def _size(text: str) -> int:
    return int(Decimal(text))
