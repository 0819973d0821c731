"""Sessions, subscriptions and retained messages: who is to get each message."""

import asyncio
import re
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from msgspec import Struct
from msgspec.structs import replace

from gateway.mqtt.embedded.backlog import Backlog, Message

FOR_EVER = 2**32 - 1


class Subscription(Struct, frozen=True):
    pattern: re.Pattern[str]
    qos: int
    no_local: bool
    keeps_retain: bool


def pattern_of(topic_filter: str) -> re.Pattern[str] | None:
    """None for a filter that is not valid (MQTT 5.0, 4.7)."""
    levels = topic_filter.split("/")
    tail = ""
    if levels[-1] == "#":
        levels.pop()
        tail = "(/.*)?" if levels else ".*"
    if not topic_filter or any(level != "+" and ("+" in level or "#" in level) for level in levels):
        return None
    head = r"(?!\$)" if topic_filter[0] in "+#" else ""
    middle = "/".join("[^/]*" if level == "+" else re.escape(level) for level in levels)
    return re.compile(head + middle + tail, re.DOTALL)


class Client(Protocol):
    def wake(self) -> None: ...

    def close(self) -> None: ...


class Session:
    def __init__(self, client_id: str, backlog: Backlog) -> None:
        self.client_id = client_id
        self.backlog = backlog
        self.client: Client | None = None
        self.subscriptions: dict[str, Subscription] = {}
        self.unacknowledged: dict[int, Message] = {}
        """Sent at QoS 1, by packet identifier. Each stays for as long as it takes."""
        self.last_packet_id = 0
        self.unreleased: set[int] = set()
        """Received at QoS 2, and so not to be passed on a second time."""
        self.expiry: asyncio.TimerHandle | None = None


class Broker:
    """`on_dropped` is told the client identifier of a session that was discarded, and why."""

    def __init__(self, folder: Path, disk_limit: int, on_dropped: Callable[[str, str], None]) -> None:
        self._folder, self._disk_limit, self._on_dropped = folder, disk_limit, on_dropped
        self._sessions: dict[str, Session] = {}
        self._retained: dict[str, Message] = {}

    def attach(self, client: Client, client_id: str, *, clean: bool) -> tuple[Session, bool]:
        """The client's session, and whether it was there before."""
        if (old := self._sessions.get(client_id)) and old.client is not None:
            old.client.close()
        if clean and (old := self._sessions.get(client_id)):
            self._discard(old)
        present = client_id in self._sessions
        session = self._sessions.setdefault(client_id, Session(client_id, Backlog(self._folder)))
        if session.expiry is not None:
            session.expiry.cancel()
        session.client = client
        return session, present

    def detach(self, session: Session, expiry_seconds: int) -> None:
        session.client = None
        if not expiry_seconds:
            self._discard(session)
        elif expiry_seconds != FOR_EVER:
            session.expiry = asyncio.get_running_loop().call_later(expiry_seconds, self._discard, session)

    def publish(self, message: Message, sender: Session) -> None:
        topic = message.topic
        if message.retain and message.payload:
            self._retained[topic] = message
        elif message.retain:
            self._retained.pop(topic, None)
        for session in list(self._sessions.values()):
            qos, retain = -1, False
            for each in session.subscriptions.values():
                if each.pattern.fullmatch(topic) and not (each.no_local and session is sender):
                    qos, retain = max(qos, each.qos), retain or each.keeps_retain
            if qos >= 0:
                self._queue(
                    session, replace(message, qos=min(qos, message.qos), retain=retain and message.retain)
                )

    def send_retained(self, session: Session, subscription: Subscription) -> None:
        for message in [
            each for topic, each in self._retained.items() if subscription.pattern.fullmatch(topic)
        ]:
            if session.client is not None:
                self._queue(session, replace(message, qos=min(subscription.qos, message.qos)))

    def drop(self, session: Session, why: str) -> None:
        """The whole session goes, so that its client learns of the gap when it connects again."""
        self._on_dropped(session.client_id, why)
        self._discard(session)
        if session.client is not None:
            session.client.close()

    def _queue(self, session: Session, message: Message) -> None:
        if session.client is not None:
            session.client.wake()
        elif not message.qos:
            return
        try:
            if not session.backlog.append(message):
                return
        except OSError as error:
            self.drop(session, f"its queue cannot be written: {error.strerror}")
            return
        sessions = self._sessions.values()
        if sum(each.backlog.bytes_on_disk for each in sessions) > self._disk_limit:
            longest = max(sessions, key=lambda each: each.backlog.bytes_on_disk)
            self.drop(
                longest, f"the queues are above {self._disk_limit:,} bytes, and its own was the longest"
            )

    def _discard(self, session: Session) -> None:
        session.backlog.discard()
        session.subscriptions.clear()
        if self._sessions.get(session.client_id) is session:
            del self._sessions[session.client_id]
