"""Does to a session's outgoing messages what a bad network would. The journal keeps each as it should be.

Certification and the HTTP API both inject their faults here.
"""

import asyncio
import re
from collections import deque
from collections.abc import Callable
from random import Random

from gateway.fix.session.outbox import SESSION_TYPES
from gateway.fix.session.pending import Pending
from gateway.fix.wire import SOH, checksum, frame
from gateway.settings.faults import FaultPlan, Reach

MOST_BYTES_HELD = 1 << 24
"""Beyond this, the oldest messages go out early."""

_SENDING_TIME = re.compile(r"\x0152=([^\x01]*)")
_TRAILER = len("10=000\x01")


class Faults:
    def __init__(self, write: Callable[[bytes], None], pending: Pending) -> None:
        self.affects_output = False
        self.only: Callable[[bytes], bool] | None = None
        """Narrows the reports that can be dropped, duplicated or garbled. `clear` removes it."""
        self._write, self._pending = write, pending
        self._plan = FaultPlan()
        self._random = Random(self._plan.seed)
        self._waiting: deque[tuple[float, bytes]] = deque()
        self._waiting_bytes = 0
        self._timer: asyncio.TimerHandle | None = None

    def current(self) -> FaultPlan:
        """With the counts that are left."""
        return self._plan.model_copy(update={"reject_next": self._pending.reject_next}, deep=True)

    def set(self, plan: FaultPlan) -> None:
        given = plan.model_copy(deep=True)
        self._plan = self.current().model_copy(update={k: getattr(given, k) for k in plan.model_fields_set})
        if "seed" in plan.model_fields_set:
            self._random.seed(plan.seed)
        self._pending.reject_next = self._plan.reject_next
        self.affects_output = True
        self._pump()
        self._pending.hold(self._plan.hold_pending)

    def clear(self) -> None:
        """All that was delayed or held goes ahead."""
        self.only = None
        self.set(FaultPlan(**dict(FaultPlan())))

    def choose(self, raw: bytes) -> str | None:
        """What is to befall a message: `dropped`, `garbled`, `repeated`, `held`, `delayed` or nothing."""
        plan = self._plan
        if _is_new_report(raw) and (self.only is None or self.only(raw)):
            reaches = {"dropped": plan.drop, "garbled": plan.garble, "repeated": plan.duplicate}
            for fault, reach in reaches.items():
                if reach.next:
                    reach.next -= 1
                    return fault
            for fault, reach in reaches.items():
                if reach.share and self._random.random() < reach.share:
                    return fault
        return "held" if plan.hold_reports else "delayed" if plan.delay_ms or plan.jitter_ms else None

    def deliver(self, raw: bytes, fault: str | None) -> None:
        if fault == "garbled":
            raw = raw[:-_TRAILER] + b"10=%03d\x01" % ((checksum(raw[:-_TRAILER]) + 1) % 256)
        elif fault == "repeated":
            raw += _as_duplicate(raw)
        if fault != "dropped":
            plan = self._plan
            jitter = self._random.randint(-plan.jitter_ms, plan.jitter_ms) if plan.jitter_ms else 0
            self._waiting.append((asyncio.get_running_loop().time() + (plan.delay_ms + jitter) / 1_000, raw))
            self._waiting_bytes += len(raw)
        self._pump()

    def connection_ending(self, *, orderly: bool) -> None:
        """A Logout is not lost to a delay. What is lost with the connection can be resent."""
        while self._waiting:
            raw = self._take()
            if orderly and not self._plan.hold_reports:
                self._write(raw)

    def _pump(self) -> None:
        plan, loop = self._plan, asyncio.get_running_loop()
        delays = bool(plan.delay_ms or plan.jitter_ms)
        if self._timer is not None:
            self._timer.cancel()
        while self._waiting:
            wait = self._waiting[0][0] - loop.time() if delays else 0
            if self._waiting_bytes <= MOST_BYTES_HELD and (plan.hold_reports or wait > 0):
                self._timer = None if plan.hold_reports else loop.call_later(wait + 0.001, self._pump)
                return
            self._write(self._take())
        striking = any(reach != Reach() for reach in (plan.drop, plan.garble, plan.duplicate))
        self.affects_output = delays or striking or plan.hold_reports

    def _take(self) -> bytes:
        _, raw = self._waiting.popleft()
        self._waiting_bytes -= len(raw)
        return raw


def _is_new_report(raw: bytes) -> bool:
    """A resend is spared, or a share of 1 would leave the client no way to recover."""
    return raw.split(b"\x01", 3)[2][3:].decode() not in SESSION_TYPES and b"\x0143=Y\x01" not in raw


def _as_duplicate(raw: bytes) -> bytes:
    version, _, body = raw[:-_TRAILER].decode().split(SOH, 2)
    marked = _SENDING_TIME.sub("\x0143=Y\x0152=\\1\x01122=\\1", body, count=1)
    return frame(version.removeprefix("8="), marked)
