"""The load: FIX sessions on plain sockets, which send messages that were encoded beforehand.

It shares no code with the gateway, so a change there cannot change what each contestant is sent.
"""

import gc
import re
import select
import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from benchmarks.figures import PATIENCE_SECONDS, MeasureError
from benchmarks.flow import OWNER

_TICK_SECONDS = 0.001
"""A paced load sends on these ticks. Waking for each message, it would take the acceptor's core."""
# Each request gets exactly one of these: an acknowledgement, a reject, a quote's answer, a mass cancel's,
# or an answer with OrigClOrdID, as those to cancels and replaces have.
_ANSWERS = (b"\x01150=0\x01", b"\x01150=8\x01", b"\x0135=b\x01", b"\x0135=r\x01", b"\x0141=")
_ID = re.compile(rb"\x0111[7]?=([^\x01]+)")
_TRAILER = b"\x0110="


class Load:
    def __init__(self, port, comp_id=OWNER, version="FIX.4.2"):
        self._comp_id, self._version = comp_id, version
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # Python's own timeout would add a system call to each send and receive.
        for timeout in (socket.SO_RCVTIMEO, socket.SO_SNDTIMEO):
            self._socket.setsockopt(socket.SOL_SOCKET, timeout, struct.pack("ll", PATIENCE_SECONDS, 0))
        self._seq = 0
        self._rest = b""
        self.heard = []
        """What came during the latest run, in whole messages, each with the real time of its arrival."""
        self.send([("A", "98=0\x01108=3600\x01141=Y\x01")])
        self.hear("35=A")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._socket.close()

    def fileno(self):
        return self._socket.fileno()

    def flood(self, requests, in_flight=500):
        """Returns the seconds taken."""
        return flood_together({self: requests}, in_flight)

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
                due = min(int((now - now % _TICK_SECONDS) * rate) + 1, len(messages), len(waits) + rate)
                if due > sent:
                    self._socket.sendall(b"".join(messages[sent:due]))
                    sent = due
                pause = _TICK_SECONDS - now % _TICK_SECONDS
                if sent in (len(messages), len(waits) + rate) or select.select([self], [], [], pause)[0]:
                    answered, now = self._receive(), time.perf_counter() - start
                    waits += [now - index / rate for index in range(len(waits), len(waits) + answered)]
        return waits

    def send(self, requests):
        """Begin a run, and wait for nothing."""
        self.heard = []
        self._socket.sendall(b"".join(self._encode(requests)))

    def count(self, text, since=0):
        """How often the latest run has heard a field that begins with `text`."""
        mark = f"\x01{text}".encode()
        return sum(data.count(mark) for _, data in self.heard[since:])

    def hear(self, text, count=1):
        """Read until the latest run has heard `count` such fields."""
        seen, found = 0, 0
        while (found := found + self.count(text, seen)) < count:
            seen = len(self.heard)
            self._receive()

    def unread(self):
        """How many bytes wait in the socket. There must be some."""
        return len(self._socket.recv(1 << 24, socket.MSG_PEEK))

    def sync(self):
        """Wait for all that is on its way. It is added to `heard`."""
        self._socket.sendall(self._encode([("1", f"112=sync{self._seq}\x01")])[0])
        self.hear(f"112=sync{self._seq - 1}\x01")

    def reading_while(self, job, *arguments):
        """Returns what the job does. Left unread meanwhile, the session would be disconnected."""
        with ThreadPoolExecutor(1) as pool:
            result = pool.submit(job, *arguments)
            while not result.done():
                if select.select([self], [], [], 0.01)[0]:
                    self._receive()
        return result.result()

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
            raise MeasureError(f"{len(unanswered):,} requests were not answered, such as {unanswered.pop()}")

    def _encode(self, requests):
        ids = f"49={self._comp_id}\x0156=GATEWAY\x0152={time.strftime('%Y%m%d-%H:%M:%S', time.gmtime())}\x01"
        messages = []
        for kind, fields in requests:
            self._seq += 1
            body = f"35={kind}\x0134={self._seq}\x01{ids}{fields}"
            data = f"8={self._version}\x019={len(body)}\x01{body}".encode()
            messages.append(b"%b10=%03d\x01" % (data, sum(data) % 256))
        return messages

    def _receive(self):
        """Returns how many requests were answered."""
        try:
            data = self._socket.recv(1 << 16)
        except BlockingIOError:
            raise self._gave_up(f"heard nothing for {PATIENCE_SECONDS} s") from None
        if not data:
            raise self._gave_up("was disconnected")
        data = self._rest + data
        trailer = data.rfind(_TRAILER, 0, len(data) - 4)
        end = trailer + 8 if trailer >= 0 else 0
        whole, self._rest = data[:end], data[end:]
        if whole:
            self.heard.append((time.time(), whole))
        return sum(map(whole.count, _ANSWERS))

    def _gave_up(self, why):
        last = (
            self.heard[-1][1][-300:].decode(errors="replace").replace("\x01", " ")
            if self.heard
            else "nothing"
        )
        return MeasureError(f"{self._comp_id} {why}, after {last}")


def flood_together(requests, in_flight):
    """Each load sends its own requests, with `in_flight` of them unanswered. Returns the seconds taken."""
    with ExitStack() as runs:
        messages = {load: runs.enter_context(load._run(own)) for load, own in requests.items() if own}
        sent, answered = dict.fromkeys(messages, 0), dict.fromkeys(messages, 0)

        def top_up(load):
            if more := messages[load][sent[load] : answered[load] + in_flight]:
                load._socket.sendall(b"".join(more))
                sent[load] += len(more)

        start = time.perf_counter()
        for load in messages:
            top_up(load)
        while waiting := [load for load in messages if answered[load] < len(messages[load])]:
            if not (ready := select.select(waiting, [], [], PATIENCE_SECONDS)[0]):
                raise waiting[0]._gave_up(f"heard nothing for {PATIENCE_SECONDS} s")
            for load in ready:
                answered[load] += load._receive()
                top_up(load)
        return time.perf_counter() - start
