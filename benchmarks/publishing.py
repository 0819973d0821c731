"""Execution reports reaching a subscriber of Mosquitto: their rate beside bare aiomqtt, and their lag."""

import asyncio
import json
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import aiomqtt

from benchmarks import flow
from benchmarks.contestants import running, wait_until
from benchmarks.figures import Figure, MeasureError, compared, expect
from benchmarks.load import Load
from benchmarks.mix import Mix
from benchmarks.speed import CBOE_RATE
from tests.mosquitto import Mosquitto

_TOPIC = f"gateway/executions/{flow.OWNER}"
_MESSAGES = 30_000
_WINDOW = 100
_PACED_SECONDS = 60


@contextmanager
def _subscribed():
    """Yields a new Mosquitto's port, and a function that returns so many messages with their times."""
    if not shutil.which("mosquitto_sub"):
        raise MeasureError("Mosquitto is needed: run `apt install mosquitto mosquitto-clients`")
    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
        received = Path(folder, "received")
        command = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(broker.port), "-q", "1", "-F", "%U %p"]

        def wait_for(count):
            sizes = []

            def still():  # reading the file while it grows would take a core from the publisher
                sizes.append(received.stat().st_size)
                return len(sizes) > 30 and sizes[-30] == sizes[-1]

            wait_until(still, "the subscriber had everything")
            lines = [line.split(b" ", 1) for line in received.read_bytes().splitlines()]
            expect("messages at the subscriber", len(lines), count)
            return [(float(at), payload) for at, payload in lines]

        with received.open("wb") as out, subprocess.Popen([*command, "-t", _TOPIC], stdout=out) as process:
            try:
                time.sleep(0.3)
                yield broker.port, wait_for
            finally:
                process.kill()


def _through(name, send):
    """`send` is given the load, and returns a time. So does this, with each report's time and payload."""
    with _subscribed() as (port, wait_for):
        settings = flow.settings(flow.SERIES, top=f"mqtt = {{ embedded = false, port = {port} }}")
        with running(name, settings) as gateway, Load(gateway.fix_port) as load:
            moment = send(load)
            load.sync()
            reports = wait_for(load.count("35=8\x01"))
    if [json.loads(payload)["seq"] for _, payload in reports] != list(range(1, len(reports) + 1)):
        raise MeasureError("the reports did not arrive in order")
    return moment, reports


async def _publish(port, payloads):
    no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    async with aiomqtt.Client(
        "127.0.0.1", port, max_inflight_messages=_WINDOW, socket_options=no_delay
    ) as client:
        client.pending_calls_threshold = _WINDOW
        start = time.time()
        for first in range(0, len(payloads), _WINDOW):
            window = payloads[first : first + _WINDOW]
            await asyncio.gather(*[client.publish(_TOPIC, payload, qos=1) for payload in window])
        return start


def rate(plan):
    requests, payloads = Mix(plan).take(plan.size(_MESSAGES)), []

    def flood(load):
        seconds = load.flood(requests)
        return load.heard[-1][0] - seconds

    def take(name):
        if name == plan.subject:
            start, reports = _through(name, flood)
            payloads[:] = [payload for _, payload in reports]
        else:
            with _subscribed() as (port, wait_for):
                start, reports = asyncio.run(_publish(port, payloads)), wait_for(len(payloads))
        return len(reports) / (reports[-1][0] - start)

    rates = plan.in_turns([plan.subject, "bare aiomqtt"], take)
    measure = "Reports a second to a Mosquitto subscriber, none missing"
    yield compared(measure, rates, against="bare aiomqtt", at_least=0.8)


def lag(plan):
    """Once for each gateway. Timed from when the last request was due, so a backlog on FIX counts too."""
    requests = Mix(plan).take(plan.size(_PACED_SECONDS * CBOE_RATE))

    def pace(load):
        last_wait = load.paced(requests, CBOE_RATE)[-1]
        return load.heard[-1][0] - last_wait

    results, late = [], {}
    for name in [plan.subject, *plan.gateways[1:]]:
        end, reports = _through(name, pace)
        late[name] = sum(at > end + 1 for at, _ in reports)
        last = reports[-1][0] - end
        results.append(f"{name} {late[name]:,} of {len(reports):,}, and the last came after {last:.2f} s")
    yield Figure(
        f"Reports yet to reach a Mosquitto subscriber, 1 s after {len(requests) / CBOE_RATE:g} s"
        f" at {CBOE_RATE:,} messages a second",
        "; ".join(results),
        "none",
        not late[plan.subject],
    )
