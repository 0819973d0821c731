"""The publisher's process. Its one argument is the descriptor of a socket to the gateway."""

import asyncio
import gc
import logging
import os
import socket
import sys
import warnings
from contextlib import AsyncExitStack
from pathlib import Path

import uvloop
from msgspec import msgpack
from pydantic import SecretStr

from gateway.errors import GatewayError
from gateway.mqtt import pipe
from gateway.mqtt.client import tls_context
from gateway.mqtt.embedded.server import serving
from gateway.mqtt.publisher import Publisher
from gateway.scheduling import run_in_background
from gateway.settings.mqtt import MqttSettings

_NICENESS = 5
_decode = msgpack.Decoder(pipe.ToPublisher).decode


async def _next(reader: asyncio.StreamReader) -> pipe.ToPublisher:
    data = await pipe.read(reader)
    if data is None:
        os._exit(0)  # the gateway has gone, and nothing may outlive it
    message: pipe.ToPublisher = _decode(data)
    return message


async def _follow(reader: asyncio.StreamReader, publisher: Publisher) -> None:
    while True:
        publisher.hear(await _next(reader))


async def _run(setup: pipe.Setup, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    password = None if setup.password is None else SecretStr(setup.password)
    settings = MqttSettings.model_construct(**setup.settings, password=password)
    tls_context(settings)  # a bad certificate file stops the start
    publisher = Publisher(setup, settings, writer)
    async with AsyncExitStack() as parts:
        parts.callback(asyncio.create_task(_follow(reader, publisher)).cancel)
        if settings.embedded:
            broker = serving(settings, Path(setup.data_dir), lambda *why: publisher.tell(pipe.Dropped(*why)))
            await parts.enter_async_context(broker)
        publisher.tell(pipe.Started())
        gc.freeze()
        gc.set_threshold(20_000)
        run_in_background()
        os.nice(_NICENESS)
        await publisher.run()


async def _main(descriptor: int) -> None:
    reader, writer = await asyncio.open_unix_connection(sock=socket.socket(fileno=descriptor))
    setup = await _next(reader)
    assert isinstance(setup, pipe.Setup)
    try:
        await _run(setup, reader, writer)
    except GatewayError as error:
        writer.write(pipe.packed(pipe.Failed(str(error))))
    except Exception as error:
        writer.write(pipe.packed(pipe.Failed(f"{type(error).__name__}: {error.__cause__ or error}")))
    writer.close()
    await writer.wait_closed()
    os._exit(0)


if __name__ == "__main__":
    # What matters is told to the gateway, which has the one log.
    logging.disable()
    warnings.simplefilter("ignore")
    uvloop.run(_main(int(sys.argv[1])))
