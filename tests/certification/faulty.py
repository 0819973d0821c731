"""Clients with the faults that real ones have. Each is the simplefix example, with one thing wrong."""

import time

from examples.simplefix_client import Candidate, timestamp


def sends(tag, value, *, in_type=None):
    """Always writes this value in the tag. None strips the tag, as an engine does with one that it lacks."""

    class Faulty(Candidate):
        def send(self, msg_type, fields):
            wrong = tag in fields and in_type in (None, msg_type)
            super().send(msg_type, {**fields, tag: value} if wrong else fields)

    return Faulty


def believes(source_tag, belief):
    """Has its own idea of a value that it should have taken from a report."""

    class Faulty(Candidate):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            self.reports = []

        def take(self, message):
            self.reports += [message] if message[35] == "8" else []
            super().take(message)

        def value_of(self, field):
            right = super().value_of(field)
            if not field["source"] or field["source"]["tag"] != source_tag:
                return right
            self.poll()
            return belief(self.reports, [each for each in self.sent.values() if 11 in each])

    return Faulty


def rejects(tag, value):
    """Has a dictionary that lacks this value."""

    class Faulty(Candidate):
        def accept(self, number, message):
            super().accept(number, message)
            if message.get(tag) == value:
                self.send("3", {45: number, 371: tag, 373: 5, 58: "Value is incorrect for this tag"})

    return Faulty


COUNTS_EVERY_QUANTITY = believes(14, lambda reports, _: sum(int(each.get(32, 0)) for each in reports))
COUNTS_A_STATUS_AS_A_FILL = believes(14, lambda reports, _: sum(int(each[14]) for each in reports))
KEEPS_THE_LAST_FILL_ONLY = believes(14, lambda reports, _: [each[32] for each in reports if 32 in each][-1])
ASSUMES_A_FULL_FILL = believes(14, lambda _, sent: sent[0][38])
MISSES_THE_FILL = believes(14, lambda reports, _: reports[0][14])
FORGETS_FILLS = believes(151, lambda reports, _: reports[0][38])
BOOKS_ITS_LIMIT = believes(31, lambda _, sent: sent[0][44])
BOOKS_THE_LAST_PRICE = believes(6, lambda reports, _: reports[-1][31])
SHOWS_ITS_LIMIT = believes(44, lambda _, sent: sent[0].get(44))
SHOWS_THE_FIRST_PRICE = believes(44, lambda reports, _: next(each[44] for each in reports if 44 in each))
NAMES_THE_FIRST_ID = believes(11, lambda _, sent: sent[0][11])
NAMES_THE_LAST_ID_SENT = believes(11, lambda _, sent: sent[-1][11])
NAMES_THE_ORDER_ID = believes(11, lambda reports, _: reports[0][37])
REJECTS_RESTATEMENTS = rejects(150, "D")


class ReusesItsId(Candidate):
    def send(self, msg_type, fields):
        first = next((each[11] for each in self.sent.values() if 11 in each), None)
        super().send(msg_type, {**fields, 11: first} if first and 11 in fields else fields)


class SendsNoHeartbeats(Candidate):
    def send(self, msg_type, fields):
        if msg_type != "0" or fields:
            super().send(msg_type, fields)


class HangsUpWithoutLogout(Candidate):
    def send(self, msg_type, fields):
        self.hang_up() if msg_type == "5" else super().send(msg_type, fields)


class ResetsOnEachLogon(Candidate):
    def log_on(self, heartbeat, reset):
        super().log_on(heartbeat, reset=True)


class SkipsGaps(Candidate):
    def take(self, message):
        self.received.update(dict.fromkeys(range(len(self.received) + 1, int(message[34])), message))
        super().take(message)


class IgnoresChecksums(Candidate):
    def intact(self, message):
        return True


class ResendsSessionMessages(Candidate):
    def resend(self, first, last):
        for number in range(first, last + 1):
            self.write({**self.sent[number], 43: "Y", 122: self.sent[number][52], 52: timestamp()})


class ResendsWithoutTheFlag(Candidate):
    def resend(self, first, last):
        self.write({**self.sent[first], 52: timestamp()})


class RetriesAnOrder(Candidate):
    def send(self, msg_type, fields):
        super().send(msg_type, fields)
        if msg_type == "D":
            heard, deadline = len(self.received), time.monotonic() + 0.3
            while len(self.received) == heard and time.monotonic() < deadline:
                self.poll()
            if len(self.received) == heard:
                super().send("D", {**fields, 11: "SECOND-TRY"})
