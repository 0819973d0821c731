"""The load: one FIX session on a plain socket, which sends messages that were encoded beforehand."""

import gc
import re
import select
import socket
import time
from contextlib import contextmanager

from benchmarks.flow import OWNER
from gateway.fix.wire import frame, timestamp

_PATIENCE_SECONDS = 60
_TICK_SECONDS = 0.001
"""A paced load sends on these ticks. Waking for each message, it would take the acceptor's core."""
# Each request gets exactly one of these: an acknowledgement, a reject, a quote's answer, or an
# answer with OrigClOrdID, as those to cancels and replaces have.
_ANSWERS = (b"\x01150=0\x01", b"\x01150=8\x01", b"\x0135=b\x01", b"\x0141=")
_ID = re.compile(rb"\x0111[7]?=([^\x01]+)")
_TRAILER = b"\x0110="


class Load:
    def __init__(self, port):
        self._socket = socket.create_connection(("127.0.0.1", port), _PATIENCE_SECONDS)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._seq = 0
        self._rest = b""
        self.heard = []
        """What came during the latest run, in whole messages, each with the real time of its arrival."""
        self._socket.sendall(self._encode([("A", "98=0\x01108=3600\x01141=Y\x01")])[0])
        while not self.heard:
            self._receive()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.close()

    def flood(self, requests, in_flight=500):
        """Returns the seconds taken."""
        with self._run(requests) as messages:
            sent = answered = 0
            start = time.perf_counter()
            while answered < len(messages):
                if sent < len(messages) and sent < answered + in_flight:
                    self._socket.sendall(b"".join(messages[sent : answered + in_flight]))
                    sent = answered + in_flight
                answered += self._receive()
            return time.perf_counter() - start

    def one_by_one(self, requests):
        """Returns each round trip, in seconds."""
        trips = []
        with self._run(requests) as messages:
            for message in messages:
                start = time.perf_counter()
                self._socket.sendall(message)
                while not self._receive():
                    pass
                trips.append(time.perf_counter() - start)
        return trips

    def paced(self, requests, rate):
        """Returns how long after it was due each request was answered, so a stall counts in full."""
        waits = []
        with self._run(requests) as messages:
            sent, start = 0, time.perf_counter()
            while len(waits) < len(messages):
                now = time.perf_counter() - start
                due = min(int((now - now % _TICK_SECONDS) * rate) + 1, len(messages))
                if due > sent:
                    self._socket.sendall(b"".join(messages[sent:due]))
                    sent = due
                pause = _TICK_SECONDS - now % _TICK_SECONDS
                if sent == len(messages) or select.select([self._socket], [], [], pause)[0]:
                    answered, now = self._receive(), time.perf_counter() - start
                    waits += [now - index / rate for index in range(len(waits), len(waits) + answered)]
        return waits

    def sync(self):
        """Wait for all that is on its way. It is added to `heard`."""
        self._socket.sendall(self._encode([("1", "112=sync\x01")])[0])
        seen = len(self.heard)
        while len(self.heard) == seen or b"\x01112=sync\x01" not in self.heard[-1][1]:
            self._receive()

    @contextmanager
    def _run(self, requests):
        messages, self.heard = self._encode(requests), []
        gc.disable()
        try:
            yield messages
        finally:
            gc.enable()
        asked = set(_ID.findall(b"".join(messages)))
        unanswered = asked - set(_ID.findall(b"".join(data for _, data in self.heard)))
        if unanswered:
            raise RuntimeError(f"{len(unanswered)} requests were not answered, such as {unanswered.pop()}")

    def _encode(self, requests):
        ids = f"49={OWNER}\x0156=GATEWAY\x0152={timestamp(time.time_ns())}\x01"
        first, self._seq = self._seq + 1, self._seq + len(requests)
        return [
            frame("FIX.4.2", f"35={kind}\x0134={seq}\x01{ids}{body}")
            for seq, (kind, body) in enumerate(requests, first)
        ]

    def _receive(self):
        """Returns how many requests were answered."""
        data = self._socket.recv(1 << 18)
        if not data:
            raise RuntimeError(f"the acceptor hung up, after {self.heard[-1:]}")
        data = self._rest + data
        trailer = data.rfind(_TRAILER, 0, len(data) - 4)
        end = trailer + 8 if trailer >= 0 else 0
        whole, self._rest = data[:end], data[end:]
        if whole:
            self.heard.append((time.time(), whole))
        return sum(map(whole.count, _ANSWERS))
