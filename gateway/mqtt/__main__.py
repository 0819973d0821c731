"""The publisher's process. Its one argument is the descriptor of a socket to the gateway."""

import asyncio
import gc
import logging
import os
import socket
import sys
import warnings

import uvloop
from msgspec import msgpack

from gateway.errors import GatewayError
from gateway.mqtt import pipe
from gateway.mqtt.publisher import Publisher

_NICENESS = 10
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


async def _main(descriptor: int) -> None:
    reader, writer = await asyncio.open_unix_connection(sock=socket.socket(fileno=descriptor))
    setup = await _next(reader)
    assert isinstance(setup, pipe.Setup)
    try:
        publisher = Publisher(setup, writer)
        following = asyncio.create_task(_follow(reader, publisher))
        if setup.embedded:
            from gateway.mqtt import broker  # slow to import, and often not needed

            await broker.start(setup)
        writer.write(pipe.packed(pipe.Started()))
        gc.freeze()
        gc.set_threshold(20_000)
        os.nice(_NICENESS)  # where cores are few, orders come first
        await publisher.run()
        following.cancel()
        if setup.embedded:
            await asyncio.sleep(0.1)  # for the broker to pass on that we are offline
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
