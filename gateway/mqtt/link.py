"""The gateway's side of MQTT: it keeps the publisher's process running, and never waits for it."""

import asyncio
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import structlog
from msgspec import msgpack

from gateway.core.away_feed import read_away, symbol_of
from gateway.core.sequencer import Sequencer
from gateway.errors import GatewayError
from gateway.journal.store import Journal
from gateway.market.book.order_store import Changes
from gateway.market.orders import HOUSE
from gateway.market.reasons import RefusedError
from gateway.mqtt import pipe
from gateway.mqtt.accounts import Accounts
from gateway.mqtt.conflation import Conflation
from gateway.settings.mqtt import MqttSettings
from gateway.views import Json

log = structlog.get_logger()

_POSITION = "mqtt/position"
_FLUSH_SECONDS, _BUSY_FLUSH_SECONDS = 0.01, 0.2
_BUSY_EVENTS_A_SECOND = 1_000
"""At this rate, the next flush waits longer, so that fewer orders wait behind one."""
_FEW_EVENTS = 50
_RESTART_SECONDS = 1
_STOP_SECONDS = 3
_START_SECONDS = 60
_OUTSIDE_BROKER_SECONDS = 2
"""An outside MQTT broker may be down, and trading starts without it."""

_decode = msgpack.Decoder(pipe.FromPublisher).decode


class Link:
    def __init__(
        self, settings: MqttSettings, data_dir: Path, sequencer: Sequencer, journal: Journal
    ) -> None:
        self.connected = False
        self.position = self._saved = int(journal.get(_POSITION) or 0)
        self.restarts = self.away_refused = self.subscribers_dropped = 0
        self.away_subscribed = False
        self.damage: str | None = None
        """What the publisher could not read in the journal."""
        self.accounts = Accounts(settings, sequencer, journal)
        self._settings, self._data_dir = settings, data_dir
        self._sequencer, self._journal = sequencer, journal
        self._loop = asyncio.get_running_loop()
        self._writer: asyncio.StreamWriter | None = None
        self._started, self._answered = asyncio.Event(), asyncio.Event()
        self._failure: str | None = None
        self._told_lost: set[str] = set()
        self._stopping = self._flushing = self._showing = self._notified = False
        self._told_refused = False
        self._damaged_commit = self._events = 0
        self._flush_delay = _FLUSH_SECONDS
        self._conflation = Conflation(sequencer.market, journal)
        sequencer.writers.append(self._save)
        sequencer.listeners.append(self._committed)

    @property
    def lag(self) -> int:
        """The commits that are yet to be published."""
        return self._journal.last_commit - self.position

    def status(self) -> Json:
        return {
            "connected": self.connected,
            "lag_commits": self.lag,
            "lag_series": len(self._conflation) + self._showing,
            "away_subscribed": self.away_subscribed,
            "journal_damaged": self.damage,
            "accounts_pending": self.accounts.pending,
            "accounts_fault": self.accounts.fault,
        }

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
            with suppress(TimeoutError):
                await asyncio.wait_for(self._journal.indexed(), _STOP_SECONDS)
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
                message = _decode(data)
                while isinstance(message, pipe.Away) and self._must_wait(message.series):
                    await asyncio.sleep(_FLUSH_SECONDS)
                self._hear(message)
                await asyncio.sleep(0)
        finally:
            self._disconnected()
            if self._writer is not None:
                self._writer.close()
                self._writer = None
            process.kill()
            process.wait()
        return process.returncode

    def _setup(self) -> pipe.Setup:
        secret = self._settings.password
        return pipe.Setup(
            data_dir=str(self._data_dir.absolute()),
            position=self.position,
            settings=self._settings.model_dump(mode="json", exclude={"password"}),
            password=secret.get_secret_value() if secret else None,
        )

    def _disconnected(self) -> None:
        self.connected = self.away_subscribed = False
        self.accounts.disconnected()

    def _hear(self, message: pipe.FromPublisher) -> None:
        broker = f"{self._settings.host}:{self._settings.port}"
        match message:
            case pipe.Published():
                self.position, self._notified = message.position, False
                if self.lag > 0:
                    self._flush_soon()
            case pipe.Shown():
                self._showing = False
                self._conflation.cleared(message.delisted)
                if self._conflation:
                    self._flush_soon()
            case pipe.Away():
                self._set_away(message)
            case pipe.Connected():
                log.info("mqtt_connected", broker=broker, behind=self.lag)
                self.connected, self._showing, self._notified = True, False, False
                self._told_lost.clear()
                self._conflation.start_again()
                self._flush()
                self.accounts.connected()
                self._answered.set()
            case pipe.Lost():
                if message.why not in self._told_lost:  # it is tried again twice a second
                    self._told_lost.add(message.why)
                    log.warning("mqtt_lost", broker=broker, text=message.why)
                self._disconnected()
                self._answered.set()
            case pipe.Subscribed():
                self._subscribed(granted=message.granted)
            case pipe.Damaged():
                self._damaged(message)
            case pipe.Dropped():
                self.subscribers_dropped += 1
                log.warning("mqtt_subscriber_dropped", client_id=message.client_id[:100], text=message.why)
            case pipe.Started():
                self._started.set()
            case pipe.Failed():
                self._failure = message.why

    def _subscribed(self, *, granted: bool) -> None:
        topic = f"{self._settings.prefix}/away/+"
        if granted and self._told_refused:
            log.info("away_subscribed", topic=topic)
        elif not (granted or self._told_refused):
            text = "the MQTT broker refused the subscription, so no away update will arrive"
            log.warning("away_subscription_refused", topic=topic, text=text)
        self.away_subscribed, self._told_refused = granted, not granted

    def _damaged(self, message: pipe.Damaged) -> None:
        if message.commit > self._damaged_commit:  # it may be read again and again
            self._damaged_commit = message.commit
            effect = "its messages are skipped" if message.skipped else "no later execution can be published"
            self.damage = f"the journal is damaged at commit {message.commit}: {message.why}; {effect}"
            log.error("journal_damaged", commit=message.commit, text=self.damage)

    def _must_wait(self, series: str) -> bool:
        """An away update would finish its series' long work in one go, and hold up every order."""
        return self._sequencer.overloaded or self._sequencer.market.must_wait(HOUSE, symbol_of(series))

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
        self._conflation.save_delistings()

    def _committed(self, changes: Changes) -> None:
        if self.connected and (
            changes.events or changes.shown or changes.books or changes.classes or changes.reset
        ):
            self._events += len(changes.events)
            self._conflation.add(changes)
            self._flush_soon()

    def _flush_soon(self) -> None:
        if not self._flushing:
            self._flushing = True
            self._loop.call_later(self._flush_delay, self._flush)

    def _flush(self, *, everything: bool = False) -> None:
        self._sequencer.commit()  # the books must show nothing that could yet be lost
        busy = self._events >= max(_BUSY_EVENTS_A_SECOND * self._flush_delay, _FEW_EVENTS)
        self._flush_delay = _BUSY_FLUSH_SECONDS if busy else _FLUSH_SECONDS
        self._flushing, self._events = False, 0
        if not self.connected or self._sequencer.failed.is_set():
            return
        if not self._notified and self.lag > 0:
            self._notified = True
            self._send(pipe.Committed())
        if not self._showing and self._conflation:
            self._showing = True
            self._send(self._conflation.take(everything=everything))

    def _send(self, message: pipe.ToPublisher) -> None:
        if self._writer is not None and not self._writer.is_closing():
            self._writer.write(pipe.packed(message))
