"""One client's connection: its packets in, and its session's backlog out. Section numbers are MQTT 5.0's."""

import asyncio
import hmac
import secrets
import time
from collections import deque
from typing import cast

from gateway.mqtt import packets
from gateway.mqtt.embedded.backlog import Message
from gateway.mqtt.embedded.broker import FOR_EVER, Broker, Session, Subscription, pattern_of
from gateway.mqtt.packets import Body, MalformedError, packet, string, varint

_LARGEST_PACKET = 1 << 22
_CONNECT_SECONDS = 10
_IN_FLIGHT = 1_000
_BYTES_A_WRITE = 1 << 16
_VERSIONS = {("MQIsdp", 3), ("MQTT", 4), ("MQTT", 5)}
_SESSION_EXPIRY, _ASSIGNED_ID, _RECEIVE_MAXIMUM, _MAXIMUM_PACKET = 0x11, b"\x12", 0x21, 0x27
_OUR_LIMITS = b"\x27%b\x29\0\x2a\0" % _LARGEST_PACKET.to_bytes(4)
"""The largest packet, no subscription identifiers, and no shared subscriptions (3.2.2.3)."""
_WRONG_VERSION, _BAD_ID, _NOT_AUTHORIZED, _NOT_AUTHORIZED_IN_5 = 1, 2, 5, 0x87
_FAILURE, _NOT_SUBSCRIBED = 0x80, 0x11


