"""The gateway's side of MQTT: it keeps the publisher's process running, and never waits for it."""

import asyncio
import socket
import subprocess
import sys
from contextlib import suppress
from itertools import islice
from pathlib import Path

import structlog
from msgspec import msgpack

from gateway.core.away_feed import read_away
from gateway.core.sequencer import Sequencer
from gateway.errors import GatewayError
from gateway.journal.store import Journal
from gateway.market.book.order_store import Changes
from gateway.market.reasons import RefusedError
from gateway.mqtt import pipe
from gateway.mqtt.accounts import Accounts
from gateway.settings.mqtt import MqttSettings
from gateway.views.market_data import Snapshot

log = structlog.get_logger()

_POSITION, _DELISTED = "mqtt/position", "mqtt/delisted/"
_FLUSH_SECONDS = 0.01
_SERIES_A_BATCH = 50
_RESTART_SECONDS = 1
_STOP_SECONDS = 3
_START_SECONDS = 60
_OUTSIDE_BROKER_SECONDS = 2
"""An outside broker may be down, and trading starts without it."""

_decode = msgpack.Decoder(pipe.FromPublisher).decode


class Link:
    def __init__(
        self, settings: MqttSettings, data_dir: Path, sequencer: Sequencer, journal: Journal
    ) -> None:
        self.connected = False
        self.position = self._saved = int(journal.get(_POSITION) or 0)
        self.restarts = self.away_refused = 0
        self.accounts = Accounts(settings, sequencer, journal)
        self._settings, self._data_dir = settings, data_dir
        self._sequencer, self._market, self._journal = sequencer, sequencer.market, journal
        self._loop = asyncio.get_running_loop()
        self._writer: asyncio.StreamWriter | None = None
        self._started, self._answered = asyncio.Event(), asyncio.Event()
        self._failure: str | None = None
        self._told_lost: set[str] = set()
        self._stopping = self._flushing = self._showing = self._notified = False
        self._changed: dict[str, None] = {}
        self._unshown: dict[str, None] = {}
        """All series after a connection is made. They go behind those that have changed."""
        self._delisted = {key.removeprefix(_DELISTED): None for key, _ in journal.items(_DELISTED)}
        sequencer.writers.append(self._save)
        sequencer.listeners.append(self._committed)

    @property
    def lag(self) -> int:
        """The commits that are yet to be published."""
        return self._journal.last_commit - self.position

    def start(self) -> None:
        self._task = asyncio.create_task(self._supervise())

    async def ready(self) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._started.wait(), _START_SECONDS)
        if self._task.done() or not self._started.is_set():
            why = self._failure or f"the publisher's process did not answer in {_START_SECONDS} s"
            raise GatewayError(f"MQTT cannot start: {why}")
        with suppress(TimeoutError):
            seconds = _START_SECONDS if self._settings.embedded else _OUTSIDE_BROKER_SECONDS
            await asyncio.wait_for(self._answered.wait(), seconds)

    async def stop(self) -> None:
        """The publisher gets a moment to catch up. What is left is published after the next start."""
        self._stopping = True
        self.accounts.disconnected()
        if self.connected:
            self._showing = False
            self._flush(everything=True)
            self._send(pipe.Stop())
            await asyncio.wait([self._task], timeout=_STOP_SECONDS)
        self._task.cancel()
        await asyncio.wait([self._task])
        self.save_soon()

    def save_soon(self) -> None:
        if self.position != self._saved:
            self._sequencer.request_commit()

    async def _supervise(self) -> None:
        while True:
            status = None
            try:
                status = await self._run_publisher()
            except OSError as error:  # out of memory or descriptors, which may pass
                self._failure = str(error)
            except Exception as error:
                log.error("internal_error", exc_info=error)
            if self._stopping:
                return
            if not self._started.is_set():
                self._failure = self._failure or f"the publisher's process ended with status {status}"
                self._started.set()
                return
            self.restarts += 1
            log.warning("publisher_restarted", status=status, text=self._failure)
            self._failure = None
            await asyncio.sleep(_RESTART_SECONDS)

    async def _run_publisher(self) -> int:
        ours, theirs = socket.socketpair()
        with theirs:
            # In a group of its own, so that Ctrl-C reaches the gateway alone, which then stops it in order.
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "gateway.mqtt", str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                process_group=0,
            )
        try:
            reader, self._writer = await asyncio.open_unix_connection(sock=ours)
            self._send(self._setup())
            while (data := await pipe.read(reader)) is not None:
                self._hear(_decode(data))
                await asyncio.sleep(0)
        finally:
            self.connected = False
            if self._writer is not None:
                self._writer.close()
                self._writer = None
            process.kill()
            process.wait()
        return process.returncode

    def _setup(self) -> pipe.Setup:
        given = self._settings
        files = (str(path) if path else None for path in (given.tls_ca, given.tls_cert, given.tls_key))
        tls_ca, tls_cert, tls_key = files
        return pipe.Setup(
            str(self._data_dir.absolute()), self.position, given.embedded, given.host, given.port,
            given.prefix, given.username, given.password.get_secret_value() if given.password else None,
            given.tls, tls_ca, tls_cert, tls_key, given.keepalive_s, given.max_payload_bytes,
        )  # fmt: skip

    def _hear(self, message: pipe.FromPublisher) -> None:
        broker = f"{self._settings.host}:{self._settings.port}"
        match message:
            case pipe.Published():
                self.position, self._notified = message.position, False
                if self.lag > 0:
                    self._flush_soon()
            case pipe.Shown():
                self._showing = False
                for symbol in message.delisted:
                    if symbol not in self._delisted:
                        self._journal.put(_DELISTED + symbol, None)
                self._flush_soon()
            case pipe.Away():
                self._set_away(message)
            case pipe.Connected():
                log.info("mqtt_connected", broker=broker, behind=self.lag)
                self.connected, self._showing, self._notified = True, False, False
                self._told_lost.clear()
                self._unshown = dict.fromkeys(self._market.books)
                self._delisted = {k.removeprefix(_DELISTED): None for k, _ in self._journal.items(_DELISTED)}
                self._flush()
                self.accounts.connected()
                self._answered.set()
            case pipe.Lost():
                if message.why not in self._told_lost:  # it is tried again twice a second
                    self._told_lost.add(message.why)
                    log.warning("mqtt_lost", broker=broker, text=message.why)
                self.connected = False
                self.accounts.disconnected()
                self._answered.set()
            case pipe.Started():
                self._started.set()
            case pipe.Failed():
                self._failure = message.why

    def _set_away(self, message: pipe.Away) -> None:
        try:
            if not message.payload:
                limit = self._settings.max_payload_bytes
                raise RefusedError("too_large", f"{message.size:,} bytes is above the limit of {limit:,}")
            self._sequencer.submit(read_away(message.series, message.payload))
        except RefusedError as error:
            self.away_refused += 1
            log.warning(
                "away_refused", series=message.series[:64], reason=error.notice.name, text=str(error)[:300]
            )

    def _save(self) -> None:
        if self.position != self._saved:
            self._saved = self.position
            self._journal.put(_POSITION, b"%d" % self.position)
        for symbol, book in self._market.store.changes.books.items():
            if book is None:
                self._delisted[symbol] = None
                self._journal.put(_DELISTED + symbol, b"")

    def _committed(self, changes: Changes) -> None:
        if self.connected and (changes.shown or changes.events or changes.books):
            self._changed.update(dict.fromkeys(changes.shown))
            self._flush_soon()

    def _flush_soon(self) -> None:
        if not self._flushing:
            self._flushing = True
            self._loop.call_later(_FLUSH_SECONDS, self._flush)

    def _flush(self, *, everything: bool = False) -> None:
        self._sequencer.commit()  # the books must show nothing that could yet be lost
        self._flushing = False
        if not self.connected or self._sequencer.failed.is_set():
            return
        if not self._notified and self.lag > 0:
            self._notified = True
            self._send(pipe.Committed())
        if not self._showing and (self._changed or self._unshown or self._delisted):
            books, now = self._market.books, self._market.store.now
            count = len(self._changed) if everything else _SERIES_A_BATCH
            symbols = _take(self._changed, count)
            symbols += _take(self._unshown, 4 * (count - len(symbols)))
            series = [Snapshot.of(books[symbol], now) for symbol in symbols if symbol in books]
            delisted = _take(self._delisted, _SERIES_A_BATCH)
            series += [Snapshot.of(books[symbol], now) for symbol in delisted if symbol in books]
            self._showing = True
            self._send(pipe.MarketData(series, delisted))

    def _send(self, message: pipe.ToPublisher) -> None:
        if self._writer is not None and not self._writer.is_closing():
            self._writer.write(pipe.packed(message))


def _take(waiting: dict[str, None], count: int) -> list[str]:
    taken = list(islice(waiting, count))
    for symbol in taken:
        del waiting[symbol]
    return taken
