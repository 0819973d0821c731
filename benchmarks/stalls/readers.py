"""Readers that stop reading, or that ask for a great deal."""

import json
import os
import select
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from paho.mqtt import client as mqtt

from benchmarks.contestants import environment, wait_until
from benchmarks.figures import Figure, MeasureError
from benchmarks.flow import SERIES
from benchmarks.growth import MB, memory
from benchmarks.load import Load
from benchmarks.mix import Mix
from benchmarks.stalls.bystander import VERSION, Bystander, settings, venue

_FREE_PORTS = 'fix.port = 0\nhttp.port = 0\nmqtt.port = 0\nlog.format = "json"'
_EMBEDDED_BROKER_RATE = 2_000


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


@contextmanager
def _hung_subscriber(port):
    """Yields its socket. It has a persistent session at QoS 1, so the broker owes it every execution."""
    subscriber, granted = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, "hung", clean_session=False), []
    subscriber.on_subscribe = lambda *_: granted.append(True)
    subscriber.connect("127.0.0.1", port, keepalive=3_600)
    with subscriber.socket() as socket:
        subscriber.subscribe("gateway/#", qos=1)
        wait_until(lambda: subscriber.loop() or granted, "the subscription was granted")
        yield socket


def stuck_subscriber(plan):
    """The load is paced to what the embedded broker can take, so that the backlog is the subscriber's."""
    mix, half, sizes = Mix(plan), plan.size(30_000), []
    with venue(plan, SERIES) as (gateway, load), _hung_subscriber(gateway.mqtt_port) as socket:
        sizes.append(memory(gateway)[1] / MB)
        with Bystander(gateway.fix_port) as other:
            for _ in range(2):
                load.paced(mix.take(half), _EMBEDDED_BROKER_RATE)
                sizes.append(memory(gateway)[1] / MB)
        if not select.select([socket], [], [], 0)[0]:
            raise MeasureError("the subscriber was sent nothing")
    yield other.figure("a subscriber of the embedded broker has stopped reading")
    yield Figure(
        "Memory of the publisher behind that subscriber",
        f"{sizes[0]:.0f} MB at first; {sizes[1]:.0f} MB after {half:,} messages;"
        f" {sizes[2]:.0f} MB after {2 * half:,}",
        "flat in the second half (within 5%)",
        sizes[2] <= sizes[1] * 1.05,
    )


def resend(plan):
    with venue(plan, SERIES) as (gateway, load):
        load.flood(Mix(plan).take(plan.size(100_000)))
        load.sync()
        reports = load.count("35=8\x01")
        with Bystander(gateway.fix_port) as other:
            load.send([("2", "7=1\x0116=0\x01")])
            load.hear("43=Y\x01", reports)
            load.sync()
    yield other.figure(f"a resend of {reports:,} reports")
