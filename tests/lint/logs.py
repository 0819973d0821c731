"""Writes FIX logs by hand, for a client that Cboe's port would accept."""

import io

import simplefix

from gateway.lint.log_check import LogCheck
from gateway.lint.reading import messages

TIME = "20270104-15:00:00.000"
SERIES = "55=XYZ 167=OPT 200=202706 205=18 201=1 202=100"


def tags(text):
    """From "11=A 38=5" to a dict. A later tag replaces an earlier one, and "38=" takes it out."""
    given = dict(each.split("=", 1) for each in text.split())
    return {tag: value for tag, value in given.items() if value}


def framed(text):
    message = simplefix.FixMessage()
    for tag, value in tags(text).items():
        message.append_pair(tag, value)
    return message.encode()


class Log:
    """Numbers each direction's messages, unless a message gives its own 34."""

    def __init__(self, client="FIRM", port="0001", lines=None, logon=True):
        self.lines = [] if lines is None else lines
        self._headers = {
            "client": f"49={client} 50={port} 56=CBOE 57=TEST",
            "exchange": f"49=CBOE 50=TEST 56={client} 57={port}",
        }
        self.next = {"client": 1, "exchange": 1}
        self.exec_id = 0
        if logon:
            self.logon()

    def add(self, sender, text, lost=False):
        if "34" not in tags(text):
            text += f" 34={self.next[sender]}"
            self.next[sender] += 1
        if not lost:
            self.lines.append(framed(f"8=FIX.4.2 {self._headers[sender]} 52={TIME} {text}"))
        return text

    def client(self, text, **options):
        return self.add("client", text, **options)

    def exchange(self, text, **options):
        return self.add("exchange", text, **options)

    def resend(self, sender, text):
        self.add(sender, f"{text} 43=Y 122={TIME}")

    def logon(self, more=""):
        self.client(f"35=A 98=0 108=30 {more}")
        self.exchange(f"35=A 98=0 108=30 {more}")

    def order(self, more="", **options):
        return self.client(
            f"35=D 11=A {SERIES} 54=1 38=10 40=2 44=1.00 47=C 77=O 60={TIME} {more}", **options
        )

    def cancel(self, more=""):
        return self.client(f"35=F 11=C 41=A {SERIES} 54=1 38=10 60={TIME} {more}")

    def replace(self, more=""):
        return self.client(f"35=G 11=B 41=A {SERIES} 54=1 38=10 40=2 44=1.05 60={TIME} {more}")

    def report(self, more="", **options):
        self.exec_id += 1
        usual = f"35=8 37=O1 11=A 17=E{self.exec_id} 20=0 150=0 39=0 {SERIES} 54=1 38=10 151=10 14=0 6=0"
        return self.exchange(f"{usual} {more}", **options)

    def fill(self, size, cum_qty, more="", **options):
        status = 2 if cum_qty == 10 else 1
        figures = f"150={status} 39={status} 32={size} 31=1.00 14={cum_qty} 151={10 - cum_qty}"
        return self.report(f"{figures} {more}", **options)

    def working(self):
        """Order A for 10, acknowledged: lines 3 and 4."""
        self.order()
        self.report()
        return self

    def bytes(self):
        return b"".join(line + b"\n" for line in self.lines)

    def findings(self):
        return findings(self.bytes())


def read(data):
    return messages(io.BufferedReader(io.BytesIO(data)))


def findings(data, **options):
    """Each one's line, code and tag."""
    found = []
    LogCheck(lambda logged, each: found.append((logged.line, each.code, each.tag)), **options).run(read(data))
    return found
