"""One session's sequence numbers and outgoing messages. A message is numbered as it is committed."""

import time
from collections.abc import Iterator

from msgspec import Struct, msgpack

from gateway.fix.wire import frame, split, timestamp
from gateway.journal.batch import Run
from gateway.journal.store import Journal
from gateway.settings.fix import SessionSettings

SESSION_TYPES = frozenset("012345A")
_NOT_RESENT = SESSION_TYPES - {"3"}
_encode = msgpack.Encoder().encode


class Numbers(Struct):
    """Stored as it is."""

    version: str
    next_in: int = 1
    next_out: int = 1
    epoch: int = 0
    day: int = 0
    """The trading day of the last logon, as an ordinal."""
    missed: int = 0
    """How many messages have been stored since the client was last logged on."""


class Sealed(Struct, gc=False):
    """What one commit numbered."""

    first: int
    last: int
    messages: bytes
    unstored: dict[int, bytes]
    """Those of them that the journal does not have."""


class Outbox:
    def __init__(self, settings: SessionSettings, our_comp_id: str, journal: Journal) -> None:
        self.waiting: list[tuple[str, str]] = []
        """Each MsgType and message that the next commit will number."""
        self._unstored: list[int] = []
        self._comp_id, self._version = settings.comp_id, settings.version
        self._ids = f"\x0149={our_comp_id}\x0156={settings.comp_id}\x0152="
        self._journal = journal
        self._key = f"session/{settings.comp_id}"
        stored = journal.get(self._key)
        self.numbers = msgpack.decode(stored, type=Numbers) if stored else Numbers(self._version)
        if self.numbers.version != self._version:  # to FIX, another version is another session
            self.numbers = Numbers(self._version, epoch=self.numbers.epoch + 1)

    @property
    def next_out(self) -> int:
        return self.numbers.next_out + len(self.waiting)

    def leave_last_unstored(self) -> None:
        self._unstored.append(self.next_out - 1)

    def seal(self) -> Sealed | None:
        """Number what is waiting, and put it into the commit."""
        sealed = None
        numbers = self.numbers
        if self.waiting:
            version, rest = self._version, f"{self._ids}{timestamp(time.time_ns())}\x01"
            first = numbers.next_out
            messages = [
                frame(version, f"35={msg_type}\x0134={seq}{rest}{text}")
                for seq, (msg_type, text) in enumerate(self.waiting, first)
            ]
            numbers.next_out += len(messages)
            sealed = Sealed(first, numbers.next_out - 1, b"".join(messages), {})
            kept = sealed.messages
            if self._unstored:
                sealed.unstored.update((seq, messages[seq - first]) for seq in self._unstored)
                kept = b"".join(
                    [raw for seq, raw in enumerate(messages, first) if seq not in sealed.unstored]
                )
                self._unstored.clear()
            if kept:
                self._journal.add_sent(self._comp_id, numbers.epoch, Run(first, sealed.last, kept))
            self.waiting.clear()
        self._journal.put(self._key, _encode(numbers))
        return sealed

    def _unnumbered(self, msg_type: str, seq: int, text: str) -> bytes:
        """A message that is not stored, and uses up no number."""
        return frame(
            self._version, f"35={msg_type}\x0134={seq}{self._ids}{timestamp(time.time_ns())}\x01{text}"
        )

    def reset(self) -> None:
        self.numbers = Numbers(self._version, epoch=self.numbers.epoch + 1)

    def number_from(self, seq: int) -> None:
        """What was sent under `seq` and later numbers can no longer be resent."""
        self._journal.forget_sent(self._comp_id, self.numbers.epoch, seq)
        self.numbers.next_out = seq

    def stored(self, epoch: int, first: int, last: int) -> Iterator[list[tuple[int, bytes]]]:
        """The committed messages in a range with their numbers, a run at a time."""
        while first <= last and (run := self._journal.history.sent_from(self._comp_id, epoch, first)):
            yield [each for each in _numbered(run) if first <= each[0] <= min(last, run.last)]
            first = run.last + 1

    def resent(self, epoch: int, first: int, last: int, sub_ids: str) -> Iterator[bytes]:
        """The answer to a ResendRequest. Session messages, and any that are not stored, become gap fills."""
        for messages in self.stored(epoch, first, last):
            again = []
            for seq, raw in messages:
                _, _, kind, _, _, _, sent_at, text = raw[:-7].decode().split("\x01", 7)
                if kind[3:] not in _NOT_RESENT:
                    if seq > first:
                        again.append(self._gap_fill(first, seq, sub_ids))
                    again.append(self._unnumbered(kind[3:], seq, f"43=Y\x01122={sent_at[3:]}\x01{text}"))
                    first = seq + 1
            yield b"".join(again)
        if first <= last:
            yield self._gap_fill(first, last + 1, sub_ids)

    def _gap_fill(self, seq: int, following: int, sub_ids: str) -> bytes:
        earlier = timestamp(time.time_ns())
        return self._unnumbered("4", seq, f"43=Y\x01122={earlier}\x01{sub_ids}123=Y\x0136={following}\x01")


def _numbered(run: Run) -> Iterator[tuple[int, bytes]]:
    return ((int(raw.split(b"\x01", 4)[3][3:]), raw) for raw in split(run.messages))
