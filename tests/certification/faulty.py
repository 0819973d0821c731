"""Clients with the faults that real ones have. Each is the example OMS, with one thing wrong."""

import time
from decimal import Decimal

from gateway.examples.books import Books, exec_type
from gateway.examples.trader import timestamp
from tests.certification.candidates import OwnBooksOnly as Oms


def keeping(books):
    return type(books.__name__, (Oms,), {"books_type": books})


def sends(tag, value, *, in_type=None):
    """Always writes this value in the tag. None strips the tag, as an engine does with one that it lacks."""

    class Faulty(Oms):
        def send(self, message):
            wrong = tag in message and in_type in (None, message[35])
            super().send({**message, tag: value} if wrong else message)

    return Faulty


def rejects(tag, value):
    """Has a dictionary that lacks this value."""

    class Faulty(Oms):
        def on_message(self, message):
            super().on_message(message)
            if message.get(tag) == value:
                self.send({35: "3", 45: message[34], 371: tag, 373: 5, 58: "Value is incorrect for this tag"})

    return Faulty


def ignores(*kinds):
    """Books no report of these ExecTypes."""

    class Faulty(Books):
        def received(self, report):
            if exec_type(report) not in kinds:
                super().received(report)

    return keeping(Faulty)


@keeping
class BooksItsLimit(Books):
    def received(self, report):
        super().received({**report, 31: report[44]} if 44 in report else report)


@keeping
class KeepsTheLastFillOnly(Books):
    def received(self, report):
        for order in self.find([report[11]]) if exec_type(report) == "F" else ():
            order.fills.clear()
        super().received(report)


@keeping
class TakesTheLastPriceForTheAverage(Books):
    def figure(self, name, orders):
        return super().figure("last_px" if name == "avg_px" else name, orders)


@keeping
class AssumesAFullFill(Books):
    def figure(self, name, orders):
        return str(orders[0].quantity) if name == "filled_qty" else super().figure(name, orders)


@keeping
class CountsAStatusAsAFill(Books):
    def received(self, report):
        is_status = exec_type(report) == "I"
        as_fill = {**report, 17: "status", 20: "0", 150: "F", 32: report.get(14), 31: report.get(6)}
        super().received(as_fill if is_status else report)


@keeping
class CountsABustAsAFill(Books):
    def amend(self, order, report, *, is_bust):
        order.fills[report[17]] = int(report[32]), Decimal(report[31])


@keeping
class ShowsTheFirstRestatement(Books):
    def restate(self, order, report):
        if order.displayed_price is None:
            super().restate(order, report)


@keeping
class ShowsItsLimit(Books):
    def restate(self, order, report):
        super().restate(order, {38: report[38], 44: report[44]})


@keeping
class NamesTheFirstId(Books):
    def figure(self, name, orders):
        return orders[0].terms[11] if name == "cl_ord_id" else super().figure(name, orders)


@keeping
class TrustsAReplaceOnceSent(Books):
    def sent(self, message):
        super().sent(message)
        for order in self.find([message[41]]) if message[35] == "G" else ():
            order.cl_ord_id = message[11]


@keeping
class TrustsAPendingReplace(Books):
    def received(self, report):
        super().received({**report, 150: "5"} if report.get(150) == "E" else report)


@keeping
class ForgetsAnOrderOnceItAsksToCancel(Books):
    gone = ()

    def sent(self, message):
        super().sent(message)
        self.gone = (*self.gone, message[41]) if message[35] == "F" else self.gone

    def received(self, report):
        if report.get(11) not in self.gone:
            super().received(report)


@keeping
class ThinksAFilledOrderIsOpen(Books):
    def received(self, report):
        super().received({**report, 39: "1"} if report.get(39) == "2" else report)


class ReplacesWithTheOpenQuantity(Oms):
    def send(self, message):
        for order in self.books.find([message[41]]) if message[35] == "G" else ():
            message = {**message, 38: int(message[38]) - order.filled}
        super().send(message)


class CountsPossDupFills(Oms):
    """Its engine hands on a PossDup whose number it has had, and its books do not look at ExecIDs."""

    def take(self, message):
        if message.get(43) == "Y" and int(message[34]) in self.received and message[35] == "8":
            self.on_message({**message, 17: f"{message[17]} again"})
        super().take(message)


class IgnoresIncrements(Oms):
    def look_up(self, source):
        return next(each[270] for each in self.received.values() if each[35] == "W")


class ReusesItsId(Oms):
    def send(self, message):
        first = next((each[11] for each in self.sent.values() if 11 in each), None)
        super().send({**message, 11: first} if first and 11 in message else message)


class SendsNoHeartbeats(Oms):
    def send(self, message):
        if message != {35: "0"}:
            super().send(message)


class HangsUpWithoutLogout(Oms):
    def send(self, message):
        self.hang_up() if message[35] == "5" else super().send(message)


class ResetsOnEachLogon(Oms):
    def log_on(self, heartbeat, *, reset):
        super().log_on(heartbeat, reset=True)


class SkipsGaps(Oms):
    def take(self, message):
        self.received.update(dict.fromkeys(range(len(self.received) + 1, int(message[34])), message))
        super().take(message)


class IgnoresAResendRequestBeyondAGap(Oms):
    def take(self, message):
        beyond = message[35] == "2" and int(message[34]) > len(self.received) + 1
        super().take({**message, 35: "0"} if beyond else message)


class IgnoresChecksums(Oms):
    def intact(self, raw):
        return True


class ResendsSessionMessages(Oms):
    def resend(self, first, last):
        for number in range(first, last + 1):
            self.write({**self.sent[number], 43: "Y", 122: self.sent[number][52], 52: timestamp()})


class ResendsWithoutTheFlag(Oms):
    def resend(self, first, last):
        self.write({**self.sent[first], 52: timestamp()})


class RetriesAnOrder(Oms):
    """Unless it is acknowledged in 0.3 s."""

    def send(self, message):
        super().send(message)
        if message[35] == "D":
            deadline = time.monotonic() + 0.3
            while time.monotonic() < deadline:
                self.poll()
            if not any(each.get(150) == "0" for each in self.received.values()):
                super().send({**message, 11: "SECOND-TRY"})
