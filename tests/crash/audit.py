"""Holds a gateway to what its clients were told. The expected book is built from FIX reports alone."""

from collections import Counter
from dataclasses import dataclass
from decimal import Decimal

from tests.crash.load import BROKERS, COPY, SPECIAL, TRADERS


@dataclass
class Told:
    """An order, as its owner knows it."""

    series: str
    sign: int
    quantity: int
    limit: Decimal | None
    price: Decimal | None
    rank: int
    waits_for_election: bool
    plain: bool
    """Whether it has stood at its own limit since `rank`, so that its priority is known."""
    cl_ord_id: str = ""
    filled: int = 0
    leaves: int = 0


def is_fill(report):
    return report[150] in "12F"


def _is_ours(report):
    """A routed fill is another venue's trade."""
    return is_fill(report) and 30 not in report and report.get(9730) != "X"


def reports_in(messages):
    return [message for message in messages if message.type == "8"]


def check_answers(clients, heard, wire):
    """Each request has one answer, and no report has two numbers or two ExecIDs.

    `wire` is all that was read, and `heard` what QuickFIX made of it: in sequence, and without repeats.
    """
    for name, client in clients.items():
        asked = {m.get(11) or m[117] for m in client.sent if m.type in "DFGS" and 7700 not in m}
        answers = Counter(m.get(11) or m[117] for m in heard[name] if _answers_a_request(m))
        if name != COPY:
            assert answers == Counter(asked), f"{name}: {answers - Counter(asked)}, {asked - set(answers)}"
        assert not [m for m in heard[name] if m.get(58, "").startswith("duplicate") or m.type in "3j"]
        assert client.rejects_sent == []
        on_the_wire = {(int(m[34]), m[17]) for m in reports_in(wire[name])}
        assert sorted(on_the_wire) == [(int(m[34]), m[17]) for m in reports_in(heard[name])]
    exec_ids = [m[17] for name in TRADERS for m in reports_in(heard[name])]
    assert len(exec_ids) == len(set(exec_ids))
    assert [m[17] for m in reports_in(heard[COPY])] == [m[17] for m in _in_order(heard, BROKERS)]


def _answers_a_request(message):
    return message.type in "9b" or (message.type == "8" and (message[150] in "08" or 41 in message))


def _in_order(heard, names):
    return sorted((m for name in names for m in reports_in(heard[name])), key=lambda m: int(m[17]))


def check_trades(trades, heard):
    """Each trade is two fills, and there is no other fill."""
    fills = {m[17]: (m[37], m[31], int(m[32])) for m in _in_order(heard, TRADERS) if _is_ours(m)}
    sides = [(p["exec_id"], (p["order_id"], t["price"], t["size"])) for t in trades for p in t["parties"]]
    assert sorted(fills.items()) == sorted(sides)


def open_orders(heard):
    """Replays the brokers' reports, and checks CumQty and priority at each fill."""
    orders = {}
    for report in _in_order(heard, BROKERS):
        kind, rank, quantity = report[150], int(report[17]), int(report.get(38, 0))
        price = Decimal(report[44]) if 44 in report else None
        if kind == "8":
            continue
        if kind == "0":
            assert report[37] not in orders
            sign, stop = 1 if report[54] == "1" else -1, 99 in report
            plain = report[40] == "2" and report.get(1) != SPECIAL
            orders[report[37]] = Told(report[55], sign, quantity, price, price, rank, stop, plain)
        order = orders[report[37]]
        if is_fill(report):
            order.filled += int(report[32])
            passed = [other for other in orders.values() if _is_ahead(other, order)]
            assert not passed, f"{report} passed over {passed}"
        elif kind == "D" and (198 in report or report[378] == "5"):  # a reload, or a decrement
            order.quantity = quantity
        elif kind == "D" and report[378] == "4":
            assert order.waits_for_election, f"elected twice: {report}"
            order.waits_for_election = False
        elif kind == "D":
            order.price, order.plain = price, False
        elif kind == "5":
            if price != order.limit or quantity >= order.quantity:  # only a cut in size keeps priority
                order.rank, order.price = rank, price
            order.limit, order.quantity = price, quantity
        assert order.filled == int(report[14]), str(report)
        order.cl_ord_id, order.leaves = report[11], int(report[151])
        if not order.leaves:
            del orders[report[37]]
    return orders


def _is_ahead(one, other):
    return (
        one.plain
        and other.plain
        and (one.series, one.sign) == (other.series, other.sign)
        and (-one.sign * one.limit, one.rank) < (-other.sign * other.limit, other.rank)
    )


def check_risk(heard):
    """From a trip until an order that resets it, BROKER2 has no order accepted, whatever the restarts."""
    tripped = False
    for report in reports_in(heard["BROKER2"]):
        if report.get(58, "").startswith("risk_limit"):
            tripped = True
        elif report.get(44) == "2.00":  # it resets even if it is then rejected, as in a halt
            tripped = False
        else:
            assert not (tripped and report[150] == "0"), f"accepted without a reset: {report}"


def check_book(told, held, series):
    """`held` and `series` are the gateway's own account of its open orders and its books."""
    held = {order["order_id"]: order for order in held if order["comp_id"] in BROKERS}
    assert {key: (o["cl_ord_id"], o["cum_qty"], o["leaves_qty"]) for key, o in held.items()} == {
        key: (o.cl_ord_id, o.filled, o.leaves) for key, o in told.items()
    }
    for key, order in told.items():
        book, state = series[order.series], held[key]["state"]
        waiting = "resting" if book["status"] == "open" else "queued"
        assert state == ("stopped" if order.waits_for_election else waiting), (order, held[key])
        if state == "resting" and held[key]["all_or_none"]:
            assert held[key]["displayed_price"] is None, held[key]
        elif state == "resting":
            assert Decimal(held[key]["displayed_price"]) == order.price, (order, held[key])
            if order.limit is None and order.price > Decimal("0.01"):  # at 0.01, a sell has nowhere to go
                assert held[key]["side"] in [drill["side"] for drill in book["drill_through"]], order


def check_mqtt(subscriber, heard):
    for name in TRADERS:
        reports = reports_in(heard[name])
        published = subscriber.stream(f"gateway/executions/{name}", len(reports))[: len(reports)]
        assert [(each["exec_id"], each["cl_ord_id"], each["leaves_qty"]) for each in published] == [
            (m[17], m[11], int(m[151])) for m in reports
        ]
