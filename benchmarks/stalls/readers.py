"""Readers of the log and of MQTT that stop reading."""

import json
import os
import select
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from benchmarks.contestants import environment, wait_until
from benchmarks.figures import Figure, MeasureError
from benchmarks.flow import SERIES
from benchmarks.growth import MB, memory
from benchmarks.load import Load
from benchmarks.mix import Mix
from benchmarks.speed import CBOE_RATE
from benchmarks.stalls import mqtt_client
from benchmarks.stalls.bystander import VERSION, Bystander, settings, venue

_FREE_PORTS = 'fix.port = 0\nhttp.port = 0\nmqtt.port = 0\nlog.format = "json"'


@contextmanager
def _with_unread_log(name):
    """Yields the FIX port of a gateway whose log is a pipe, and the end of the pipe that it writes to."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (config := folder / "gateway.toml").write_text(settings(SERIES, top=_FREE_PORTS))
        reading, writing = (stack.enter_context(end) for end in map(open, os.pipe(), ("rb", "wb"), (0, 0)))
        variables = {key: value for key, value in os.environ.items() if not key.startswith("GATEWAY_")}
        command = [
            sys.executable,
            "-P",
            "-m",
            "gateway",
            "run",
            "--config",
            config,
            "--data-dir",
            folder / "data",
        ]
        process = stack.enter_context(
            subprocess.Popen(command, stdout=writing, env=variables | environment(name))
        )
        stack.callback(process.kill)
        line = {}

        def ready():
            if process.poll() is not None:
                raise MeasureError("the gateway did not start")
            if select.select([reading], [], [], 0)[0]:
                line.update(json.loads(reading.readline()))
            return line.get("event") == "ready"

        wait_until(ready, "the gateway was ready")
        yield int(line["fix"].rpartition(":")[2]), writing


def stuck_log(plan):
    requests = Mix(plan).take(max(plan.size(50_000), 5_000))
    with _with_unread_log(plan.subject) as (port, pipe), Load(port, version=VERSION) as load:
        with Bystander(port) as other:
            load.flood(requests)
        if select.select([], [pipe], [], 0)[1]:
            raise MeasureError("the log's pipe did not fill")
    yield other.figure(f"{len(requests):,} messages after the log's reader has stopped")


def stuck_subscriber(plan):
    """It has a persistent session at QoS 1, so the MQTT broker owes it every execution."""
    mix, half, granted = Mix(plan), plan.size(50_000), []
    with venue(plan, SERIES) as (gateway, load), mqtt_client.connected(gateway) as subscriber:
        subscriber.on_subscribe = lambda *_: granted.append(True)
        subscriber.subscribe("gateway/#", qos=1)
        wait_until(lambda: not subscriber.loop() and granted, "the subscription was granted")
        sizes = [memory(gateway)[1] / MB]
        with Bystander(gateway.fix_port) as other:
            for _ in range(2):
                load.paced(mix.take(half), CBOE_RATE)
                sizes.append(memory(gateway)[1] / MB)
        if not select.select([subscriber.socket()], [], [], 0)[0]:
            raise MeasureError("the subscriber was sent nothing")
    yield other.figure("a subscriber of the embedded broker has stopped reading")
    yield Figure(
        "Memory of the publisher behind that subscriber",
        f"{sizes[0]:.0f} MB at first; {sizes[1]:.0f} MB after {half:,} messages;"
        f" {sizes[2]:.0f} MB after {2 * half:,}",
        "flat in the second half (within 5%)",
        sizes[2] <= sizes[1] * 1.05,
    )
