"""A connection that only publishes, a batch of messages to each write.

paho makes four system calls and several objects for each message at QoS 1, which was most of the
publisher's time. So the bulk goes this way, and aiomqtt keeps the will and the subscription.
"""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, closing

import aiomqtt

from gateway.mqtt import packets
from gateway.mqtt.client import password_of, tls_context
from gateway.mqtt.packets import packet, string
from gateway.settings.addresses import reachable
from gateway.settings.mqtt import MqttSettings

Message = tuple[str, bytes]
"""A topic and a payload."""

IN_FLIGHT = 1_000
"""The most messages that may await their acknowledgements. On busy cores, each wait costs milliseconds."""

_SHARED_WINDOW = 100
_IDS = [number.to_bytes(2) for number in range(1, IN_FLIGHT + 1)]
_ACKS = [packet(packets.PUBACK, each) for each in _IDS]
_PING, _PONG = packet(packets.PINGREQ), packet(packets.PINGRESP)
_ACCEPTED = packet(packets.CONNACK, b"\0\0")


class Sender:
    """Each call returns once the MQTT broker has answered, or raises `OSError`."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, patience: float) -> None:
        self._reader, self._writer, self._patience = reader, writer, patience

    async def publish(self, messages: Sequence[Message]) -> None:
        """At QoS 1, and `IN_FLIGHT` at most."""
        first_byte, count = packets.PUBLISH | packets.AT_LEAST_ONCE, len(messages)
        batch = [
            packet(first_byte, string(topic) + packet_id + payload)
            for (topic, payload), packet_id in zip(messages, _IDS[:count], strict=True)
        ]
        answer = await self.exchange(b"".join(batch), 4 * count)
        if sorted(answer[at : at + 4] for at in range(0, len(answer), 4)) != _ACKS[:count]:
            raise ConnectionError("the MQTT broker did not acknowledge what was published")

    async def retain(self, messages: Sequence[Message]) -> None:
        """At QoS 0. The answer to a ping behind them shows that they were read, and keeps the line alive."""
        first_byte = packets.PUBLISH | packets.RETAIN
        batch = [packet(first_byte, string(topic) + payload) for topic, payload in messages]
        if await self.exchange(b"".join([*batch, _PING]), len(_PONG)) != _PONG:
            raise ConnectionError("the MQTT broker did not answer a ping")

    async def exchange(self, data: bytes, answer_size: int) -> bytes:
        self._writer.write(data)
        try:
            async with asyncio.timeout(self._patience):
                return await self._reader.readexactly(answer_size)
        except TimeoutError:
            raise TimeoutError(f"the MQTT broker did not answer in {self._patience} s") from None
        except asyncio.IncompleteReadError:
            raise ConnectionError("the MQTT broker closed the connection") from None


class SharedSender:
    """The slower way, through aiomqtt's connection, for an MQTT broker that allows a user no second one."""

    def __init__(self, client: aiomqtt.Client) -> None:
        self._client = client

    async def publish(self, messages: Sequence[Message]) -> None:
        for first in range(0, len(messages), _SHARED_WINDOW):
            some = messages[first : first + _SHARED_WINDOW]
            await asyncio.gather(*(self._client.publish(*message, qos=1) for message in some))

    async def retain(self, messages: Sequence[Message]) -> None:
        for message in messages:
            await self._client.publish(*message, retain=True)


class SecondConnectionError(ConnectionError):
    """The MQTT broker refused the sender's connection, or ended aiomqtt's for it."""


@asynccontextmanager
async def open_sender(settings: MqttSettings, identifier: str) -> AsyncIterator[Sender]:
    flags, payload = packets.CLEAN, string(identifier)
    for flag, value in ((packets.USERNAME, settings.username), (packets.PASSWORD, password_of(settings))):
        if value is not None:
            flags, payload = flags | flag, payload + string(value)
    hello = string("MQTT") + bytes((4, flags)) + settings.keepalive_s.to_bytes(2) + payload
    opening = asyncio.open_connection(reachable(settings.host), settings.port, ssl=tls_context(settings))
    reader, writer = await asyncio.wait_for(opening, settings.keepalive_s)
    with closing(writer):
        sender = Sender(reader, writer, settings.keepalive_s)
        answer = await sender.exchange(packet(packets.CONNECT, hello), len(_ACCEPTED))
        if answer != _ACCEPTED:
            raise SecondConnectionError(
                f"the MQTT broker refused a second connection, with code {answer[-1]}"
            )
        yield sender
