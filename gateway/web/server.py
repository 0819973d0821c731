"""uvicorn, on the gateway's own event loop, so that a route reads the market with no lock."""

import asyncio
import socket
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from gateway.service.wiring import Service
from gateway.web.app import application
from gateway.web.guard import Guard


class _Uvicorn(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are the gateway's to handle."""
        yield


class Server:
    def __init__(self, service: Service) -> None:
        self._server = _Uvicorn(
            uvicorn.Config(
                Guard(application(service), service),
                log_config=None,
                access_log=False,
                lifespan="off",
                ws="none",
                proxy_headers=False,
                server_header=False,
                timeout_graceful_shutdown=1,
            )
        )

    async def start(self, listener: socket.socket) -> None:
        self._task = asyncio.create_task(self._server.serve([listener]))
        while not self._server.started and not self._task.done():
            await asyncio.sleep(0.005)

    async def stop(self) -> None:
        self._server.should_exit = True
        await self._task
