"""Execution reports reaching a subscriber of Mosquitto, beside aiomqtt with nothing else to do."""

import asyncio
import json
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import aiomqtt

from benchmarks import flow
from benchmarks.figures import Figure, spread
from benchmarks.load import Load
from benchmarks.speed import SERIES
from gateway.testing.launch import launch
from tests.mosquitto import Mosquitto, program

_TOPIC = f"gateway/executions/{flow.OWNER}"
_MESSAGES = 30_000
_WINDOW = 100


@contextmanager
def _subscriber(port, folder):
    """Yields a function that waits for a number of messages, and returns each one's time and payload."""
    received = folder / "received"
    command = [program("mosquitto_sub"), "-h", "127.0.0.1", "-p", str(port), "-q", "1", "-F", "%U %p"]
    with received.open("wb") as out, subprocess.Popen([*command, "-t", _TOPIC], stdout=out) as process:

        def wait_for(count):
            size, still = -1, 0
            while still < 10:  # reading the file while it grows would take a core from the publisher
                time.sleep(0.1)
                size, before = received.stat().st_size, size
                still = still + 1 if size == before else 0
            lines = [line.split(b" ", 1) for line in received.read_bytes().splitlines()]
            if len(lines) != count:
                raise RuntimeError(f"{len(lines):,} of {count:,} messages arrived")
            return [(float(at), payload) for at, payload in lines]

        try:
            time.sleep(0.3)
            yield wait_for
        finally:
            process.kill()


def _through_the_gateway(broker, folder, requests):
    settings = flow.settings(SERIES, f"mqtt = {{ embedded = false, port = {broker.port} }}")
    with (
        launch(settings) as gateway,
        _subscriber(broker.port, folder) as wait_for,
        Load(gateway.fix_port) as load,
    ):
        seconds = load.flood(requests)
        load.sync()
        start = load.heard[-1][0] - seconds
        count = sum(data.count(b"\x0135=8\x01") for _, data in load.heard)
        messages = wait_for(count)
    if [json.loads(payload)["seq"] for _, payload in messages] != list(range(1, count + 1)):
        raise RuntimeError("the reports did not arrive in order")
    return count / (messages[-1][0] - start), [payload for _, payload in messages]


def _bare(broker, folder, payloads, window):
    async def publish():
        no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
        async with aiomqtt.Client(
            "127.0.0.1", broker.port, max_inflight_messages=window, socket_options=no_delay
        ) as client:
            client.pending_calls_threshold = window
            start = time.time()
            for first in range(0, len(payloads), window):
                calls = [
                    client.publish(_TOPIC, payload, qos=1) for payload in payloads[first : first + window]
                ]
                await (asyncio.gather(*calls) if window > 1 else calls[0])
            return start

    with _subscriber(broker.port, folder) as wait_for:
        start = asyncio.run(publish())
        return len(payloads) / (wait_for(len(payloads))[-1][0] - start)


def to_mosquitto(rounds, scale):
    requests = flow.Mix(SERIES).take(int(_MESSAGES * scale))
    ours, singly, windowed = [], [], []
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name)) as broker:
        for _ in range(rounds):
            rate, payloads = _through_the_gateway(broker, Path(name), requests)
            ours.append(rate)
            singly.append(_bare(broker, Path(name), payloads, 1))
            windowed.append(_bare(broker, Path(name), payloads, _WINDOW))
    share = median(ours) / max(median(singly), median(windowed))
    yield Figure(
        "Reports a second to a Mosquitto subscriber, none missing",
        f"{spread(ours)}; bare aiomqtt {spread(singly)} one at a time and {spread(windowed)}"
        f" {_WINDOW} at a time; {share:.0%} of the faster",
        "at least 80%",
        share >= 0.8,
    )
