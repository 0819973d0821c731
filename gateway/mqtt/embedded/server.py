"""Starts and stops the embedded MQTT broker."""

import asyncio
import shutil
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing
from pathlib import Path

from gateway.mqtt.client import password_of
from gateway.mqtt.embedded.broker import Broker
from gateway.mqtt.embedded.connection import Connection
from gateway.settings.mqtt import MqttSettings

_LAST_WORDS_SECONDS = 0.1


@asynccontextmanager
async def serving(
    settings: MqttSettings, data_dir: Path, on_dropped: Callable[[str, str], None]
) -> AsyncIterator[None]:
    queues, password = data_dir / "mqtt-queues", password_of(settings)
    shutil.rmtree(queues, ignore_errors=True)  # their sessions ended with the last process
    account = (settings.username, password) if settings.username and password else None
    broker = Broker(queues, settings.max_queued_bytes, on_dropped)
    loop = asyncio.get_running_loop()
    with closing(await loop.create_server(lambda: Connection(broker, account), settings.host, settings.port)):
        yield
        await asyncio.sleep(_LAST_WORDS_SECONDS)  # to pass on that the gateway is offline
    shutil.rmtree(queues, ignore_errors=True)
