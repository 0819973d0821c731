"""Publishes what the journal holds, from a saved position, and passes away quotes back.

A message counts as published when the MQTT broker acknowledges it. One that dies may take with it
what it had just acknowledged, so after a loss the last moments are published again.
"""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from hashlib import sha256
from pathlib import Path

import aiomqtt

from gateway.journal.database import open_for_reading
from gateway.journal.history import History
from gateway.mqtt import pipe
from gateway.mqtt.client import connect
from gateway.mqtt.reports import Reports
from gateway.mqtt.retained import Retained
from gateway.mqtt.sender import IN_FLIGHT, SecondConnectionError, Sender, SharedSender, open_sender
from gateway.settings.mqtt import MqttSettings

_REPEATED_SECONDS = 2
_RETRY_SECONDS = 0.5
_SUBSCRIBE_AGAIN_SECONDS = 2
_REPORT_SECONDS = 0.1
_DISPLACED_SECONDS = 3
_ONLINE, _OFFLINE = b'{"status":"online"}', b'{"status":"offline"}'

AnySender = Sender | SharedSender


class Publisher:
    def __init__(self, setup: pipe.Setup, settings: MqttSettings, gateway: asyncio.StreamWriter) -> None:
        self._settings, self._gateway = settings, gateway
        self._status_topic = f"{settings.prefix}/status"
        # The same ids after a restart displace dead connections at once, whose will would come too late.
        identity = sha256(f"{settings.prefix} {setup.data_dir}".encode()).hexdigest()
        self._client_id, self._sender_id = f"gateway-{identity[:15]}", f"gateway-{identity[-15:]}"
        self._reports = Reports(History(open_for_reading(Path(setup.data_dir))), settings.prefix, self.tell)
        self._position = setup.position
        self._recent: deque[tuple[float, int]] = deque()
        """When each of the latest batches was acknowledged, and the position before it."""
        self._answered_at = 0.0
        self._market_data: deque[pipe.MarketData] = deque()
        self._work = asyncio.Event()
        self._stopping = self._one_connection = False

    def hear(self, message: pipe.ToPublisher) -> None:
        if isinstance(message, pipe.MarketData):
            self._market_data.append(message)
        self._stopping |= isinstance(message, pipe.Stop)
        self._work.set()

    def tell(self, message: pipe.FromPublisher) -> None:
        self._gateway.write(pipe.packed(message))

    async def run(self) -> None:
        will = aiomqtt.Will(self._status_topic, _OFFLINE, qos=1, retain=True)
        while True:
            try:
                async with connect(self._settings, identifier=self._client_id, will=will) as client:
                    try:
                        async with self._sender(client) as sender:
                            await self._serve(client, sender)
                    finally:
                        # A goodbye to an MQTT broker that has only stalled would cancel the will.
                        with suppress(aiomqtt.MqttError):
                            await client.publish(self._status_topic, _OFFLINE, qos=1, retain=True, timeout=1)
                return
            except (aiomqtt.MqttError, OSError) as error:
                self._one_connection |= isinstance(error, SecondConnectionError)
                self._rewind()
                self.tell(pipe.Lost(str(error.__cause__ or error) or "timed out"))
            if self._stopping:
                return
            await asyncio.sleep(_RETRY_SECONDS)

    @asynccontextmanager
    async def _sender(self, client: aiomqtt.Client) -> AsyncIterator[AnySender]:
        if self._one_connection:
            yield SharedSender(client)
            return
        async with open_sender(self._settings, self._sender_id) as sender:
            try:
                await client.unsubscribe(self._status_topic, timeout=_DISPLACED_SECONDS)
            except aiomqtt.MqttError:
                await sender.retain([])  # if this fails too, the MQTT broker is simply gone
                raise SecondConnectionError("the MQTT broker allows one connection for each user") from None
            yield sender

    async def _serve(self, client: aiomqtt.Client, sender: AnySender) -> None:
        subscribed = await self._subscribe(client)
        await client.publish(self._status_topic, _ONLINE, qos=1, retain=True)
        self._market_data.clear()
        self.tell(pipe.Subscribed(subscribed))
        self.tell(pipe.Connected())
        jobs = (self._listen(client, subscribed=subscribed), self._publish(sender))
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _subscribe(self, client: aiomqtt.Client) -> bool:
        (granted,) = await client.subscribe(f"{self._settings.prefix}/away/+", qos=1)
        return granted in (0, 1)

    async def _listen(self, client: aiomqtt.Client, *, subscribed: bool) -> None:
        while not subscribed:  # so that correcting the ACL is enough
            await asyncio.sleep(_SUBSCRIBE_AGAIN_SECONDS)
            subscribed = await self._subscribe(client)
            self.tell(pipe.Subscribed(subscribed))
        async for message in client.messages:
            payload = message.payload
            if payload:  # an empty one only clears a retained message
                within = len(payload) <= self._settings.max_payload_bytes
                series = message.topic.value.rpartition("/")[2]
                self.tell(pipe.Away(series, len(payload), payload if within else b""))
                await self._gateway.drain()

    async def _publish(self, sender: AnySender) -> None:
        retained, reported_at = Retained(self._settings.prefix), 0.0
        while True:
            self._work.clear()
            stopping = self._stopping
            idle = not await self._publish_reports(sender)
            while self._market_data:
                data = self._market_data.popleft()
                await sender.retain(list(retained.changed_by(data)))
                self.tell(pipe.Shown(data.delisted))
            if idle or self._answered_at > reported_at + _REPORT_SECONDS:
                reported_at = self._answered_at
                self.tell(pipe.Published(self._position))
            if idle and stopping:
                return
            await (self._wait_for_work(sender) if idle else asyncio.sleep(0))

    async def _publish_reports(self, sender: AnySender) -> bool:
        """Returns whether more may be waiting."""
        position, messages, more = self._reports.after(self._position)
        for first in range(0, len(messages), IN_FLIGHT):
            await sender.publish(messages[first : first + IN_FLIGHT])
        if position != self._position:
            self._answered_at = now = time.monotonic()
            self._recent.append((now, self._position))
            while self._recent[0][0] < now - _REPEATED_SECONDS:
                self._recent.popleft()
            self._position = position
        return more

    async def _wait_for_work(self, sender: AnySender) -> None:
        while not self._work.is_set():
            try:
                async with asyncio.timeout(self._settings.keepalive_s / 2):
                    await self._work.wait()
            except TimeoutError:
                await sender.retain([])
                self._answered_at = time.monotonic()

    def _rewind(self) -> None:
        since = self._answered_at - _REPEATED_SECONDS
        self._position = next((before for at, before in self._recent if at >= since), self._position)
        self._recent.clear()
        self.tell(pipe.Published(self._position))
