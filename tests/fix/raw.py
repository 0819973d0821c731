"""A FIX client on a bare socket. It sends anything, and shares no framing code with the gateway."""

import re
import socket
import time
from datetime import UTC, datetime, timedelta
from functools import cache

from gateway.client.engine import quickfix, stock_dictionary
from gateway.client.message import Message

_WHOLE = re.compile(rb"8=[^\x01]+\x019=(\d+)\x01")


def now(seconds=0):
    return f"{datetime.now(UTC) + timedelta(seconds=seconds):%Y%m%d-%H:%M:%S.%f}"[:-3]


def framed(body, version="FIX.4.2"):
    """`body` is bytes, or text with `|` for SOH in which a lone surrogate is a raw byte."""
    if isinstance(body, str):
        body = body.replace("|", "\x01").encode(errors="surrogateescape")
    start = b"8=%b\x019=%d\x01%b" % (version.encode(), len(body), body)
    return b"%b10=%03d\x01" % (start, sum(start) % 256)


@cache
def _stock(version):
    return quickfix.DataDictionary(str(stock_dictionary(version)))


def validate(text):
    """Raises unless a client with the stock dictionary would take the message."""
    stock = _stock(text[2:9])
    try:
        stock.validate(quickfix.Message(text, stock, True))
    except Exception as error:
        raise AssertionError(f"{type(error).__name__} {error}: {text.replace(chr(1), '|')!r}") from None


class Raw:
    def __init__(self, port, comp_id, version=None, tls=None, receive_buffer=None):
        self.comp_id = comp_id
        self.version = version or ("FIX.4.4" if comp_id.endswith("44") else "FIX.4.2")
        self.seq = 1
        self.socket = socket.socket()
        self.socket.settimeout(30)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if receive_buffer:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
        self.socket.connect(("127.0.0.1", port))
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname="127.0.0.1")
        self._data = b""

    def body(self, msg_type, rest="", seq=None, sent_at=None):
        """Uses up the next number, unless one is given."""
        if seq is None:
            seq, self.seq = self.seq, self.seq + 1
        return f"35={msg_type}|34={seq}|49={self.comp_id}|56=GATEWAY|52={sent_at or now()}|{rest}"

    def message(self, *parts, **options):
        return framed(self.body(*parts, **options), self.version)

    def write(self, data):
        self.socket.sendall(data)

    def send(self, *parts, **options):
        self.write(self.message(*parts, **options))

    def log_on(self, rest="141=Y|", heartbeat=30, **options):
        """Returns the answer, or None if the gateway hung up without one."""
        self.send("A", f"98=0|108={heartbeat}|{rest}", **options)
        return self.receive()

    def receive(self):
        """The next message, which must be valid, or None at the end of the connection."""
        while not (head := _WHOLE.match(self._data)) or len(self._data) < head.end() + int(head[1]) + 7:
            try:
                more = self.socket.recv(1 << 16)
            except ConnectionError:
                more = b""
            if not more:
                return None
            self._data += more
        end = head.end() + int(head[1]) + 7
        text, self._data = self._data[:end].decode(), self._data[end:]
        validate(text)
        return Message(text)

    def sync(self):
        """All that comes before the answer to a new TestRequest."""
        probe, messages = f"sync-{self.seq}", []
        self.send("1", f"112={probe}|")
        while (message := self.receive()) is not None:
            if message.get(112) == probe:
                return messages
            messages.append(message)
        raise AssertionError(f"the gateway hung up after {messages}")

    def rest(self):
        """All that comes until the gateway hangs up."""
        return list(iter(self.receive, None))

    def log_out(self):
        self.send("5")
        return self.rest()

    def close(self):
        self.socket.close()


def order(cl_ord_id, series, more="", price="1.00"):
    """The body of a buy of one."""
    return f"11={cl_ord_id}|55={series}|54=1|38=1|40=2|44={price}|60={now()}|{more}"


def cause(message):
    """The code at the start of Text, and the tag that it names."""
    named = re.search(r"\(tag ([^)]+)\)$", message[58])
    return message[58].partition(":")[0], named and named[1]


def logged(gateway, event, **given):
    """Waits for a line of the log, and returns the latest that matches."""
    for _ in range(1_500):
        if lines := [line for line in gateway.logged(event) if given.items() <= line.items()]:
            return lines[-1]
        time.sleep(0.02)
    raise AssertionError(f"no {event} with {given} among {gateway.logged(event)[-3:]}")
