"""Publishes what the journal holds, from a saved position, and passes away quotes back.

A message counts as published when the broker acknowledges it. A broker that dies may take with it
what it had just acknowledged, so after a loss the last moments are published again.
"""

import asyncio
import socket
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import aiomqtt
from msgspec import json

from gateway.journal.database import open_for_reading
from gateway.journal.history import History
from gateway.market.events import Rejected, Report, Trade, TradeAmended
from gateway.market.times import format_time
from gateway.mqtt import pipe
from gateway.mqtt.tls import client_context
from gateway.settings.addresses import reachable
from gateway.views import market_data
from gateway.views import orders as order_views

_IN_FLIGHT = 100
_READ_AT_ONCE = 5 * _IN_FLIGHT
_REPEATED_SECONDS = 2
_RETRY_SECONDS = 0.5
_REPORT_SECONDS = 0.1
_REPORTS_PER_QUOTE = 20
"""While reports are waiting, this many go out for each message of market data, which can be conflated."""
_ONLINE, _OFFLINE = b'{"status":"online"}', b'{"status":"offline"}'


class Publisher:
    def __init__(self, setup: pipe.Setup, gateway: asyncio.StreamWriter) -> None:
        self._setup = setup
        self._prefix = setup.prefix
        self._gateway = gateway
        self._history = History(open_for_reading(Path(setup.data_dir)))
        self._tls = client_context(setup.tls_ca, setup.tls_cert, setup.tls_key) if setup.tls else None
        self._position = setup.position
        self._recent: deque[tuple[float, int]] = deque()
        """When each of the latest batches was acknowledged, and the position before it."""
        self._waiting_since: float | None = None
        self._market_data: deque[pipe.MarketData] = deque()
        self._shown: dict[str, int] = {}
        self._work = asyncio.Event()
        self._stopping = False

    def hear(self, message: pipe.ToPublisher) -> None:
        if isinstance(message, pipe.MarketData):
            self._market_data.append(message)
        self._stopping |= isinstance(message, pipe.Stop)
        self._work.set()

    async def run(self) -> None:
        while True:
            try:
                async with self._client() as client:
                    await self._serve(client)
                return
            except (aiomqtt.MqttError, OSError) as error:
                self._rewind()
                self._tell(pipe.Lost(str(error.__cause__ or error)))
            if self._stopping:
                return
            await asyncio.sleep(_RETRY_SECONDS)

    def _client(self) -> aiomqtt.Client:
        setup = self._setup
        # The same id after a restart displaces a dead connection at once, whose will would come too late.
        identity = sha256(f"{setup.prefix} {setup.data_dir}".encode()).hexdigest()[:15]
        return aiomqtt.Client(
            reachable(setup.host),
            setup.port,
            username=setup.username,
            password=setup.password,
            identifier=f"gateway-{identity}",
            will=aiomqtt.Will(f"{self._prefix}/status", _OFFLINE, qos=1, retain=True),
            keepalive=setup.keepalive_s,
            timeout=setup.keepalive_s,
            tls_context=self._tls,
            max_inflight_messages=0,  # we keep the window; with a limit, paho scans it at each answer
            max_queued_incoming_messages=100_000,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    async def _serve(self, client: aiomqtt.Client) -> None:
        await client.subscribe(f"{self._prefix}/away/+", qos=1)
        await client.publish(f"{self._prefix}/status", _ONLINE, qos=1, retain=True)
        self._shown.clear()
        self._market_data.clear()
        self._tell(pipe.Connected())
        tasks = [asyncio.create_task(work) for work in (self._listen(client), self._publish(client))]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            # A goodbye to a broker that has only stalled would cancel the will.
            with suppress(aiomqtt.MqttError):
                await client.publish(f"{self._prefix}/status", _OFFLINE, qos=1, retain=True, timeout=1)

    async def _listen(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            payload = message.payload
            if payload:  # an empty one only clears a retained message
                within = len(payload) <= self._setup.max_payload_bytes
                series = message.topic.value.rpartition("/")[2]
                self._tell(pipe.Away(series, len(payload), payload if within else b""))
                await self._gateway.drain()

    async def _publish(self, client: aiomqtt.Client) -> None:
        reported, owed = 0.0, 0
        while True:
            self._work.clear()
            stopping = self._stopping
            position, messages = self._read_on()
            for start in range(0, len(messages), _IN_FLIGHT):
                self._waiting_since = time.monotonic()
                await self._send(client, messages[start : start + _IN_FLIGHT], qos=1, retain=False)
                self._waiting_since = None
                owed -= _IN_FLIGHT
                if owed <= 0:
                    owed = await self._show(client) * _REPORTS_PER_QUOTE
            if len(messages) < _READ_AT_ONCE:
                await self._show(client)
            idle, now = position == self._position, time.monotonic()
            if not idle:
                self._recent.append((now, self._position))
                while self._recent[0][0] < now - _REPEATED_SECONDS:
                    self._recent.popleft()
                self._position = position
            if idle or now > reported + _REPORT_SECONDS:
                reported = now
                self._tell(pipe.Published(position))
            if idle and stopping:
                return
            await (self._work.wait() if idle else asyncio.sleep(0))

    def _read_on(self) -> tuple[int, list[tuple[str, bytes]]]:
        """The messages of the next few commits, and the last of those."""
        position, prefix = self._position, self._prefix
        messages: list[tuple[str, bytes]] = []
        for _ in range(10 * _IN_FLIGHT):
            commit = self._history.commit_after(position)
            if commit is None:
                break
            position, venue, events = commit
            for event in events:
                if isinstance(event, Report | Rejected):
                    body = order_views.execution(event, venue)
                    messages.append((f"{prefix}/executions/{body['comp_id']}", json.encode(body)))
                elif isinstance(event, Trade | TradeAmended):
                    body = market_data.public_trade(event)
                    messages.append((f"{prefix}/md/{body['series']}/trades", json.encode(body)))
            if len(messages) >= _READ_AT_ONCE:
                break
        return position, messages

    async def _send(
        self, client: aiomqtt.Client, messages: list[tuple[str, bytes]], qos: int, *, retain: bool
    ) -> None:
        """Returns once all are acknowledged or, at QoS 0, written.

        A task for each message would cost a third of the time. So all but the last go straight into
        the queue of aiomqtt's paho client, and only the last is awaited.
        """
        if not messages:
            return
        queued = [client._client.publish(topic, payload, qos, retain) for topic, payload in messages[:-1]]
        await client.publish(*messages[-1], qos, retain)
        deadline = time.monotonic() + self._setup.keepalive_s
        while not all(each.rc == 0 and each.is_published() for each in queued):  # answered out of order
            if time.monotonic() > deadline:
                raise aiomqtt.MqttError("the broker left a message unanswered")
            await asyncio.sleep(0.001)

    async def _show(self, client: aiomqtt.Client) -> int:
        """Returns how many messages. At QoS 0: after a lost connection, all is published again anyway."""
        count = 0
        while self._market_data:
            data = self._market_data.popleft()
            messages = list(self._changed_topics(data))
            await self._send(client, messages, qos=0, retain=True)
            self._tell(pipe.Shown(data.delisted))
            count += len(messages)
        return count

    def _changed_topics(self, data: pipe.MarketData) -> Iterator[tuple[str, bytes]]:
        for symbol in data.delisted:
            for name in ("bbo", "depth", "status"):
                topic = f"{self._prefix}/md/{symbol}/{name}"
                self._shown.pop(topic, None)
                yield topic, b""
        for each in data.series:
            for name, body in (("bbo", each.best()), ("depth", each.depth()), ("status", each.state())):
                topic, digest = f"{self._prefix}/md/{each.series}/{name}", hash(json.encode(body))
                if self._shown.get(topic) != digest:
                    self._shown[topic] = digest
                    yield topic, json.encode({"series": each.series, "time": format_time(each.time), **body})

    def _rewind(self) -> None:
        since = (self._waiting_since or time.monotonic()) - _REPEATED_SECONDS
        self._position = next((before for at, before in self._recent if at >= since), self._position)
        self._recent.clear()
        self._waiting_since = None
        self._tell(pipe.Published(self._position))

    def _tell(self, message: pipe.FromPublisher) -> None:
        self._gateway.write(pipe.packed(message))