class Connection(asyncio.Protocol):
    _session: Session

    def __init__(self, broker: Broker, account: tuple[str, str] | None) -> None:
        self._broker, self._account = broker, account
        self._loop = asyncio.get_running_loop()
        self._received = bytearray()
        self._answers: list[bytes] = []
        self._resends: deque[int] = deque()
        self._attached = self._is_v5 = self._full = self._woken = False
        self._will: Message | None = None
        self._window, self._largest, self._expiry = _IN_FLIGHT, FOR_EVER, 0
        self._heard_at = time.monotonic()
        self._watch = self._loop.call_later(_CONNECT_SECONDS, self.close)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._heard_at = time.monotonic()
        self._received += data
        try:
            for first_byte, body in packets.take_packets(self._received, _LARGEST_PACKET):
                if self._transport.is_closing():
                    return
                self._handle(first_byte, body)
        except MalformedError:
            self.close()
        self._answer()
        if self._transport.get_write_buffer_size() > 4 * _LARGEST_PACKET:  # it asks, and reads no answer
            self.close()

    def pause_writing(self) -> None:
        self._full = True

    def resume_writing(self) -> None:
        self._full = False
        self.wake()

    def connection_lost(self, _: Exception | None) -> None:
        self.close()

    def wake(self) -> None:
        if not self._woken:
            self._woken = True
            self._loop.call_soon(self._deliver)

    def close(self) -> None:
        self._watch.cancel()
        self._answer()
        if not self._transport.is_closing():
            self._transport.close()
            self._loop.call_later(1, self._transport.abort)  # it may never read what is left
        if self._attached:
            self._attached = False
            self._broker.detach(self._session, self._expiry)
            if self._will is not None:
                self._loop.call_soon(self._broker.publish, self._will, self._session)

    def _answer(self) -> None:
        if self._answers and not self._transport.is_closing():
            self._transport.write(b"".join(self._answers))
        self._answers.clear()

    def _handle(self, first_byte: int, body: Body) -> None:
        kind = first_byte & 0xF0
        if (kind == packets.CONNECT) == self._attached:
            raise MalformedError("CONNECT comes first, and once")
        match kind:
            case packets.PUBLISH:
                self._publish(first_byte, body)
            case packets.PUBACK:
                self._session.unacknowledged.pop(body.number(2), None)
                self.wake()
            case packets.CONNECT:
                self._connect(body)
            case packets.PUBREL:
                self._session.unreleased.discard(packet_id := body.number(2))
                self._answers.append(packet(packets.PUBCOMP, packet_id.to_bytes(2)))
            case packets.SUBSCRIBE | packets.UNSUBSCRIBE:
                self._change_subscriptions(kind, body)
            case packets.PINGREQ:
                self._answers.append(packet(packets.PINGRESP))
            case packets.DISCONNECT:
                if not (body and body.number(1)):  # any reason but a normal end leaves the will (3.14.4)
                    self._will = None
                if body:
                    self._expiry = self._properties(body)[0].get(_SESSION_EXPIRY, self._expiry)
                self.close()
            case _:
                raise MalformedError(f"a client does not send packet type {kind >> 4}")

    def _properties(self, body: Body) -> tuple[dict[int, int], bytes]:
        return body.properties() if self._is_v5 else ({}, b"")

    def _with_length(self, properties: bytes = b"") -> bytes:
        return varint(len(properties)) + properties if self._is_v5 else b""

    def _connect(self, body: Body) -> None:
        version = body.string(), body.number(1)
        if version not in _VERSIONS:
            self._refuse(_WRONG_VERSION)
            return
        self._is_v5 = version[1] == 5
        flags, keepalive = body.number(1), body.number(2)
        asked, _ = self._properties(body)
        client_id, clean = body.string(), bool(flags & packets.CLEAN)
        if flags & packets.WILL:
            _, properties = self._properties(body)
            topic, retain = _topic(body), bool(flags & packets.WILL_RETAIN)
            self._will = Message(topic, body.binary(), min(flags >> 3 & 3, 1), retain, properties)
        given = [body.binary() if flags & flag else b"" for flag in (packets.USERNAME, packets.PASSWORD)]
        if self._account and not all([*map(hmac.compare_digest, given, map(str.encode, self._account))]):
            self._refuse(_NOT_AUTHORIZED_IN_5 if self._is_v5 else _NOT_AUTHORIZED)
            return
        if not (client_id or clean or self._is_v5):
            self._refuse(_BAD_ID)
            return
        ours = _OUR_LIMITS
        if not client_id:
            client_id = secrets.token_hex(11)
            ours += _ASSIGNED_ID + string(client_id)
        self._expiry = asked.get(_SESSION_EXPIRY, 0 if clean or self._is_v5 else FOR_EVER)
        self._window = min(asked.get(_RECEIVE_MAXIMUM) or _IN_FLIGHT, _IN_FLIGHT)
        self._largest = asked.get(_MAXIMUM_PACKET, self._largest)
        self._session, present = self._broker.attach(self, client_id, clean=clean)
        self._attached = True
        self._resends.extend(self._session.unacknowledged)
        self._answers.append(packet(packets.CONNACK, bytes((present, 0)) + self._with_length(ours)))
        self._watch.cancel()
        if keepalive:
            self._expect_within(1.5 * keepalive)  # 3.1.2.10
        self.wake()

    def _refuse(self, code: int) -> None:
        self._answers.append(packet(packets.CONNACK, bytes((0, code)) + self._with_length()))
        self.close()

    def _expect_within(self, seconds: float) -> None:
        left = self._heard_at + seconds - time.monotonic()
        if left > 0:
            self._watch = self._loop.call_later(left + 0.01, self._expect_within, seconds)
        else:
            self.close()

    def _publish(self, first_byte: int, body: Body) -> None:
        qos, topic, session = first_byte >> 1 & 3, _topic(body), self._session
        if qos == 3:
            raise MalformedError("there is no QoS 3")
        packet_id = body.take(2) if qos else b""
        _, properties = self._properties(body)
        if qos:
            self._answers.append(packet(packets.PUBACK if qos == 1 else packets.PUBREC, packet_id))
        if qos == 2:
            if int.from_bytes(packet_id) in session.unreleased:
                return
            session.unreleased.add(int.from_bytes(packet_id))
        retain = bool(first_byte & packets.RETAIN)
        self._broker.publish(Message(topic, body.rest(), min(qos, 1), retain, properties), session)

    def _change_subscriptions(self, kind: int, body: Body) -> None:
        packet_id, codes = body.take(2), bytearray()
        self._properties(body)
        while body and self._attached:
            if kind == packets.SUBSCRIBE:
                codes.append(self._subscribe(body.string(), body.number(1)))
                continue
            was = self._session.subscriptions.pop(body.string(), None)
            if self._is_v5:
                codes.append(0 if was else _NOT_SUBSCRIBED)
        answer = packets.SUBACK if kind == packets.SUBSCRIBE else packets.UNSUBACK
        self._answers.append(packet(answer, packet_id + self._with_length() + codes))

    def _subscribe(self, topic_filter: str, options: int) -> int:
        """Returns the QoS that is granted, which is 1 at most. The options are in 3.8.3.1."""
        pattern, subscriptions = pattern_of(topic_filter), self._session.subscriptions
        if pattern is None or topic_filter.startswith("$share/"):
            return _FAILURE
        is_new, retained_when = topic_filter not in subscriptions, options >> 4 & 3
        subscriptions[topic_filter] = subscription = Subscription(
            pattern, qos=min(options & 3, 1), no_local=bool(options & 4), keeps_retain=bool(options & 8)
        )
        if retained_when == 0 or (retained_when == 1 and is_new):
            self._broker.send_retained(self._session, subscription)
        return subscription.qos

    def _deliver(self) -> None:
        self._woken = False
        if not self._attached or self._full or self._transport.is_closing():
            return
        batch = bytearray()
        try:
            while len(batch) < _BYTES_A_WRITE and (data := self._next_packet()) is not None:
                batch += data
        except OSError as error:
            self._broker.drop(self._session, f"its queue cannot be read: {error.strerror}")
            return
        self._transport.write(batch)
        if len(batch) >= _BYTES_A_WRITE:
            self.wake()

    def _next_packet(self) -> bytes | None:
        """What the last connection left unacknowledged goes first (4.4)."""
        session, unacknowledged = self._session, self._session.unacknowledged
        if len(unacknowledged) - len(self._resends) >= self._window:
            return None
        if self._resends:
            packet_id = self._resends.popleft()
            return self._packed(packet_id, packets.DUPLICATE) if packet_id in unacknowledged else b""
        message = session.backlog.pop()
        if message is None:
            return None
        if not message.qos:
            return self._publish_packet(message, b"", 0)
        packet_id = session.last_packet_id % 0xFFFF + 1
        while packet_id in unacknowledged:
            packet_id = packet_id % 0xFFFF + 1
        session.last_packet_id, unacknowledged[packet_id] = packet_id, message
        return self._packed(packet_id, 0)

    def _packed(self, packet_id: int, flags: int) -> bytes:
        unacknowledged = self._session.unacknowledged
        data = self._publish_packet(unacknowledged[packet_id], packet_id.to_bytes(2), flags)
        if not data:
            del unacknowledged[packet_id]
        return data

    def _publish_packet(self, message: Message, packet_id: bytes, flags: int) -> bytes:
        """Nothing, if it is larger than the client said it would take (3.1.2.11.4)."""
        head = string(message.topic) + packet_id + self._with_length(message.properties)
        data = packet(packets.PUBLISH | flags | message.qos << 1 | message.retain, head + message.payload)
        return data if len(data) <= self._largest else b""


def _topic(body: Body) -> str:
    topic = body.string()
    if not topic or "+" in topic or "#" in topic:
        raise MalformedError("a topic is empty, or holds a wildcard")
    return topic
