"""Starts a gateway's parts in order, and stops them in order on a signal or a failure."""

import asyncio
import gc
import os
import signal
import socket
import time
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, closing
from importlib.metadata import version

import structlog

from gateway.errors import GatewayError
from gateway.journal.database import damaged
from gateway.journal.history import READ_ERRORS
from gateway.journal.store import Journal
from gateway.service.reconcile import read_chains
from gateway.service.wiring import Service
from gateway.settings.model import Settings
from gateway.web.server import Server

log = structlog.get_logger()

_BACKLOG = 512
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


async def run(settings: Settings, on_ready: Callable[[Service], None]) -> bool:
    """Returns whether the gateway stopped because it was asked to."""
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with AsyncExitStack() as parts:
        journal = parts.enter_context(closing(Journal(settings.data_dir, sync=settings.journal.sync)))
        fix_socket = parts.enter_context(_listen("fix", settings.fix.host, settings.fix.port))
        http_socket = parts.enter_context(_listen("http", settings.http.host, settings.http.port))
        settings.fix.port, settings.http.port = fix_socket.getsockname()[1], http_socket.getsockname()[1]
        if settings.mqtt.embedded:  # it binds in its own process, and would only say that it failed
            with _listen("mqtt", settings.mqtt.host, settings.mqtt.port) as trial:
                settings.mqtt.port = trial.getsockname()[1]

        service = _recovered(settings, journal)
        parts.callback(service.sequencer.stop)
        if service.sequencer.failed.is_set():
            return False
        service.link.start()
        parts.push_async_callback(service.link.stop)
        await asyncio.sleep(0)
        web = Server(service)
        await service.link.ready()
        await service.acceptor.start(fix_socket)
        parts.push_async_callback(service.acceptor.stop)
        await web.start(http_socket)
        parts.push_async_callback(web.stop)
        parts.callback(_in_background(service, service.housekeeping()).cancel)
        if settings.simulator.enabled:
            parts.callback(_in_background(service, service.simulation.run()).cancel)

        _announce(service)
        on_ready(service)
        waits = [asyncio.create_task(event.wait()) for event in (stop, service.sequencer.failed)]
        await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
        log.info("stopping")
    log.info("stopped")
    return not service.sequencer.failed.is_set()


def _recovered(settings: Settings, journal: Journal) -> Service:
    # What is restored lives long, so the collector would walk it again and again for nothing.
    gc.disable()
    try:
        chains, began = read_chains(settings), time.perf_counter()
        service = Service(settings, journal)
        service.recover(chains)
    except READ_ERRORS as error:
        raise damaged(settings.data_dir, error) from None
    if not service.sequencer.failed.is_set():
        log.info("recovered", **_extent(service), seconds=round(time.perf_counter() - began, 4))
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.enable()
    return service


def _listen(section: str, host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        why = os.strerror(number).lower() if number > 0 else "the host is not known"
        raise GatewayError(
            f"cannot listen for {section.upper()} on {host}:{port}: {why}."
            f" Change {section}.host or {section}.port, or set GATEWAY_{section.upper()}__PORT"
        ) from None


def _in_background(service: Service, work: Coroutine[None, None, None]) -> asyncio.Task[None]:
    def ended(task: asyncio.Task[None]) -> None:
        if not task.cancelled() and isinstance(error := task.exception(), Exception):
            service.sequencer.fail("internal_error", error)

    task = asyncio.create_task(work)
    task.add_done_callback(ended)
    return task


def _extent(service: Service) -> dict[str, int]:
    market = service.market
    return {"series": len(market.books), "open_orders": market.store.open_orders}


def _announce(service: Service) -> None:
    settings = service.settings
    log.info(
        "ready",
        version=version("fix-options-gateway"),
        venue=settings.venue,
        comp_id=settings.fix.comp_id,
        sessions=list(service.acceptor.sessions),
        fix=f"{settings.fix.host}:{settings.fix.port}",
        mqtt=f"{settings.mqtt.host}:{settings.mqtt.port}",
        http=f"{settings.http.host}:{settings.http.port}",
        **_extent(service),
        data_dir=str(settings.data_dir),
    )
